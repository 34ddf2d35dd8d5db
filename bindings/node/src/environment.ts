/** Sandboxes in `process.env`. They may leave in any order, and the test's own edits stay. */
import { perThread, realProcess } from "./host.js";

/** What `execvp` searches when there is no `PATH`. */
export const DEFAULT_PATH = "/usr/bin:/bin";

/** Gives the variables that put a sandbox in front of an outer `PATH`. */
export type Layer = (outerPath: string | undefined) => Record<Name, string>;

type Name = "PATH" | "CMDSHIM_DIR";

/** What a layer did to one environment. */
interface Change {
  layer: Layer;
  before: Record<Name, string | undefined>;
  after: Record<Name, string>;
}

/** For each environment, its changes, the oldest first. */
const stacks = perThread("environments", () => new WeakMap<NodeJS.ProcessEnv, Change[]>());

/** A test may replace `process.env` with a copy. zx then goes on with the first one. */
const firstEnv = process.env;

/** Under Jest there are two processes: `child_process` reads the real one, and libraries the copy. */
const environments = () => new Set([process.env, realProcess.env, firstEnv]);

/** Returns the function that undoes it. */
export function enter(layer: Layer): () => void {
  const changed = environments();
  for (const env of changed) apply(env, layer);
  const ownStack = stacks.get(process.env);

  return () => {
    const change = ownStack?.find((each) => each.layer === layer);
    for (const copy of environments()) {
      if (change && !changed.has(copy)) revert(copy, change);
    }
    for (const env of changed) remove(env, layer);
  };
}

function apply(env: NodeJS.ProcessEnv, layer: Layer): void {
  const before = { PATH: env.PATH, CMDSHIM_DIR: env.CMDSHIM_DIR };
  const after = layer(before.PATH);
  Object.assign(env, after);
  const stack = stacks.get(env) ?? [];
  stack.push({ layer, before, after });
  stacks.set(env, stack);
}

/** The later layers were built on this one, so they are taken off too, and put on again. */
function remove(env: NodeJS.ProcessEnv, layer: Layer): void {
  const stack = stacks.get(env) ?? [];
  const removed = stack.splice(stack.findIndex((change) => change.layer === layer));
  for (const change of removed.toReversed()) revert(env, change);
  for (const change of removed.slice(1)) apply(env, change.layer);
}

function revert(env: NodeJS.ProcessEnv, { before, after }: Change): void {
  if (env.CMDSHIM_DIR === after.CMDSHIM_DIR) set(env, "CMDSHIM_DIR", before.CMDSHIM_DIR);
  if (env.PATH === after.PATH) set(env, "PATH", before.PATH);
  else if (env.PATH) env.PATH = revertEdited(env.PATH, before.PATH ?? DEFAULT_PATH, after.PATH);
}

/** Takes the step from `before` to `after` out of a `PATH` that has been edited since. */
function revertEdited(path: string, before: string, after: string): string {
  // Only this brings back the folders that a hermetic sandbox took away.
  const around = `:${path}:`;
  if (before !== "" && around.includes(`:${after}:`)) {
    return around.replace(`:${after}:`, () => `:${before}:`).slice(1, -1);
  }
  const added = after.split(":").filter((folder) => !before.split(":").includes(folder));
  const kept = path.split(":").filter((folder) => !added.includes(folder));
  return kept.join(":");
}

function set(env: NodeJS.ProcessEnv, name: Name, value: string | undefined): void {
  if (value === undefined) Reflect.deleteProperty(env, name);
  else env[name] = value;
}
