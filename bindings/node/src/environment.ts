/** Sandboxes in `process.env`. They may leave in any order. */
import { perThread, realProcess } from "./host.js";

/** Gives the variables that put a sandbox in front of an outer `PATH`. */
export type Layer = (outerPath: string | undefined) => Variables;

type Variables = Record<"PATH" | "CMDSHIM_DIR", string | undefined>;

/** For each environment, its layers and what it held before the first. */
const entered = perThread(
  "environments",
  () => new WeakMap<NodeJS.ProcessEnv, { before: Variables; layers: Set<Layer> }>(),
);

/** Under Jest these differ: `child_process` reads the real one, and execa and zx read the copy. */
const environments = () => new Set([process.env, realProcess.env]);

/** Returns the function that undoes it. */
export function enter(layer: Layer): () => void {
  const changed = [...environments()];
  for (const env of changed) update(env, (layers) => layers.add(layer));
  return () => {
    for (const env of changed) update(env, (layers) => layers.delete(layer));
  };
}

function update(env: NodeJS.ProcessEnv, change: (layers: Set<Layer>) => unknown): void {
  const { before, layers } = entered.get(env) ?? {
    before: { PATH: env.PATH, CMDSHIM_DIR: env.CMDSHIM_DIR },
    layers: new Set<Layer>(),
  };
  change(layers);
  if (layers.size > 0) entered.set(env, { before, layers });
  else entered.delete(env);

  let variables = before;
  for (const layer of layers) variables = layer(variables.PATH);
  for (const [name, value] of Object.entries(variables)) {
    if (value === undefined) Reflect.deleteProperty(env, name);
    else env[name] = value;
  }
}
