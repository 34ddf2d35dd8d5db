#!/usr/bin/env node
/** `npx cmdshim`: runs this system's binary, and ends as it does. */
import { spawn } from "node:child_process";
import { constants } from "node:os";

import { binary } from "./binary.js";

function fail(error: unknown): never {
  console.error(`cmdshim: ${error instanceof Error ? error.message : String(error)}`);
  process.exit(125);
}

try {
  const child = spawn(binary(), process.argv.slice(2), { stdio: "inherit" }).on("error", fail);
  const passed = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;
  for (const signal of passed) process.on(signal, () => child.kill(signal));
  child.on("exit", (status, signal) => {
    // Node ignores some signals, such as SIGPIPE. The status is then what a shell would give.
    process.exitCode = signal ? 128 + constants.signals[signal] : (status ?? 125);
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  });
} catch (error) {
  fail(error);
}
