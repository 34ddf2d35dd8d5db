/** Children that the test has not waited for. A check cannot await them, so it asks the system. */
import type { ChildProcess } from "node:child_process";

import { fs, realProcess, spawnSync } from "../host.js";
import { unwatched } from "../spawns.js";

const PAUSE_MILLISECONDS = 2;

/** Node learns of a child's end only in its event loop. Until then the child is a zombie. */
export function isRunning({ pid, exitCode, signalCode }: ChildProcess): boolean {
  if (pid === undefined || exitCode !== null || signalCode !== null) return false;
  return /^[^ZX]/.test(stateOf(String(pid)));
}

/** Such a child, like a server, is checked step by step. Its later calls refute nothing. */
export function isSteered({ killed, signalCode, stdin, send }: Partial<ChildProcess>): boolean {
  const { bytesWritten = 0 } = (stdin ?? {}) as { bytesWritten?: number };
  return killed === true || Boolean(signalCode) || bytesWritten > 0 || send !== undefined;
}

function stateOf(pid: string): string {
  if (realProcess.platform !== "linux") {
    const { stdout } = unwatched(() => spawnSync("/bin/ps", ["-o", "state=", "-p", pid]));
    return String(stdout).trim();
  }
  try {
    const stat = fs.readFileSync(`/proc/${pid}/stat`, "utf8");
    return stat.slice(stat.lastIndexOf(")") + ") ".length);
  } catch {
    return "unknown";
  }
}

/** The time in seconds, by the one clock that fake timers leave alone. */
export function now(): number {
  return realProcess.uptime();
}

/** Blocks while `isBusy`, but not past `deadline`. */
export function waitWhile(isBusy: () => boolean, deadline: number): void {
  const never = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  while (now() < deadline && isBusy()) Atomics.wait(never, 0, 0, PAUSE_MILLISECONDS);
}
