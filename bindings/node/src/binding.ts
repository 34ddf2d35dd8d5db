/**
 * The native call under `execSync`, `execFileSync` and `spawnSync`. It is the one place that they all
 * pass, however they were imported. Node does not promise it, so everything here may be absent.
 */
import { realProcess } from "./host.js";

export interface SpawnResult {
  output?: (Uint8Array | null)[] | null;
}

/** What `child_process` has made of its arguments. A `shell` is already in `file` and `args`. */
export interface SpawnOptions {
  file: string;
  args?: string[];
  cwd?: string;
  envPairs?: string[];
}

export interface SpawnBinding {
  spawn: (options: SpawnOptions) => SpawnResult;
}

/** The keys that the native call reads. The others are the user's, and may not be cloneable. */
export const SPAWN_KEYS =
  "file args cwd envPairs uid gid detached timeout maxBuffer killSignal stdio".split(" ");

export function spawnBinding(): SpawnBinding | undefined {
  // With --pending-deprecation this call warns, and --throw-deprecation makes a warning fatal.
  const { noDeprecation } = realProcess;
  Reflect.set(realProcess, "noDeprecation", true);
  try {
    const withBindings = realProcess as unknown as { binding(name: string): Partial<SpawnBinding> };
    const binding = withBindings.binding("spawn_sync");
    return typeof binding.spawn === "function" ? (binding as SpawnBinding) : undefined;
  } catch {
    return undefined;
  } finally {
    Reflect.set(realProcess, "noDeprecation", noDeprecation);
  }
}
