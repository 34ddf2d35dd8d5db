import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { Sandbox } from "cmdshim";

import { fails, folder, refuses, sandbox, sh } from "./support.mjs";

test("import and require give the same class", () => {
  assert.equal(createRequire(import.meta.url)("cmdshim").Sandbox, Sandbox);
});

test("an answer is text, bytes, a response or nothing", (t) => {
  const shims = sandbox(t);
  shims.stub("tool", "text").returns("{{ é }}\n");
  shims.stub("tool", "bytes").returns(Buffer.from([0, 255]));
  shims.stub("tool", "json").returns({ json: [{ at: new Date(0) }], stderr: "note", exit: 3 });
  shims.stub("tool", "nothing");

  assert.equal(sh(shims, "tool text && tool nothing").stdout, "{{ é }}\n");
  assert.deepEqual(execFileSync("tool", ["bytes"], { env: shims.env }), Buffer.from([0, 255]));
  const { stdout, stderr, status } = sh(shims, "tool json");
  assert.deepEqual([stdout, stderr, status], ['[{"at":"1970-01-01T00:00:00.000Z"}]\n', "note", 3]);
});

test("an answer and a record larger than a pipe arrive whole", (t) => {
  const [shims, text] = [sandbox(t), "é€😀".repeat(50_000)];
  shims.stub("tool", { read_stdin: true }).returns(text);
  assert.equal(sh(shims, "tool", { input: text }).stdout, text);
  assert.equal(shims.calls()[0].stdin, text);
});

test("several answers take one call each, and a call after the last fails", () => {
  const shims = new Sandbox();
  shims.stub("tool").returns("a", "b").returns("c");
  assert.equal(sh(shims, "tool; tool; tool; tool; echo $?").stdout, "abc125\n");
  fails(() => shims.close(), /call 4/);
});

test("`then` says what follows the last answer, even if it is the only one", (t) => {
  const shims = sandbox(t);
  shims.stub("tool").returns("old ");
  shims.stub("tool", { then: "next" }).returns("once ");
  assert.equal(sh(shims, "tool; tool; tool").stdout, "once old old ");
});

test("rules keep the order of `stub`, whatever the order of `returns`", (t) => {
  const shims = sandbox(t);
  const [first, second] = [shims.stub("tool"), shims.stub("tool", "x")];
  second.returns("second ");
  first.returns("first ");
  assert.equal(sh(shims, "tool x; tool y").stdout, "second first ");
});

test("fixtures come from paths, URLs and objects, and a later rule goes in front", (t) => {
  const dir = folder(t, {
    "a.json": '{"commands": {"tool": {"a": {"stdout_file": "body"}, "b": "hidden"}}}',
    "b.json": '{"commands": {"tool": {"b": "B", "c": "hidden"}}}',
    body: "A",
  });
  const shims = sandbox(t).load(join(dir, "a.json"), pathToFileURL(join(dir, "b.json")));
  shims.load({ commands: { tool: { c: "C", d: "hidden" } } });
  shims.stub("tool", ["d"]).returns("D");
  assert.equal(sh(shims, "tool a; tool b; tool c; tool d").stdout, "ABCD");
});

test("a wrong call that the script hides fails `close`, which names the rule's line", () => {
  const shims = new Sandbox();
  shims.stub("tool", "push origin");
  sh(shims, "tool push upstream || true");
  fails(() => shims.close(), /tool push origin +\S*stubs\.test\.mjs:\d+/);
});

test("`times` and `strict` are verified", () => {
  const counted = new Sandbox();
  counted.stub("tool", { times: 1 }).returns("x");
  fails(() => counted.close(), /expected 1 call, got 0/);

  const strict = new Sandbox({ strict: true });
  strict.stub("tool");
  fails(() => strict.close(), /unused/);
});

test("a closed sandbox keeps its calls and refuses all else", () => {
  const shims = new Sandbox();
  const [stub, dir] = [shims.stub("tool"), shims.dir];
  sh(shims, "tool x");
  shims[Symbol.dispose]();
  shims.close();

  assert.equal(existsSync(join(dir, "bin/tool")), false);
  shims.assertCalled("tool", "x");
  for (const use of [() => shims.env, () => shims.enter(), () => shims.stub("tool")]) {
    refuses(use, /closed/);
  }
  refuses(() => stub.returns("late"), /ended/);
});

test("sandboxes that are open together share nothing", (t) => {
  const [a, b] = [sandbox(t), sandbox(t)];
  a.stub("tool").returns("a");
  b.stub("tool").returns("b");
  assert.equal(sh(a, "tool").stdout + sh(b, "tool; tool").stdout, "abb");
  assert.deepEqual([a.calls().length, b.calls().length], [1, 2]);
});

test("entered sandboxes leave in any order, and restore the environment", () => {
  const before = { ...process.env };
  const [a, b] = [new Sandbox().enter(), new Sandbox().enter()];
  a.stub("one").returns("a");
  b.stub("two").returns("b");
  assert.equal(sh({}, "one; two").stdout, "ab");
  a.close();
  assert.equal(process.env.PATH, `${b.dir}/bin:${before.PATH}`);
  b.close();
  assert.deepEqual({ ...process.env }, before);
});

for (const options of [{}, { hermetic: true }, { hide: ["tr"] }]) {
  test(`edits of PATH outlast sandboxes with ${JSON.stringify(options)}`, (t) => {
    const before = process.env.PATH;
    t.after(() => (process.env.PATH = before));
    const outer = new Sandbox(options).enter();
    const edited = (process.env.PATH = `/first:${process.env.PATH}:/last`);
    new Sandbox(options).enter().close();
    assert.equal(process.env.PATH, edited);

    const inner = new Sandbox().enter();
    process.env.PATH += ":/later";
    outer.close();
    assert.equal(process.env.PATH, `${inner.dir}/bin:/first:${before}:/last:/later`);
    process.env.PATH = process.env.PATH.replace(":", ":/between:");
    inner.close();
    assert.equal(process.env.PATH, `/between:/first:${before}:/last:/later`);
  });
}

test("a sandbox leaves a copy that has replaced process.env", (t) => {
  const [first, before] = [process.env, { ...process.env }];
  t.after(() => (process.env = first));
  const shims = new Sandbox().enter();
  process.env = { ...process.env };
  shims.close();
  assert.deepEqual([process.env, { ...first }], [before, before]);
});

test("`unstub` gives the real command back", (t) => {
  const shims = sandbox(t);
  shims.stub("expr").returns("stub ");
  assert.equal(sh(shims, "expr 1 + 1").stdout, "stub ");
  shims.unstub("expr");
  assert.equal(sh(shims, "expr 1 + 1").stdout, "2\n");
});

test("`hermetic`, `allow` and `hide` take commands away", (t) => {
  const found = (options) => {
    const shims = sandbox(t, options);
    shims.stub("tool");
    return sh(shims, "for c in tool tr cat; do command -v $c >/dev/null && echo $c; done").stdout;
  };
  assert.equal(found({ hermetic: true }), "tool\n");
  assert.equal(found({ allow: ["tr"] }), "tool\ntr\n");
  assert.equal(found({ hide: ["tr"] }), "tool\ncat\n");
});

test("`anyUser` opens the sandbox's log to other users", (t) => {
  const othersMayWrite = ({ dir }) => (statSync(join(dir, "calls.jsonl")).mode & 0o002) !== 0;
  assert.deepEqual([sandbox(t, { anyUser: true }), sandbox(t)].map(othersMayWrite), [true, false]);
});

test("a placeholder follows the test's environment", (t) => {
  const [shims, before] = [sandbox(t), process.env.HOME];
  t.after(() => (process.env.HOME = before));
  process.env.HOME = folder(t);
  shims.stub("tool", "<$HOME>/file");
  assert.equal(sh(shims, 'tool "$HOME/file"').status, 0);
});

test("`link` puts a stub at a path until `close`", (t) => {
  const [shims, path] = [new Sandbox(), join(folder(t), "gradlew")];
  shims.stub("gradlew", "build").returns("built");
  shims.link("gradlew", path);
  assert.equal(execFileSync(path, ["build"], { encoding: "utf8" }), "built");
  shims.close();
  assert.equal(existsSync(path), false);
});

test("misuse is refused with its cause", (t) => {
  const shims = sandbox(t);
  refuses(() => new Sandbox({ hermetc: true }), /unknown option "hermetc"/);
  refuses(() => shims.stub(undefined), /name is a string/);
  refuses(() => shims.stub("tool", "'open"), /quote/);
  refuses(() => shims.stub("tool").returns({ stdot: "x" }), /did you mean "stdout"/);
  refuses(() => shims.stub("tool").returns([1]), /such as \{ json/);
  refuses(() => shims.stub("tool").returns(), /needs an answer/);
  refuses(() => shims.stub("tool").returns({ stdout: () => "x" }), /stdout is function/);
  refuses(() => shims.load("absent.json"), /absent\.json/);
  refuses(() => shims.load({ commands: { tool: { x: () => "x" } } }), /tool\.x is function/);
});

test("state is read and set", (t) => {
  const shims = sandbox(t);
  shims.stub("tool", { state: { a: "1" } }).returns({ set: { b: "2" } });
  shims.state("a", "1");
  sh(shims, "tool");
  assert.deepEqual(shims.state(), { a: "1", b: "2" });
  assert.deepEqual([shims.state("b"), shims.state("toString")], ["2", undefined]);
});
