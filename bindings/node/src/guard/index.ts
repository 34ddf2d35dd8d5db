/** Watches what this thread starts, for a call that the log would lack: it escaped, or is yet to come. */
import type { ChildProcess } from "node:child_process";
import { basename, join, resolve } from "node:path";
import { types } from "node:util";

import { binary } from "../binary.js";
import { request } from "../bridge.js";
import { CmdshimError } from "../errors.js";
import { fs, perThread, realProcess } from "../host.js";
import type { Lines } from "../lines.js";
import { type Start, userPlace, watch } from "../spawns.js";
import type { Call } from "../types.js";
import { isRunning, isSteered, now, waitWhile } from "./children.js";
import { chanceOf, find, leavesJob, type Use, usesOf } from "./program.js";

/**
 * How many seconds after a child's start a check waits for it, by what it shows of a stubbed command.
 * A server never ends, and Mocha gives a whole test two seconds.
 */
const PATIENCE = { named: 1.5, possible: 0.5 };

/** The guards of all open sandboxes. */
const guards = perThread("guards", () => new Set<Guard>());

/** A child that may yet call a stub. */
interface Pending {
  start: Start;
  child: ChildProcess;
  deadline: number;
}

/** A claim of absence that held while a child could still call. */
interface Held {
  pending: Pending;
  command: string;
  /** Gives the report, if the claim is false by now. */
  check: () => string | null;
}

/** The guard of one sandbox, which keeps these fields up to date. */
export class Guard {
  readonly commands = new Set<string>();
  readonly links = new Set<string>();
  readonly bin: string;
  isEntered = false;
  isEnvRead = false;

  readonly #scope: number;
  readonly #lines: Lines;
  readonly #unwatch: () => void;
  readonly #pending = new Map<ChildProcess, Pending>();
  readonly #held = new Set<Held>();
  readonly #refuted: string[] = [];
  /** Jobs that a command line left in the background: for each, its command's calls before it. */
  readonly #jobs: { command: string; count: number; deadline: number }[] = [];
  /** The commands that may run for real just now, once for each `allow` that is under way. */
  readonly #allowed: string[] = [];

  constructor(scope: number, bin: string, lines: Lines, onStart: () => void) {
    this.#scope = scope;
    this.bin = bin;
    this.#lines = lines;
    guards.add(this);
    this.#unwatch = watch((start) => {
      onStart();
      this.#see(start);
    });
  }

  stop(): void {
    guards.delete(this);
    this.#unwatch();
  }

  /** A child that outlives its stubs finds the real commands. */
  close(): string | null {
    this.settle();
    let report = this.recheck();
    for (const pending of this.#pending.values()) {
      if (!this.#mayYetCall(pending)) continue;
      for (const command of this.commands) {
        if (!names(pending.start, command)) continue;
        const reason = stillRunning(pending.start, command);
        this.#tellEngine(command, reason, false);
        if ([...this.#held].some((held) => held.pending === pending && held.command === command)) {
          report ??= `a check of absence cannot be proved, since ${reason}`;
        }
      }
    }
    this.stop();
    return report;
  }

  allow<T>(command: string, action: () => T): T {
    const end = () => void this.#allowed.splice(this.#allowed.indexOf(command), 1);
    this.#allowed.push(command);
    let result: T | undefined;
    try {
      return (result = action());
    } finally {
      if (types.isPromise(result)) result.then(end, end);
      else end();
    }
  }

  /** Gives the children that were not waited for some time to make their calls. */
  settle(): void {
    for (const each of this.#pending.values())
      waitWhile(() => this.#mayYetCall(each), each.deadline);
    for (const { command, count, deadline } of this.#jobs.splice(0))
      waitWhile(() => this.#count(command) === count, deadline);
  }

  /** For a claim that `command` was not called, which holds so far. `recheck` makes it again. */
  holdAbsence(command: string, check: Held["check"]): void {
    for (const pending of this.#pending.values()) {
      if (!this.#mayYetCall(pending)) continue;
      const { start } = pending;
      const reason = stillRunning(start, command);
      if (usesOf(command, start).length > 0) {
        throw new CmdshimError(`this check cannot be proved, since ${reason}`);
      }
      if (!chanceOf(command, start)) continue;
      warn(reason);
      this.#held.add({ pending, command, check });
    }
  }

  /** The report of a held claim that a child made false before it ended. It is given once. */
  recheck(): string | null {
    this.#release(({ pending }) => !this.#mayYetCall(pending));
    return this.#refuted.splice(0).join("\n\n") || null;
  }

  /** Makes these held claims for the last time. */
  #release(isDue: (held: Held) => boolean): void {
    for (const held of this.#held) {
      if (!isDue(held)) continue;
      this.#held.delete(held);
      const { child, start } = held.pending;
      const report = isSteered(child) ? null : held.check();
      const advice = `This held only while ${start.file} was still running; await it first.`;
      if (report !== null) this.#refuted.push(`${report}\n  ${advice}`);
    }
  }

  #count(command: string): number {
    const query = { command };
    return (request("calls", { scope: this.#scope, query, partial: true }) as Call[]).length;
  }

  #mayYetCall({ start, child }: Pending): boolean {
    if (child.killed || !isRunning(child)) return false;
    if (!this.commands.has(basename(start.file))) return true;
    // It is a shim, which makes one call.
    const calls = request("calls", { scope: this.#scope, partial: true }) as Call[];
    return !calls.some(({ pid }) => pid === child.pid);
  }

  #see(start: Start): void {
    if (basename(start.file) === "cmdshim" && start.file === binary()) {
      // Interception needs no PATH, and the engine and a sweep make no call here.
      if (!start.args.includes(`--dir=${join(this.bin, "..")}`)) return;
      this.#follow(start, "named");
      this.#lines.give(start, false);
      return;
    }
    if (this.#isForAnother(start)) return;

    // This program's calls would refute nothing that came before.
    this.#release(({ command }) => names(start, command) || chanceOf(command, start) !== undefined);

    let runsStub = start.file.includes("/") && this.links.has(resolve(start.cwd, start.file));
    for (const command of this.commands) {
      const uses = usesOf(command, start);
      runsStub ||= uses.length > 0;
      if (uses.length > 0) this.#seeUses(command, uses, start);
      else this.#seeProgram(command, start);
    }
    if (runsStub || isOnPath(this, start)) this.#lines.give(start, runsStub);
  }

  #seeUses(command: string, uses: Use[], start: Start): void {
    const missed = uses.find((use) => use.isBuiltin === true || !this.#reaches(use, start));
    if (missed) {
      const reason = this.#noteEscape(command, missed, !this.#isMeantOutside(start));
      if (reason !== undefined) warn(reason);
    } else {
      this.#follow(start, "named");
      if (!leavesJob(start)) return;
      this.#jobs.push({ command, count: this.#count(command), deadline: now() + PATIENCE.named });
    }
  }

  #seeProgram(command: string, start: Start): void {
    const hasStub = this.#reaches({ file: command, path: start.path }, start);
    if (hasStub && !start.child) return;
    const chance = chanceOf(command, start);
    if (!chance) return;
    if (hasStub) this.#follow(start, chance);
    else this.#noteEscape(command, start, chance === "named" && !this.#isMeantOutside(start));
  }

  /** Another sandbox's stub will do, unless it is one that was left entered and this is absent. */
  #reaches(use: Use, start: Start): boolean {
    const isPresent = isOnPath(this, start);
    const owners = [...guards].filter((guard) => isPresent || guard === this || !guard.isEntered);
    return reachesStub(owners, use, start.cwd);
  }

  /** Tests that run at the same time each give their own `env` to what they start. */
  #isForAnother(start: Start): boolean {
    if (this.isEntered || isOnPath(this, start)) return false;
    return [...guards].some(
      (other) => isOnPath(other, start) && (this.isEnvRead || !other.isEntered),
    );
  }

  /** A test that hands out `env` may well run the real command without it, to set something up. */
  #isMeantOutside(start: Start): boolean {
    return this.isEnvRead && !this.isEntered && !isOnPath(this, start);
  }

  #explain({ file, isBuiltin }: Use, command: string): string {
    const ifMeant = "If the real one is meant, use allowReal";
    if (isBuiltin) return `a shell's own ${command}, which is built in and never reaches a stub`;
    if (file.endsWith(`/${command}`)) {
      return `${file}, which is not the stub; use link or intercept. ${ifMeant}`;
    }
    const advice = this.isEntered
      ? "build its env from process.env after enter()"
      : "call enter(), or give it the sandbox's env";
    return `${file} with a PATH that does not lead to the stub of ${command}; ${advice}. ${ifMeant}`;
  }

  /** Returns the reason, unless the escape is allowed. */
  #noteEscape(command: string, use: Use, isSeen: boolean): string | undefined {
    if (this.#allowed.includes(command)) return undefined;
    const reason = `${userPlace() ?? "the test"} ran ${this.#explain(use, command)}`;
    this.#tellEngine(command, reason, isSeen);
    return reason;
  }

  #tellEngine(command: string, text: string, isSeen: boolean): void {
    // Through a Buffer, half of a surrogate pair becomes text that the engine can read.
    const reason = Buffer.from(text).toString();
    request("escaped", { scope: this.#scope, command, reason, possible: !isSeen });
  }

  #follow(start: Start, chance: keyof typeof PATIENCE): void {
    const { child } = start;
    if (!child) return;
    const known = this.#pending.get(child);
    const deadline = Math.max(now() + PATIENCE[chance], known?.deadline ?? 0);
    this.#pending.set(child, { start, child, deadline });
    if (!known) child.once("exit", () => this.#pending.delete(child));
  }
}

function names(start: Start, command: string): boolean {
  return usesOf(command, start).length > 0 || chanceOf(command, start) === "named";
}

function stillRunning({ file }: Start, command: string): string {
  return `${file} is still running, and may yet call ${command}; await it first`;
}

function warn(message: string): void {
  realProcess.emitWarning(message, "EscapeWarning");
}

function isOnPath({ bin }: Guard, { path }: Start): boolean {
  return path.split(":").includes(bin);
}

function reachesStub(among: Guard[], use: Use, cwd: string): boolean {
  const command = basename(use.file);
  const owners = among.filter(({ commands }) => commands.has(command));
  // The usual case needs no look at the disk.
  if (use.file === command && owners.some(({ bin }) => use.path.startsWith(`${bin}:`))) return true;

  const found = find(use, cwd);
  if (found === undefined) return false;
  const stubs = owners.flatMap(({ bin, links }) => [join(bin, command), ...links]);
  return stubs.some((stub) => realPath(stub) === realPath(found));
}

function realPath(path: string): string {
  try {
    return fs.realpathSync(path);
  } catch {
    return path;
  }
}
