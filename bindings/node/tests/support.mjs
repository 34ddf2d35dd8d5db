import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

import { Sandbox } from "cmdshim";

export const here = fileURLToPath(new URL(".", import.meta.url));

/** A sandbox that is closed after the test. */
export function sandbox(t, options) {
  const shims = new Sandbox(options);
  t.after(() => shims.close());
  return shims;
}

/** A folder with these executable files, removed after the test. */
export function folder(t, files = {}) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "test-")));
  t.after(() => rmSync(path, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(path, name), text, { mode: 0o755 });
  }
  return path;
}

export function sh(shims, script, options) {
  return spawnSync("/bin/sh", ["-c", script], { env: shims.env, encoding: "utf8", ...options });
}

/** Runs Node in this folder. It returns when the engine, which shares stderr, has ended too. */
export function node(args, env = {}) {
  const all = { ...process.env, NODE_TEST_CONTEXT: undefined, NO_COLOR: "1", ...env };
  const ended = spawnSync(process.execPath, args, { cwd: here, env: all, encoding: "utf8" });
  return { ...ended, output: ended.stdout + ended.stderr };
}

export function fails(action, message) {
  assert.throws(action, { name: "AssertionError", message });
}

export function refuses(action, message) {
  assert.throws(action, { name: "CmdshimError", message });
}
