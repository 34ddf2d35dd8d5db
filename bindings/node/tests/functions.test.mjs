import assert from "node:assert/strict";
import { exec, execSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";

import { Sandbox } from "cmdshim";

import { fails, folder, sandbox, sh } from "./support.mjs";

const run = (shims, script) => promisify(exec)(script, { env: shims.env });

test("a function gets the call and its captures, under a blocking call too", async (t) => {
  const [shims, seen] = [sandbox(t), []];
  shims.stub("tool", "greet <name>", { read_stdin: true }).returns((call, { name }) => {
    seen.push(call.stdin);
    return `hello ${name}`;
  });
  assert.equal(sh(shims, "echo 1 | tool greet é").stdout, "hello é");
  assert.equal((await run(shims, "echo 2 | tool greet b")).stdout, "hello b");
  assert.deepEqual(seen, ["1\n", "2\n"]);
});

test("functions mix with plain answers, and may return a response or nothing", (t) => {
  const shims = sandbox(t);
  shims.stub("tool").returns(
    () => ({ exit: 3 }),
    "plain ",
    () => {},
  );
  assert.equal(sh(shims, "tool; echo $?; tool; tool; echo $?").stdout, "3\nplain 0\n");
});

test("async functions answer parallel calls together", async (t) => {
  const [shims, waiting] = [sandbox(t), []];
  shims.stub("tool").returns(async (call) => {
    await new Promise((resolve) => {
      if (waiting.push(resolve) === 4) waiting.forEach((release) => release());
    });
    return call.args[0];
  });
  const ended = await Promise.all(["a", "b", "c", "d"].map((word) => run(shims, `tool ${word}`)));
  assert.equal(ended.map(({ stdout }) => stdout).join(""), "abcd");
});

test("a function may block on another function's command", (t) => {
  const shims = sandbox(t);
  shims.stub("inner").returns(() => "core");
  shims.stub("outer").returns(() => `(${sh(shims, "inner").stdout})`);
  assert.equal(sh(shims, "outer; outer").stdout, "(core)(core)");
});

test("a blocking call behaves as before while a function is stubbed", (t) => {
  const cwd = folder(t);
  const outcomes = () =>
    [
      spawnSync("/bin/sh", ["-c", "cat; pwd; echo $X >&2; exit 3"], {
        input: Buffer.from("in"),
        cwd,
        env: { PATH: process.env.PATH, X: "x" },
        notCloneable() {},
      }),
      spawnSync("/bin/sh", ["-c", "echo $0 >&3"], { argv0: "me", stdio: ["ignore", 1, 2, "pipe"] }),
      spawnSync("sleep", ["60"], { timeout: 1, killSignal: "SIGKILL" }),
      spawnSync("no-such-program"),
    ]
      .map(({ status, signal, output, error }) => ({ status, signal, output, code: error?.code }))
      .concat(spawnSync("yes", { maxBuffer: 10 }).error.code);
  const before = outcomes();
  sandbox(t)
    .stub("tool")
    .returns(() => "x");
  assert.deepEqual(outcomes(), before);
});

test("an async function fails a blocking call, and says why", () => {
  const shims = new Sandbox();
  shims.stub("tool").returns(() => setImmediate("late"));
  assert.throws(() => execSync("tool", { env: shims.env, stdio: "pipe" }), /async function cannot/);
  fails(() => shims.close(), /async function cannot/);
});

test("a call fails, and does not hang, if the thread is blocked in another way", async (t) => {
  const [shims, done] = [new Sandbox(), join(folder(t), "done")];
  shims.stub("tool").returns(() => assert.fail("it was given up"));
  const child = spawn("/bin/sh", ["-c", 'tool; : >"$0"', done], { env: shims.env });
  while (!existsSync(done)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  await once(child, "exit");
  fails(() => shims.close(), /event loop was blocked/);
});

for (const [kind, answer, cause] of [
  ["throws", () => assert.fail("broken"), /broken/],
  ["rejects", () => Promise.reject(new Error("broken")), /broken/],
  ["throws no Error", () => Promise.reject(Object.create(null)), /null prototype/],
  ["returns no answer", () => 7, /an answer is a string/],
  ["returns a bad response", () => ({ stdot: "x" }), /stdot/],
]) {
  test(`a function that ${kind} fails the call and the test`, async () => {
    const shims = new Sandbox();
    shims.stub("tool").returns(answer);
    assert.equal((await run(shims, "tool; echo $?")).stdout, "125\n");
    fails(() => shims.close(), cause);
  });
}

test("what a function threw is the cause of the failure", () => {
  const [shims, cause] = [new Sandbox(), new Error("broken")];
  shims.stub("tool").returns(() => {
    throw cause;
  });
  sh(shims, "tool");
  assert.throws(() => shims.close(), { cause });
});

test("`close` ends a call that a function never answers, and fails", async () => {
  const shims = new Sandbox();
  let child;
  await new Promise((asked) => {
    shims.stub("tool").returns(() => new Promise(asked));
    child = spawn("tool", { env: shims.env });
  });
  fails(() => shims.close(), /tool/);
  assert.deepEqual(await once(child, "exit"), [125, null]);
});

test("a call that the code gave up on and killed needs no answer", async () => {
  const shims = new Sandbox();
  let child;
  await new Promise((asked) => {
    shims.stub("tool").returns(() => new Promise(asked));
    child = spawn("tool", { env: shims.env });
  });
  child.kill();
  assert.deepEqual(await once(child, "exit"), [null, "SIGTERM"]);
  shims.close();
});

test("functions work where the sandbox's path is too long for a socket", (t) => {
  const [long, before] = [join(folder(t), "x".repeat(120)), tmpdir()];
  mkdirSync(long);
  process.env.TMPDIR = long;
  try {
    const shims = new Sandbox();
    assert.ok(shims.dir.startsWith(long));
    shims.stub("tool").returns(() => "reached");
    assert.equal(sh(shims, "tool").stdout, "reached");
    shims.close();
  } finally {
    process.env.TMPDIR = before;
  }
});
