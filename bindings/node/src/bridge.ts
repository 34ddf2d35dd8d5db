/** Requests to the engine, which does all matching, log reading and reporting. See docs/dev/bridge.md. */
import { tmpdir } from "node:os";
import { join } from "node:path";

import { binary } from "./binary.js";
import { CmdshimError } from "./errors.js";
import { fs, perThread, printError, realProcess, spawnSync } from "./host.js";

const PROTOCOL = 1;
const NEWLINE = 10;

/** An engine process. Named pipes are the one kind that Node can wait on without its event loop. */
class Engine {
  readonly #requests: number;
  readonly #replies: number;
  readonly #buffer = Buffer.alloc(65536);

  constructor() {
    const folder = fs.mkdtempSync(join(tmpdir(), "cmdshim-"));
    try {
      run(["bridge", "--make-pipes", folder], ["ignore", "ignore", "pipe"]);
      const requests = openPipe(join(folder, "requests"));
      const replies = openPipe(join(folder, "replies"));
      this.#requests = requests.write;
      this.#replies = replies.read;
      try {
        run(["bridge", "--detach"], [requests.read, replies.write, "inherit"]);
      } finally {
        fs.closeSync(requests.read);
        fs.closeSync(replies.write);
      }
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  }

  /** Sends one line and returns the reply, or null if the engine is gone. */
  exchange(line: string): string | null {
    try {
      fs.writeFileSync(this.#requests, `${line}\n`);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EPIPE") return null;
      throw error;
    }
    const chunks: Buffer[] = [];
    for (;;) {
      const length = this.#read();
      if (length === 0) return null;
      chunks.push(Buffer.from(this.#buffer.subarray(0, length)));
      if (this.#buffer[length - 1] === NEWLINE) return Buffer.concat(chunks).toString();
    }
  }

  #read(): number {
    for (;;) {
      try {
        return fs.readSync(this.#replies, this.#buffer);
      } catch (error) {
        // Giving up here would leave this reply to be taken for the next one.
        if ((error as NodeJS.ErrnoException).code !== "EINTR") throw error;
      }
    }
  }
}

function run(args: string[], stdio: (number | "ignore" | "inherit" | "pipe")[]): void {
  const { status, error, stderr } = spawnSync(binary(), args, { stdio });
  if (status !== 0) {
    throw new CmdshimError(`cannot start the engine: ${error?.message ?? String(stderr)}`);
  }
}

/** Opening one end of a named pipe waits for the other, unless the pipe is already open both ways. */
function openPipe(path: string): { read: number; write: number } {
  const both = fs.openSync(path, "r+");
  const ends = { read: fs.openSync(path, "r"), write: fs.openSync(path, "w") };
  fs.closeSync(both);
  return ends;
}

function start(): Engine {
  const engine = new Engine();
  ask(engine, "hello", { protocol: PROTOCOL });
  // If this thread is killed instead, the engine sees its pipe end, and prints the same reports.
  const quit = () => {
    for (const report of ask(engine, "quit", {}) as string[]) {
      printError(`a sandbox was never closed: ${report}`);
      if (!Number(realProcess.exitCode)) realProcess.exitCode = 1;
    }
  };
  realProcess.on("exit", quit);
  // A runner may set the status in a listener of its own, as Mocha does. So go last.
  realProcess.on("beforeExit", () => realProcess.off("exit", quit).on("exit", quit));
  return engine;
}

function ask(engine: Engine, method: string, params: object): unknown {
  // Placeholders and snapshots use these, and tests often change them.
  const env = { HOME: process.env.HOME ?? null, TMPDIR: process.env.TMPDIR ?? null };
  const line = engine.exchange(JSON.stringify({ id: 0, method, params, env }));
  if (line === null)
    throw new CmdshimError("cmdshim's engine has ended, so nothing can be checked");
  const reply = JSON.parse(line) as { result?: unknown; error?: string };
  if (reply.error !== undefined) throw new CmdshimError(reply.error);
  return reply.result;
}

/** Asks this thread's engine, which the first request starts. */
export function request(method: string, params: object): unknown {
  return ask(perThread("engine", start), method, params);
}
