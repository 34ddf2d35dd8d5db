import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { test } from "node:test";

import { folder, node, program, project } from "./support.mjs";

const require = createRequire(import.meta.url);

/** Runs Node, and checks that it leaves no sandbox behind. */
function tidy(t, args) {
  const TMPDIR = folder(t);
  const ended = node(args, { TMPDIR });
  assert.deepEqual(
    readdirSync(TMPDIR).filter((name) => name.includes("cmdshim")),
    [],
  );
  return ended;
}

const unclosed = (call) => `
  const shims = new (require("cmdshim").Sandbox)();
  shims.stub("tool", "right").returns(() => "ok");
  require("child_process").spawnSync("tool", ["${call}"], { env: shims.env });`;

test("a sandbox that is never closed is verified and removed at exit", (t) => {
  assert.equal(tidy(t, ["-e", unclosed("right")]).status, 0);
  for (const [ending, expected] of [
    ["", 1],
    ["process.exit(0)", 1],
    ["process.exit(7)", 7],
  ]) {
    const { status, stderr } = tidy(t, ["-e", unclosed("wrong") + ending]);
    assert.equal(status, expected);
    assert.match(stderr, /never closed[^]*tool wrong/);
  }
});

test("a process that is killed still has its sandbox verified and removed", (t) => {
  const { signal, stderr } = tidy(t, ["-e", `${unclosed("wrong")} process.kill(process.pid, 9)`]);
  assert.equal(signal, "SIGKILL");
  assert.match(stderr, /tool wrong/);
});

test("a worker thread that is terminated has its sandbox verified and removed", (t) => {
  const code = `${unclosed("wrong")} require("worker_threads").parentPort.postMessage(0); for (;;);`;
  const main = `const worker = new (require("worker_threads").Worker)(process.argv[1], { eval: true });
    worker.on("message", () => worker.terminate());`;
  assert.match(tidy(t, ["-e", main, code]).stderr, /tool wrong/);
});

test("flags that make deprecations fatal do not end the process", (t) => {
  const flags = ["--pending-deprecation", "--throw-deprecation"];
  for (const more of [[], ["--no-deprecation"]]) {
    const { status, stderr } = tidy(t, [...flags, ...more, "-e", unclosed("right")]);
    assert.deepEqual([status, stderr], [0, ""]);
  }
});

test("the package's command ends as the binary does", () => {
  const run = (script) => node([program("cmdshim"), "run", "--", "/bin/sh", "-c", script]);
  const { stdout, status } = run("echo out; exit 7");
  assert.deepEqual([stdout, status], ["out\n", 7]);
  assert.equal(run("kill -TERM $$").signal, "SIGTERM");
  assert.equal(run("kill -KILL $$").signal, "SIGKILL");
});

test("the types name every key of the fixture schema", () => {
  const keys = new Set();
  JSON.parse(node([program("cmdshim"), "schema"]).stdout, (key, value) => {
    if (key === "properties") for (const name of Object.keys(value)) keys.add(name);
    return value;
  });
  const types = readFileSync(join(dirname(require.resolve("cmdshim")), "types.d.ts"), "utf8");
  assert.ok(keys.has("stdout"));
  assert.deepEqual(
    [...keys].filter((key) => !types.includes(` ${key}:`) && !types.includes(` ${key}?:`)),
    [],
  );
});

test("the types resolve under `--module commonjs`, with its defaults", (t) => {
  const cwd = project(t, {
    "old.ts": `import { Sandbox } from "cmdshim";
      import "cmdshim/jest";
      import "cmdshim/vitest";
      import { expect } from "vitest";
      expect(new Sandbox()).toHaveRun("gh");
      // @ts-expect-error -- no command
      new Sandbox().stub();`,
  });
  const tsc = require.resolve("typescript/bin/tsc");
  const { output } = node([tsc, "--noEmit", "--strict", "--module", "commonjs", "old.ts"], {}, cwd);
  // Vitest's own declarations need newer settings.
  assert.doesNotMatch(output, /^old\.ts|^error|node_modules\/cmdshim\/(?!.*vitest\.d)/m);
});

const jest = [
  "--experimental-vm-modules",
  program("jest"),
  "--no-cache",
  "--testRegex=runners/jest",
];
const vitest = [program("vitest"), "run", "--no-cache", "--globals", "runners/vitest"];

for (const [name, args, tally] of [
  [
    "node:test",
    ["--test", "--test-reporter=tap", "runners/node.test.mjs", "runners/node-unclosed.test.mjs"],
    /# pass \d+\n# fail 1\n/,
  ],
  [
    "Vitest's forks",
    [...vitest, "--pool=forks"],
    /Files +1 failed \| 1 passed.*\n +Tests +\d+ passed \(/,
  ],
  [
    "Vitest's threads",
    [...vitest, "--pool=threads"],
    /Files +1 failed \| 1 passed.*\n +Tests +\d+ passed \(/,
  ],
  [
    "Jest in one process",
    [...jest, "--runInBand"],
    /Suites: +1 failed, 1 passed.*\nTests: +\d+ passed,/,
  ],
  [
    "Jest's workers",
    [...jest, "--maxWorkers=2"],
    /Suites: +1 failed, 1 passed.*\nTests: +\d+ passed,/,
  ],
]) {
  test(`under ${name} all works, and a wrong call in an unclosed sandbox fails its file`, (t) => {
    const { status, output } = tidy(t, args);
    assert.match(output, tally);
    assert.match(output, /no rule matches call 1[^]*tool wrong[^]*unclosed\.test\.[cm]js:\d+/);
    assert.equal(status, 1);
  });
}
