import assert from "node:assert/strict";
import { execFileSync, execSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { Sandbox } from "cmdshim";
import { execa } from "execa";

import { folder, node, program, project, refuses, sandbox } from "./support.mjs";

const thisFile = fileURLToPath(import.meta.url);
const SCRIPT = '#!/bin/bash\nif [[ $1 == a ]]; then\n  tool a\nelse\n  tool "$1"\nfi\n';

const STARTS = {
  blocking: (env) => execFileSync("tool", { env, cwd: "/" }),
  shell: (env) => execSync("tool | cat", { env }),
  library: (env) => execa("tool", { env }),
};

for (const [name, start] of Object.entries(STARTS)) {
  test(`a call has the innermost line outside libraries: ${name}`, async (t) => {
    const shims = sandbox(t);
    shims.stub("tool");
    await start(shims.env);
    const [{ at, source }] = shims.calls();
    assert.deepEqual([at[0].file, at[0].function], [relative(".", thisFile), name]);
    assert.equal(source, `${name}: ${start},`);
  });
}

test("a report shows the line without its secret", () => {
  const shims = new Sandbox();
  shims.stub("tool", "push");
  spawnSync("tool", ["--password", "hunter2hunter2"], { env: shims.env });
  assert.throws(
    () => shims.close(),
    ({ message }) => message.includes('| spawnSync("tool"') && !message.includes("hunter2"),
  );
});

test("other children see nothing", (t) => {
  const shims = sandbox(t);
  shims.stub("tool");
  assert.doesNotMatch(String(execFileSync("env", { env: shims.env })), /CMDSHIM_AT/);
});

test("Bash tells its lines, and keeps its BASH_ENV", (t) => {
  const dir = folder(t, { "job.sh": SCRIPT, own: "echo own\n" });
  const shims = sandbox(t, { lines: true });
  shims.stub("tool");
  const env = { ...shims.env, BASH_ENV: join(dir, "own"), CMDSHIM_BASH_ENV: "of an outer sandbox" };
  assert.equal(String(execFileSync(join(dir, "job.sh"), ["a"], { env })), "own\n");
  const [inner, outer] = shims.calls()[0].at;
  assert.deepEqual(inner, { file: join(dir, "job.sh"), line: 3, function: null });
  assert.equal(outer.file, relative(".", thisFile));
});

test("one variable adds up a suite's coverage, and TypeScript keeps its lines", (t) => {
  const file = (word) => `
    import { execFileSync } from "node:child_process";
    import { Sandbox } from "cmdshim";
    import { expect, test } from "vitest";
    interface Erased {
      word: string;
    }
    test.each([1, 2])("job", () => {
      using shims = new Sandbox().enter();
      shims.stub("tool");
      execFileSync("./job.sh", ["${word}"]);
      expect(shims.calls()[0].at[1]).toMatchObject({ file: "${word}.test.mts", line: 11 });
    });`;
  const dir = project(t, { "job.sh": SCRIPT, "a.test.mts": file("a"), "b.test.mts": file("b") });
  const { status, output } = node([program("vitest"), "run"], { CMDSHIM_COVERAGE: "lcov" }, dir);
  assert.equal(status, 0, output);
  assert.match(readFileSync(join(dir, "lcov"), "utf8"), /DA:2,4\nDA:3,2\nDA:5,2\n/);
});

test("a file that is not LCOV is refused", (t) => {
  const coverage = join(folder(t, { "job.sh": SCRIPT }), "job.sh");
  refuses(() => new Sandbox({ coverage }), /cannot add coverage/);
});
