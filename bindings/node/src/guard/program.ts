/** What can be told, before a program starts, of the commands that it will run. */
import { basename, resolve } from "node:path";

import { DEFAULT_PATH } from "../environment.js";
import { fs } from "../host.js";
import type { Start } from "../spawns.js";

/** Programs that run the command in their arguments. */
const LAUNCHERS = "env|exec|nice|nohup|setsid|stdbuf|sudo|time|timeout|xargs";
const SHELLS = "sh|bash|dash|zsh|ksh|mksh";
const INTERPRETERS = String.raw`${SHELLS}|python[\d.]*|perl|ruby|node|make`;
const BUILTINS = ["cd", "echo", "false", "kill", "printf", "pwd", "test", "true"];

const SCRIPT_BYTES = 65536;

const COMMAND_START = String.raw`(?:^|[;&|({\x60\n])\s*(?:(?:then|do|else|if|!)\s+)*`;
const PREFIXES = String.raw`(?:(?:${LAUNCHERS}|${SHELLS}|command|\w+=\S*|-\S+|\d+\w?)\s+)*`;
/** zx quotes a word as `$'word'`. */
const WORD = String.raw`(?:\$?["'])?([^\s;&|()\x60"'$=]+)(?![^\s;&|)\x60"'])`;
const COMMAND = new RegExp(`${COMMAND_START}(${PREFIXES})${WORD}`, "g");
const NEW_PATH = /(?<![\w$])PATH=([^\s;&|]*)|\benv -i\b|\bcommand -p\b/g;

/** A place where a program surely runs a command. */
export interface Use {
  /** The command's name, or a path that ends with it. */
  file: string;
  /** The `PATH` at that place. */
  path: string;
  isBuiltin?: boolean;
}

/** The uses of `command`: as the program itself, as `sh FILE`, or in a shell's or launcher's line. */
export function usesOf(command: string, start: Start): Use[] {
  const { file, path, args } = start;
  if (basename(file) === command) return [{ file, path }];
  const [script] = args;
  if (isOneOf(SHELLS, file) && script?.endsWith(`/${command}`)) return [{ file: script, path }];

  const line = commandLine(start);
  if (!line?.includes(command)) return [];
  const uses: Use[] = [];
  for (const { 0: whole, 1: prefixes = "", 2: word = "", index } of line.matchAll(COMMAND)) {
    // `command -v` only looks for it.
    if (basename(word) !== command || /\bcommand -[vV]/.test(prefixes)) continue;
    const isBuiltin = BUILTINS.includes(word) && !new RegExp(`\\b(${LAUNCHERS})\\s`).test(prefixes);
    uses.push({
      file: word,
      path: pathAfter(line.slice(0, index + whole.length), path),
      isBuiltin,
    });
  }
  return uses;
}

/**
 * Whether the program may run `command` in a way that `usesOf` cannot read: it runs code that names
 * the command, or it is only possible.
 */
export function chanceOf(command: string, start: Start): "named" | "possible" | undefined {
  const names = (text: string) => text.split(/[^\w./+-]+/).includes(command);
  const line = commandLine(start);
  const words = [...(line?.matchAll(COMMAND) ?? [])].map(([, , word = ""]) => word);
  const programs = line === undefined ? [start.file] : words;
  const scripts = programs.map((file) => read(find({ file, path: start.path }, start.cwd), "#!"));
  if (scripts.some(names)) return "named";

  const isInterpreted = programs.some((file) => isOneOf(INTERPRETERS, file));
  if (isInterpreted) {
    const args = line?.split(/\s+/) ?? start.args;
    if (args.some((arg) => names(arg) || names(read(resolve(start.cwd, arg))))) return "named";
  }
  return isInterpreted || scripts.some(Boolean) || start.args.some(names) ? "possible" : undefined;
}

/** Whether its command line has a job in the background, and no `wait`. */
export function leavesJob(start: Start): boolean {
  const line = commandLine(start) ?? "";
  return /(?<![&|<>])&(?![&>])/.test(line) && !/\bwait\b/.test(line);
}

/** The file that `execvp` would run. */
export function find({ file, path }: Use, cwd: string): string | undefined {
  if (file.includes("/")) return resolve(cwd, file);
  return path
    .split(":")
    .map((folder) => resolve(cwd, folder, file))
    .find(isExecutable);
}

function isOneOf(names: string, file: string): boolean {
  return new RegExp(`^(?:${names})$`).test(basename(file));
}

function commandLine({ file, args }: Start): string | undefined {
  if (isOneOf(LAUNCHERS, file)) return [basename(file), ...args].join(" ");
  const flag = isOneOf(SHELLS, file) ? args.findIndex((arg) => /^-[a-z]*c$/.test(arg)) : -1;
  return flag < 0 ? undefined : args[flag + 1];
}

/** `PATH` once a shell has run `line`, as far as that can be read. */
function pathAfter(line: string, outer: string): string {
  let path = outer;
  for (const { 0: change, 1: value = DEFAULT_PATH, index } of line.matchAll(NEW_PATH)) {
    const isForEarlierCommand = /^ +[^\s;&|][^;&|\n]*[;&|\n]/.test(
      line.slice(index + change.length),
    );
    if (isForEarlierCommand) continue;
    const parts = value.replace(/["']/g, "").split(/\$PATH\b|\$\{PATH\}/);
    path = parts.join(path);
  }
  return path.includes("$") ? outer : path;
}

function isExecutable(file: string): boolean {
  try {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    return stats !== undefined && stats.isFile() && (stats.mode & 0o111) !== 0;
  } catch {
    return false;
  }
}

/** The start of a regular file, if it begins with `prefix`. Otherwise nothing. */
function read(file: string | undefined, prefix = ""): string {
  let descriptor: number | undefined;
  try {
    if (file === undefined || !fs.statSync(file).isFile()) return "";
    descriptor = fs.openSync(file, "r");
    const buffer = Buffer.allocUnsafe(SCRIPT_BYTES);
    const bytes = buffer.subarray(0, fs.readSync(descriptor, buffer));
    const isText = bytes.toString("utf8", 0, prefix.length) === prefix && !bytes.includes(0);
    return isText ? bytes.toString() : "";
  } catch {
    return "";
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}
