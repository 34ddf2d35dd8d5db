import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";

import { Sandbox, sweep } from "cmdshim";

import { fails, folder, refuses, sandbox } from "./support.mjs";

const onLinux = { skip: process.platform !== "linux" };

test("interception catches a call by absolute path, for a function too", onLinux, (t) => {
  const shims = sandbox(t);
  shims.stub("lvs").returns((call) => `asked for ${call.path}`);
  const command = shims.intercept("/bin/sh", ["-c", "PATH=/none; /usr/sbin/lvs"]);
  assert.equal(execFileSync(...command, { encoding: "utf8" }), "asked for /usr/sbin/lvs");
});

test("`only` stops every other program, even when it is empty", onLinux, () => {
  const shims = new Sandbox();
  const script = ["-c", "expr 1 + 1"];
  assert.equal(spawnSync(...shims.intercept("/bin/sh", script, { only: ["expr"] })).status, 0);
  shims.verify();
  assert.equal(spawnSync(...shims.intercept("/bin/sh", script, { only: [] })).status, 125);
  refuses(() => shims.intercept("/bin/sh", script, { onyl: [] }), /unknown option/);
  fails(() => shims.close(), /expr/);
});

test("an intercepted program gets the sandbox's isolation, entered or not", onLinux, (t) => {
  const shims = sandbox(t, { allow: ["expr"] });
  const script = ["-c", "expr 1 + 1; command -v cat || echo none"];
  assert.equal(String(execFileSync(...shims.intercept("/bin/sh", script))), "2\nnone\n");
  assert.equal(String(execFileSync(...shims.enter().intercept("/bin/sh", script))), "2\nnone\n");
});

test("`trace` lists the real programs", onLinux, (t) => {
  const command = sandbox(t).intercept("/bin/sh", ["-c", "expr 1 + 1"], { trace: true });
  assert.match(spawnSync(...command, { encoding: "utf8" }).stderr, /expr/);
});

const fixture = { commands: { tool: { "...": "ok\n" } } };
const careless = ["-c", "tool build || exit 1; tool notify; true"];

test("a sweep fails with the report of each finding, and keeps the runs", () => {
  assert.throws(
    () => sweep("/bin/sh", careless, { fixture }),
    (error) => {
      assert.match(error.message, /tool notify/);
      assert.deepEqual(
        error.runs.map((run) => run.verdict),
        ["stopped", "ignored"],
      );
      return error.name === "AssertionError";
    },
  );
});

test("a sweep takes a fixture file, a folder and the command line's flags", (t) => {
  const cwd = folder(t, { "f.json": JSON.stringify(fixture), go: `#!/bin/sh\n${careless[1]}\n` });
  const options = { fixture: join(cwd, "f.json"), cwd, copy: true, anyUser: true, jobs: 2 };
  const runs = sweep("./go", [], { ...options, fault: ["exit", "cut"], ignore: ["tool notify"] });
  assert.deepEqual(
    runs.map(({ seq, fault }) => `${seq} ${fault}`),
    ["1 exit", "1 cut", "2 exit", "2 cut"],
  );
});

test("a sweep that proves nothing is refused", () => {
  refuses(() => sweep("/bin/sh", ["-c", "tool; exit 3"], { fixture }), /could not run/);
  refuses(() => sweep("/bin/sh", ["-c", "true"], { fixture }), /nothing to sweep/);
  refuses(() => sweep("/bin/sh", careless, { fixture, help: true }), /unknown option/);
  refuses(() => sweep("/bin/sh", careless, { fixture, cwd: "/no/such/folder" }), /could not run/);
});

test("a sweep's runs have their lines, and its report a format", (t) => {
  const cwd = folder(t, { job: "set -e\ntool a | cat\ntool b || tool c\ntool d\n" });
  const fixture = { commands: { tool: { "*": "" } } };
  const run = (options) => sweep("bash", ["job"], { fixture, cwd, ...options });

  assert.throws(
    () => run({ format: "sarif", depth: 2 }),
    ({ runs }) => {
      assert.deepEqual(
        [runs[0].at[0].line, runs[0].handled, runs[0].cause],
        [2, false, "pipeline"],
      );
      assert.deepEqual(runs.find((each) => each.first).first.args, ["b"]);
      return JSON.parse(runs.report).runs[0].results.length === 1;
    },
  );
  assert.match(run({ call: "tool b", format: "junit" }).report, /<testsuite/);
  assert.throws(() => run({ call: 2, pedantic: true }), { name: "AssertionError" });

  const options = { baseline: `${cwd}/known`, env: { PATH: "/usr/bin:/bin" } };
  process.env.CMDSHIM_UPDATE = "1";
  try {
    run(options);
  } finally {
    delete process.env.CMDSHIM_UPDATE;
  }
  assert.ok(run(options).every((each) => !each.finding));
});
