// What each runner shows and fails, for test files that are written here in its style.
import assert from "node:assert/strict";
import { test } from "node:test";

import ts from "typescript";

import { node, program, project } from "./support.mjs";

const HEAD = `
  import { spawnSync } from "node:child_process";
  import { Sandbox } from "cmdshim";
  function call(shims: Sandbox, word: string) {
    shims.enter().stub("tool", "right");
    spawnSync("tool", [word]);
  }`;

const jest = [program("jest"), "--no-cache", "--config", '{"transform": {}}'];
const vitest = [program("vitest"), "run", "--no-cache", "--maxWorkers=1"];
const mocha = [program("mocha"), "--timeout=0", "*.test.js"];

const styles = {
  node: { imports: 'import { test } from "node:test";', after: "t.after" },
  vitest: { imports: 'import { test } from "vitest";', after: "t.onTestFinished", isEsm: true },
  jest: { imports: 'import { afterEach, test } from "@jest/globals"; import "cmdshim/jest";' },
  mocha: { imports: "const test = it;" },
};

/** Runs these test files, given in TypeScript since Node 20 has no `using`. */
function run(t, args, { imports, isEsm }, bodies) {
  const compilerOptions = { target: "es2022", module: isEsm ? "es2022" : "commonjs" };
  const files = Object.entries(bodies).map(([name, body]) => [
    `${name}.test.${isEsm ? "mjs" : "js"}`,
    ts.transpileModule(imports + HEAD + body, { compilerOptions }).outputText,
  ]);
  return node(args, {}, project(t, Object.fromEntries(files)));
}

/** The report's own line, which a runner's excerpt of the source cannot be taken for. */
const reportOf = (word) => new RegExp(`called +tool ${word}`);

for (const [name, args, style] of [
  ["node:test", ["--test"], styles.node],
  ["Vitest", vitest, styles.vitest],
  ["Vitest with --no-isolate", [...vitest, "--no-isolate"], styles.vitest],
  ["Vitest's vmThreads", [...vitest, "--pool=vmThreads"], styles.vitest],
  ["Jest", [...jest, "--runInBand"], styles.jest],
  ["Jest without globals", [...jest, "--injectGlobals=false", "--maxWorkers=2"], styles.jest],
  ["Mocha", mocha, styles.mocha],
  ["Mocha in parallel", [...mocha, "--parallel", "--jobs=2"], styles.mocha],
]) {
  test(`under ${name}, a sandbox that is never closed fails the run, in every file`, (t) => {
    const { status, output } = run(t, args, style, {
      a: 'test("passes", () => call(new Sandbox(), "first"));',
      b: 'test("passes", () => call(new Sandbox(), "second"));',
      c: 'const shims = new Sandbox(); test("passes", () => call(shims, "third"));',
    });
    for (const word of ["first", "second", "third"]) assert.match(output, reportOf(word));
    assert.notEqual(status, 0);
  });

  test(`under ${name}, the report is shown when the body throws too`, (t) => {
    const { status, output } = run(t, args, style, {
      a: `test("using", () => {
        using shims = new Sandbox();
        call(shims, "disposed");
        throw new Error("the body");
      });`,
      b: `let shims;
      ${style.after ? "" : "afterEach(() => shims?.close());"}
      test("hook", (${style.after ? "t" : ""}) => {
        shims = new Sandbox();
        ${style.after ? `${style.after}(() => shims.close());` : ""}
        call(shims, "hooked");
        throw new Error("the body");
      });`,
    });
    for (const word of ["disposed", "hooked"]) assert.match(output, reportOf(word));
    assert.notEqual(status, 0);
  });

  test(`under ${name}, a right call in an open sandbox passes`, (t) => {
    const { status, output } = run(t, args, style, {
      a: `const shims = new Sandbox();
      shims.stub("late", { times: 1 });
      test("first", () => call(new Sandbox(), "right"));
      test("second", () => void spawnSync("late", { env: shims.env }));`,
    });
    assert.equal(status, 0, output);
  });
}

test("node:test's hooks print a report only where it could be lost", (t) => {
  const { output } = run(t, ["--test", "--test-reporter=tap"], styles.node, {
    a: `test("the hook's error is shown", (t) => {
      const shims = new Sandbox();
      t.after(() => shims.close());
      call(shims, "once");
    });
    test("the hook awaits first", (t) => {
      const shims = new Sandbox();
      t.after(async () => { await null; shims.close(); });
      call(shims, "awaited");
      throw new Error("the body");
    });`,
  });
  assert.equal(output.match(/called +tool once/g).length, 1);
  assert.match(output, reportOf("awaited"));
});
