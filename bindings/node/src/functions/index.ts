/** Functions as answers. */
import { inspect, types } from "node:util";

import { CmdshimError } from "../errors.js";
import { perThread } from "../host.js";
import { unwatched } from "../spawns.js";
import type { Answer, AnswerFunction, TextCall, TextCaptures } from "../types.js";
import { toResponse } from "../values.js";
import { type Handler, Threads } from "./threads.js";

const BLOCKED =
  "an async function cannot answer while execSync, execFileSync or spawnSync blocks the event " +
  "loop; return the answer without a promise, or run the command with await";

/** The functions of every sandbox on this thread, by the number that their rules hold. */
const registry = perThread("functions", () => ({ lastId: 0, byId: new Map<number, Handler>() }));

const dispatch: Handler = (line, isBlocked, reply) => {
  const handler = registry.byId.get((JSON.parse(line) as { callback: number }).callback);
  if (handler) handler(line, isBlocked, reply);
  else reply(JSON.stringify({ error: "the sandbox of this function is closed" }));
};

/** The functions of one sandbox. */
export class Functions {
  /** What they have thrown. */
  readonly errors: unknown[] = [];
  readonly #threads = perThread("threads", () => new Threads(dispatch));
  readonly #ids: number[] = [];
  readonly #dir: string;
  /** The calls that wait for a promise. */
  readonly #waiting = new Set<TextCall>();

  constructor(dir: string) {
    this.#dir = dir;
    this.#threads.listen(dir);
  }

  /** Returns the number for the rule's `callback`. */
  add(answer: AnswerFunction): number {
    const id = ++registry.lastId;
    this.#ids.push(id);
    registry.byId.set(id, (line, isBlocked, reply) => {
      this.#run(answer, line, isBlocked, reply);
    });
    return id;
  }

  /** Reports a call that this cuts off, since its shim may note the failure after verification. */
  close(): string | null {
    const call = [...this.#waiting].find(({ pid }) => isRunning(pid));
    for (const id of this.#ids) registry.byId.delete(id);
    this.#threads.close(this.#dir);
    if (!call) return null;
    return `call ${String(call.seq)}, to ${call.command}, was still waiting for its function to answer`;
  }

  #run(answer: AnswerFunction, ...[line, isBlocked, reply]: Parameters<Handler>): void {
    const succeed = (value: unknown) => {
      reply(JSON.stringify({ response: value === undefined ? {} : toResponse(value as Answer) }));
    };
    const fail = (error: unknown) => {
      this.errors.push(error);
      const text =
        error instanceof CmdshimError ? error.message : `the function threw ${show(error)}`;
      // Through a Buffer, half of a surrogate pair becomes text that the shim can read.
      reply(JSON.stringify({ error: Buffer.from(text).toString() }));
    };
    try {
      const { call, captures } = JSON.parse(line) as { call: TextCall; captures: TextCaptures };
      const value = unwatched(() => answer(call, captures));
      if (!types.isPromise(value)) {
        succeed(value);
      } else if (isBlocked) {
        value.catch(() => undefined);
        throw new CmdshimError(BLOCKED);
      } else {
        this.#waiting.add(call);
        value
          .finally(() => this.#waiting.delete(call))
          .then(succeed)
          .catch(fail);
      }
    } catch (error) {
      fail(error);
    }
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function show(error: unknown): string {
  return types.isNativeError(error) ? String(error) : inspect(error);
}
