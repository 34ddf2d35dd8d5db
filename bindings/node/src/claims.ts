/** Assertions as the claims that the engine judges. */
import { CmdshimError } from "./errors.js";
import type { Args, Conditions } from "./types.js";
import { isPlainObject, requireJson, toPath } from "./values.js";

/** Which of the matching calls there must be. With none of these keys, at least one. */
export interface CallOptions extends Conditions {
  times?: number;
  atLeast?: number;
  atMost?: number;
  /** The command's last call matches. */
  last?: true;
  /** The command's Nth call, from 1, matches. */
  nth?: number;
}

/** `"NAME PATTERN"`, or a command with conditions. */
export type Query = string | (Conditions & { command: string; args?: Args });

/** The parameters after a command's name: arguments, options, or both. */
export type Selector<Options> = [args?: Args, options?: Options] | [options: Options];

/** A claim of the bridge. Only a count is read on this side. */
export type Claim =
  | { count: { query: { command: string }; min: number; max: number | undefined } }
  | { count?: undefined; [kind: string]: unknown };

/** The selector as one object, with the keys of a rule. */
export function select<Options extends object>(
  selector: Selector<Options>,
): Partial<Options> & { args?: Args } {
  const [first] = selector;
  const hasArgs = typeof first === "string" || Array.isArray(first);
  const [options = {}, ...extra] = selector.slice(hasArgs ? 1 : 0);
  // Read as "any arguments", a variable that is undefined by mistake would match every call.
  if (!isPlainObject(options) || extra.length > 0 || (first === undefined && selector.length > 0)) {
    throw new CmdshimError(
      'after the command, give one pattern, such as "push origin *", or a list of arguments; then options',
    );
  }
  const keys = hasArgs ? { args: first, ...options } : options;
  for (const [key, value] of Object.entries(keys)) requireJson(value, key);
  return keys;
}

export function called(command: string, selector: Selector<CallOptions>): Claim {
  const { times, atLeast, atMost, last, nth, ...conditions } = select(selector);
  const query = { command, ...conditions };
  if ([times, atLeast ?? atMost, last, nth].filter((given) => given !== undefined).length > 1) {
    throw new CmdshimError("give only one of times, atLeast and atMost, last, or nth");
  }
  if (last) return { last: query };
  if (nth !== undefined) return { nth: { n: nth, query } };
  const min = times ?? atLeast ?? (atMost === undefined ? 1 : 0);
  return { count: { query, min, max: times ?? atMost } };
}

export function notCalled(command: string, selector: Selector<Conditions>): Claim {
  return { count: { query: { command, ...select(selector) }, min: 0, max: 0 } };
}

export function inOrder(queries: Query[]): Claim {
  if (queries.length === 0) throw new CmdshimError("give the calls whose order is to be checked");
  return { in_order: requireJson(queries, "calls") };
}

export function snapshot(file: string | URL): Claim {
  return { snapshot: { file: toPath(file), update: process.env.CMDSHIM_UPDATE === "1" } };
}
