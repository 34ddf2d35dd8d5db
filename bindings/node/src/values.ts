/** JavaScript values as the JSON that the engine reads. */
import { relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { types } from "node:util";

import { CmdshimError, type Entry } from "./errors.js";
import type { Answer, Frame, Response } from "./types.js";

/**
 * Refuses what JSON would drop or flatten. A condition that is lost on the way would match too much,
 * and a check would then pass wrongly.
 */
export function requireJson<T>(value: T, where: string): T {
  if (Array.isArray(value) || isPlainObject(value)) {
    for (const [key, item] of Object.entries(value)) requireJson(item, `${where}.${key}`);
  } else if (types.isRegExp(value)) {
    throw new CmdshimError(
      `${where} is a RegExp; write { regex: "..." }, to match the whole value`,
    );
  } else if (!isScalar(value)) {
    const kind = typeof value === "object" ? "an instance of a class" : typeof value;
    throw new CmdshimError(`${where} is ${kind}, which a fixture cannot hold`);
  }
  return value;
}

function isScalar(value: unknown): boolean {
  return value === null || ["string", "boolean"].includes(typeof value) || Number.isFinite(value);
}

/** Under Jest there is more than one `Object.prototype`. */
export function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function toResponse(answer: Answer): Response {
  if (typeof answer === "string") return { stdout: answer };
  if (types.isUint8Array(answer)) return { stdout_base64: Buffer.from(answer).toString("base64") };
  if (!isPlainObject(answer)) {
    throw new CmdshimError("an answer is a string, bytes, or a response such as { json: [1] }");
  }
  // `json` takes whatever `JSON.stringify` does, and a key that is undefined is left out.
  for (const [key, value] of Object.entries(answer)) {
    if (key !== "json" && value !== undefined) requireJson(value, key);
  }
  return answer;
}

export function toPath(path: string | URL): string {
  return typeof path === "string" ? resolve(path) : fileURLToPath(path.href);
}

/** Where `entry` was called, as reports show it, and where relative paths start. */
export function caller(entry: Entry): { origin: string; cwd: string } {
  const trace: { stack?: unknown } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 1;
  Error.captureStackTrace(trace, entry);
  Error.stackTraceLimit = limit;

  return { origin: placeOf(frameOf(String(trace.stack))) ?? "(node)", cwd: process.cwd() };
}

/** `at FUNCTION (FILE:LINE:COLUMN)`, or the same with no function. */
const FRAME = /^\s*at (?:async )?(?:([^/\n]*) \()?((?:file:\/)?\/.*):(\d+):\d+\)?$/m;

/** The first frame in this part of a stack trace that has a file. */
export function frameOf(frames: string): Frame | undefined {
  const [, name, file, line] = FRAME.exec(frames) ?? [];
  if (file === undefined) return undefined;
  return {
    file: file.startsWith("file:") ? fileURLToPath(file) : file,
    line: Number(line),
    function: name === undefined || name.endsWith("<anonymous>") ? null : name,
  };
}

/** As reports show it. */
export function placeOf(frame: Frame | undefined): string | undefined {
  return frame && `${relative(process.cwd(), frame.file)}:${String(frame.line)}`;
}

/** Refuses an option that would otherwise be ignored. */
export function requireKnown(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    throw new CmdshimError(`unknown option "${unknown}"; the options are ${known.join(", ")}`);
  }
}
