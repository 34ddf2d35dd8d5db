/**
 * The real process and modules. Jest gives each test file a copy of `process` and its own modules,
 * and a test may mock `fs` or `child_process`.
 */
import nodeChildProcess from "node:child_process";
import nodeFs from "node:fs";
import { runInThisContext } from "node:vm";

const realGlobal = runInThisContext("globalThis") as typeof globalThis & Record<symbol, unknown>;

export const realProcess = realGlobal.process;

// Node 20 gives this symbol only to its first context, so `using` would fail under Vitest's vm pools.
(Symbol as { dispose?: symbol }).dispose ??= realGlobal.Symbol.dispose;

// `getBuiltinModule` came with Node 20.16.
const hasBuiltins = typeof realProcess.getBuiltinModule === "function";
export const fs: typeof nodeFs = { ...(hasBuiltins ? realProcess.getBuiltinModule("fs") : nodeFs) };
export const { ChildProcess, spawnSync } = hasBuiltins
  ? realProcess.getBuiltinModule("child_process")
  : nodeChildProcess;

/** Writes to stderr at once, past whatever a test runner has put in its place. */
export function printError(text: string): void {
  try {
    fs.writeSync(2, `cmdshim: ${text}\n`);
  } catch {
    // A full or closed stderr must not take the place of the failure that is being told.
  }
}

/** One value for this thread, however many times the package is loaded. */
export function perThread<T>(name: string, make: () => T): T {
  return (realGlobal[Symbol.for(`cmdshim ${name} ${__dirname}`)] ??= make()) as T;
}
