/** A worker thread. It listens for shims, or runs one blocking child, while the test's thread answers. */
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { type MessagePort, workerData } from "node:worker_threads";

import { spawnBinding } from "../binding.js";
import { sharedCounter, take } from "./messages.js";
import type { Done, Order, Question, Reply, WorkerData } from "./messages.js";

const CHANNEL = "cmdshim.channel";
const LONGEST_SOCKET_PATH = 100;
const PATIENCE_SECONDS = 5;

const { orders, questions, bell } = workerData as WorkerData;
const closers = new Map<string, () => void>();
const waiting = new Map<number, Socket>();
let lastId = 0;

function send(port: MessagePort | undefined, message: Done | Question): void {
  port?.postMessage(message);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

async function listen(dir: string): Promise<void> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    serve(socket);
  });
  // A socket's path is limited to about 100 bytes, and a sandbox's is not.
  const isLong = Buffer.byteLength(join(dir, CHANNEL)) >= LONGEST_SOCKET_PATH;
  const short = isLong ? mkdtempSync("/tmp/cmdshim-") : undefined;
  try {
    if (short) symlinkSync(dir, join(short, "s"));
    await once(server.listen(join(short ? join(short, "s") : dir, CHANNEL)), "listening");
  } finally {
    if (short) rmSync(short, { recursive: true });
  }
  closers.set(dir, () => {
    server.close();
    for (const socket of sockets) socket.destroy();
    rmSync(join(dir, CHANNEL), { force: true });
    closers.delete(dir);
  });
}

function serve(socket: Socket): void {
  const id = ++lastId;
  waiting.set(id, socket);
  socket.on("close", () => waiting.delete(id));
  // A shim that was killed needs no answer.
  socket.on("error", () => socket.destroy());
  let line = "";
  socket.setEncoding("utf8").on("data", (text: string) => {
    line += text;
    if (text.endsWith("\n")) ask({ id, line, taken: sharedCounter() }, socket);
  });
}

function ask(question: Question, socket: Socket): void {
  const giveUp = setTimeout(() => {
    if (!take(question)) return;
    const error =
      `the test's event loop was blocked for ${String(PATIENCE_SECONDS)} s, so its function could ` +
      "not answer; wait for the command with await, or give the rule a plain response";
    socket.end(`${JSON.stringify({ error })}\n`);
  }, PATIENCE_SECONDS * 1000);
  socket.on("close", () => {
    clearTimeout(giveUp);
  });
  send(questions, question);
}

async function obey(order: Order): Promise<unknown> {
  if (order.kind === "spawn") return spawnBinding()?.spawn(order.options);
  if (order.kind === "listen") await listen(order.dir);
  else closers.get(order.dir)?.();
  return undefined;
}

questions?.on("message", ({ id, line }: Reply) => waiting.get(id)?.end(`${line}\n`));
orders.on("message", (order: Order) => {
  void obey(order)
    .then(
      (result) => ({ result }),
      (error: unknown) => ({ error: String(error) }),
    )
    .then((done) => {
      send(orders, done);
    });
});
send(orders, {});
