/**
 * The one place that every child of this thread passes, whichever function or library starts it, and
 * however that was imported. A blocking child passes the native call, and any other passes
 * `ChildProcess.prototype.spawn`. Both are wrapped when the first sandbox opens, and stay so.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess as Child } from "node:child_process";

import { type SpawnBinding, spawnBinding, type SpawnOptions } from "./binding.js";
import { DEFAULT_PATH } from "./environment.js";
import { ChildProcess, perThread } from "./host.js";
import type { Frame } from "./types.js";
import { frameOf, placeOf } from "./values.js";

/** A program that is about to start. */
export interface Start {
  file: string;
  args: string[];
  cwd: string;
  path: string;
  /** It is absent for a blocking call. */
  child?: Child;
  variable(name: string): string | undefined;
  addVariables(variables: Record<string, string>): void;
}

export type Watcher = (start: Start) => void;

interface Hooks {
  watchers: Set<Watcher>;
  isUnwatched: AsyncLocalStorage<true>;
  runBlocking?: SpawnBinding["spawn"];
}

const hooks = () => perThread("spawns", install);

/** Shows each start to `watcher`, until the function that this returns is called. */
export function watch(watcher: Watcher): () => void {
  hooks().watchers.add(watcher);
  return () => hooks().watchers.delete(watcher);
}

/** What `action` starts, at once or later, is part of a stub, and no call of the code under test. */
export function unwatched<T>(action: () => T): T {
  return hooks().isUnwatched.run(true, action);
}

/** Puts `run` in the place of the native call, or with `undefined` puts that back. */
export function runBlockingChildrenWith(run: SpawnBinding["spawn"] | undefined): void {
  hooks().runBlocking = run;
}

/** The `FILE:LINE` of `userFrame`. */
export function userPlace(): string | undefined {
  return placeOf(userFrame());
}

/** The innermost frame of the stack that is neither Node's, a library's, nor this package's. */
export function userFrame(): Frame | undefined {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 50;
  // A test may have made `Error.prepareStackTrace` give anything.
  const stack: unknown = new Error().stack;
  Error.stackTraceLimit = limit;
  const isUsers = (frame: string) =>
    !frame.includes("/node_modules/") && !frame.includes(__dirname);
  return frameOf(String(stack).split("\n").filter(isUsers).join("\n"));
}

function install(): Hooks {
  const installed: Hooks = { watchers: new Set(), isUnwatched: new AsyncLocalStorage() };

  const binding = spawnBinding();
  if (binding) {
    const native = binding.spawn;
    binding.spawn = (options) => {
      announce(installed, options);
      return (installed.runBlocking ?? native)(options);
    };
  }

  const prototype = ChildProcess.prototype as unknown as {
    spawn: (this: Child, options: SpawnOptions) => unknown;
  };
  const { spawn } = prototype;
  prototype.spawn = function (options) {
    announce(installed, options, this);
    return spawn.call(this, options);
  };
  return installed;
}

function announce({ watchers, isUnwatched }: Hooks, options: SpawnOptions, child?: Child): void {
  if (watchers.size === 0 || isUnwatched.getStore()) return;
  const start: Start = {
    file: options.file,
    args: options.args?.slice(1) ?? [],
    cwd: options.cwd ?? ".",
    path: variable(options, "PATH") ?? DEFAULT_PATH,
    child,
    variable: (name) => variable(options, name),
    addVariables(variables) {
      for (const [name, value] of Object.entries(variables)) setVariable(options, name, value);
    },
  };
  for (const watcher of watchers) watcher(start);
}

function variable({ envPairs }: SpawnOptions, name: string): string | undefined {
  const prefix = `${name}=`;
  return envPairs?.find((pair) => pair.startsWith(prefix))?.slice(prefix.length);
}

function setVariable(options: SpawnOptions, name: string, value: string): void {
  const prefix = `${name}=`;
  options.envPairs &&= [
    ...options.envPairs.filter((pair) => !pair.startsWith(prefix)),
    prefix + value,
  ];
}
