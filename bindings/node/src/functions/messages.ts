/** What a test's thread and its worker threads say to each other. */
import type { MessagePort } from "node:worker_threads";

import type { SpawnOptions } from "../binding.js";

export interface WorkerData {
  /** Each `Order` gets a `Done`. One more says that the worker has started. */
  orders: MessagePort;
  /** For the worker that listens: each `Question` gets a `Reply`. */
  questions: MessagePort | undefined;
  /** Counts the messages from all workers, so that a blocked thread can wait for the next. */
  bell: Int32Array;
}

export type Order =
  | { kind: "listen"; dir: string }
  | { kind: "close"; dir: string }
  | { kind: "spawn"; options: SpawnOptions };

export interface Reply {
  id: number;
  line: string;
}

export interface Done {
  result?: unknown;
  error?: string;
}

export interface Question {
  id: number;
  line: string;
  /** Set by whichever comes first: the test's thread, to answer, or the worker, to give up. */
  taken: Int32Array;
}

/** Returns whether the caller is the first to take the question. */
export function take(question: Question): boolean {
  return Atomics.exchange(question.taken, 0, 1) === 0;
}

export function sharedCounter(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}
