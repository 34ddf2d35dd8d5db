/**
 * Brings the questions of shims to the test's thread, even while it is inside `execSync`.
 *
 * One worker listens on the sockets. While any is open, a blocking child is run by another worker,
 * and the test's thread waits for whichever comes first: the child's end, or a question. The event
 * loop stays stopped, as the caller expects. If the thread is blocked in some other way, the
 * listening worker fails the call after a few seconds.
 */
import { join } from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { MessagePort } from "node:worker_threads";

import { SPAWN_KEYS, type SpawnOptions, type SpawnResult } from "../binding.js";
import { CmdshimError } from "../errors.js";
import { runBlockingChildrenWith } from "../spawns.js";
import { sharedCounter, take } from "./messages.js";
import type { Done, Order, Question, Reply, WorkerData } from "./messages.js";

const START_SECONDS = 60;

/** Answers a shim's line with another. It must do so at once if `isBlocked`. */
export type Handler = (line: string, isBlocked: boolean, reply: (line: string) => void) => void;

export class Threads {
  readonly #handler: Handler;
  readonly #bell = sharedCounter();
  readonly #listener: MessagePort;
  readonly #questions: MessagePort;
  /** A function may run a blocking child itself, so there can be several. */
  readonly #idleSpawners: MessagePort[] = [];
  #sockets = 0;

  constructor(handler: Handler) {
    this.#handler = handler;
    const { port1, port2 } = new MessageChannel();
    this.#listener = this.#startWorker(port2);
    this.#questions = port1.on("message", (question: Question) => {
      this.#answer(question, false);
    });
    // The child that waits for an answer is what keeps the event loop alive.
    this.#questions.unref();
  }

  listen(dir: string): void {
    this.#order(this.#listener, { kind: "listen", dir });
    if (this.#sockets++ === 0) runBlockingChildrenWith((options) => this.#spawn(options));
  }

  close(dir: string): void {
    if (--this.#sockets === 0) runBlockingChildrenWith(undefined);
    this.#order(this.#listener, { kind: "close", dir });
  }

  #spawn(all: SpawnOptions): SpawnResult {
    const native = Object.entries(all).filter(([key]) => SPAWN_KEYS.includes(key));
    const options = { ...Object.fromEntries(native), file: all.file };
    const spawner = this.#idleSpawners.pop() ?? this.#startWorker();
    try {
      const result = this.#order(spawner, { kind: "spawn", options }) as SpawnResult;
      // A Buffer arrives from another thread as a plain Uint8Array.
      result.output &&= result.output.map(
        (bytes) => bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
      );
      return result;
    } finally {
      this.#idleSpawners.push(spawner);
    }
  }

  #startWorker(questions?: MessagePort): MessagePort {
    const { port1, port2 } = new MessageChannel();
    const workerData: WorkerData = { orders: port2, questions, bell: this.#bell };
    const transferList = questions ? [port2, questions] : [port2];
    // The test's own loaders and flags have no work to do there.
    const options = { workerData, transferList, execArgv: [], env: {} };
    new Worker(join(__dirname, "worker.js"), options).unref();
    this.#wait(port1, START_SECONDS * 1000);
    return port1;
  }

  #order(port: MessagePort, order: Order): unknown {
    port.postMessage(order);
    return this.#wait(port, Infinity, order.kind === "spawn");
  }

  /** Blocks until the worker on `port` is done. A wait for a child answers questions meanwhile. */
  #wait(port: MessagePort, milliseconds: number, isForChild = false): unknown {
    for (;;) {
      const rung = Atomics.load(this.#bell, 0);
      const done = receiveMessageOnPort(port)?.message as Done | undefined;
      if (done?.error !== undefined) throw new CmdshimError(done.error);
      if (done) return done.result;

      const asked = isForChild ? receiveMessageOnPort(this.#questions) : undefined;
      if (asked) {
        this.#answer(asked.message as Question, true);
      } else if (Atomics.wait(this.#bell, 0, rung, milliseconds) === "timed-out") {
        throw new CmdshimError("a worker thread, which functions need, did not start");
      }
    }
  }

  #answer(question: Question, isBlocked: boolean): void {
    if (!take(question)) return;
    this.#handler(question.line, isBlocked, (line) => {
      this.#questions.postMessage({ id: question.id, line } satisfies Reply);
    });
  }
}
