import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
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

/** A folder with these files, in which the installed packages can be imported. */
export function project(t, files) {
  const path = folder(t, { "package.json": "{}", ...files });
  symlinkSync(join(here, "../../../node_modules"), join(path, "node_modules"));
  return path;
}

/** The script of a package's command. */
export function program(name) {
  const require = createRequire(import.meta.url);
  const manifest = require.resolve(`${name}/package.json`);
  const { bin } = require(manifest);
  return join(dirname(manifest), bin[name] ?? bin);
}

/** Runs Node, by default in this folder. It returns when the engine, which shares stderr, has ended too. */
export function node(args, env = {}, cwd = here) {
  const all = { ...process.env, NODE_TEST_CONTEXT: undefined, NO_COLOR: "1", ...env };
  const ended = spawnSync(process.execPath, args, { cwd, env: all, encoding: "utf8" });
  return { ...ended, output: ended.stdout + ended.stderr };
}

export function fails(action, message) {
  assert.throws(action, { name: "AssertionError", message });
}

export function refuses(action, message) {
  assert.throws(action, { name: "CmdshimError", message });
}
