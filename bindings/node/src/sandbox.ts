/* eslint-disable @typescript-eslint/unbound-method -- methods are named as the top of a stack trace, not called */
import { tmpdir } from "node:os";

import { binary } from "./binary.js";
import { request } from "./bridge.js";
import * as claims from "./claims.js";
import type { CallOptions, Claim, Query, Selector } from "./claims.js";
import { DEFAULT_PATH, enter, type Layer } from "./environment.js";
import { CmdshimError, type Entry, failure } from "./errors.js";
import { Functions } from "./functions/index.js";
import { Guard } from "./guard/index.js";
import { Lines } from "./lines.js";
import { open, showIfHidden, verifyAfterThisFile } from "./runners.js";
import { Stub } from "./stub.js";
import type { Conditions, Fixture, RuleOptions, TextCall } from "./types.js";
import { caller, requireJson, requireKnown, toPath } from "./values.js";

export interface SandboxOptions {
  /** Put only stubs, `allow` and `cmdshim` on `PATH`. */
  hermetic?: boolean;
  /** Real commands to keep. It implies `hermetic`. */
  allow?: readonly string[];
  /** Make these commands look uninstalled. */
  hide?: readonly string[];
  /** Answer calls by other users too. They can then read the log and change the rules. */
  anyUser?: boolean;
  /** Also fail verification for unused rules and unfinished sequences. */
  strict?: boolean;
  /** Give each call of a Bash script its `at`. */
  lines?: boolean;
  /** Add the lines of Bash that ran to this LCOV file. It defaults to `$CMDSHIM_COVERAGE`. */
  coverage?: string | URL;
}

export interface InterceptOptions {
  /** Let only stubs, the program itself and these names, paths and folders run. */
  only?: readonly string[];
  /** List on stderr the real programs that ran. */
  trace?: boolean;
}

/** The engine keeps a closed sandbox's calls for as long as a test can ask for them. */
const unreachable: number[] = [];
const collected = new FinalizationRegistry<number>((scope) => unreachable.push(scope));

/**
 * Stubs for one test, with their log.
 *
 * ```js
 * using shims = new Sandbox();
 * shims.stub("gh", "pr list ...").returns({ json: [{ number: 7 }] });
 * execFileSync("gh", ["pr", "list"], { env: shims.env });
 * shims.assertCalled("gh", "pr list", { times: 1 });
 * ```
 */
export class Sandbox {
  readonly #scope: number;
  readonly #dir: string;
  readonly #bin: string;
  readonly #options: SandboxOptions;
  readonly #guard: Guard;
  readonly #forScripts: Lines;
  #functions?: Functions;
  #leave?: () => void;
  #paths?: { outer: string; own: string };

  constructor(options: SandboxOptions = {}) {
    requireKnown(options, ["hermetic", "allow", "hide", "anyUser", "strict", "lines", "coverage"]);
    const begun = request("begin", { temp: toPath(tmpdir()), forget: unreachable.splice(0) });
    const { scope, dir, bin } = begun as { scope: number; dir: string; bin: string };
    this.#scope = scope;
    this.#dir = dir;
    this.#bin = bin;
    this.#options = options;
    this.#forScripts = this.#lines();
    this.#guard = new Guard(scope, bin, this.#forScripts, verifyAfterThisFile);
    open.set(this, this.#guard);
    verifyAfterThisFile();
    collected.register(this, scope);
    if (options.anyUser) this.#change("admit_any_user", {});
  }

  /** The sandbox's folder, for the command line's `--dir`. */
  get dir(): string {
    this.#requireOpen();
    return this.#dir;
  }

  /** A new copy of `process.env` in which the stubs come first, to give to a child process. */
  get env(): NodeJS.ProcessEnv {
    this.#requireOpen();
    this.#guard.isEnvRead = true;
    const env = { ...process.env };
    return this.#leave ? env : Object.assign(env, this.#layer(env.PATH));
  }

  /** Puts the stubs in `process.env` until `close`, for code that takes no `env`. */
  enter(): this {
    this.#requireOpen();
    this.#leave ??= enter(this.#layer);
    this.#guard.isEntered = true;
    return this;
  }

  /** Adds fixtures, each a file or an object. A later one goes in front. */
  load(...fixtures: (string | URL | Fixture)[]): this {
    const place = caller(this.load);
    for (const fixture of fixtures) {
      const isFile = typeof fixture === "string" || "href" in fixture;
      const source = isFile
        ? { file: typeof fixture === "string" ? fixture : toPath(fixture) }
        : { fixture: requireJson(fixture, "fixture") };
      this.#load({ ...source, ...place });
    }
    this.#forScripts.giveFunctions(this.#scope);
    return this;
  }

  /** Adds a rule in front of the command's others. Without arguments, it takes every call. */
  stub(command: string, ...selector: Selector<RuleOptions>): Stub {
    return this.#stub(command, selector, caller(this.stub));
  }

  /** Like `stub`, and the rule also answers the Bash function or builtin of that name. */
  stubFunction(name: string, ...selector: Selector<RuleOptions>): Stub {
    const stub = this.#stub(name, selector, caller(this.stubFunction), [name]);
    this.#forScripts.giveFunctions(this.#scope);
    return stub;
  }

  #stub(
    command: string,
    selector: Selector<RuleOptions>,
    place: ReturnType<typeof caller>,
    functions: string[] = [],
  ): Stub {
    const conditions = claims.select(selector);
    const fixture = { commands: { [requireName(command)]: [] }, functions };
    const stubs = this.#load({ fixture, ...place });
    const callbacks = () => (this.#functions ??= new Functions(this.dir));
    return new Stub(conditions, { stub: stubs[command], ...place }, callbacks);
  }

  /** Removes a command's rules, so that the real command is found again. */
  unstub(command: string): void {
    this.#change("unstub", { command });
    this.#guard.commands.delete(command);
  }

  /**
   * Calls `action`, which runs the real `command` on purpose, by its path or with another `PATH`. It
   * lasts until a promise that `action` returns is settled.
   *
   * ```js
   * shims.allowReal("git", () => execFileSync("/usr/bin/git", ["init"]));
   * ```
   */
  allowReal<T>(command: string, action: () => T): T {
    this.#requireOpen();
    if (typeof action !== "function") {
      throw new CmdshimError("allowReal takes a command's name, and a function that runs it");
    }
    return this.#guard.allow(requireName(command), action);
  }

  /** Puts a stub at `path` too, as for `./gradlew`, until `close`. */
  link(command: string, path: string | URL): void {
    this.#change("link", { command, path: toPath(path) });
    this.#guard.links.add(toPath(path));
  }

  /**
   * The file and arguments that run a program with its whole process tree intercepted (Linux).
   *
   * ```js
   * execFileSync(...shims.intercept("./backup.sh", ["--full"]), { encoding: "utf8" });
   * ```
   */
  intercept(
    file: string,
    args: readonly string[] = [],
    options: InterceptOptions = {},
  ): [file: string, args: string[]] {
    requireKnown(options, ["only", "trace"]);
    this.#isolate(process.env.PATH ?? DEFAULT_PATH);
    this.#guard.isEnvRead = true;
    const flags = [`--dir=${this.dir}`];
    // The program itself may always run, so naming it keeps an empty list from meaning "no limit".
    if (options.only) flags.push(`--only=${[file, ...options.only].join(",")}`);
    if (options.trace) flags.push("--trace");
    return [binary(), ["exec", ...flags, "--", file, ...args]];
  }

  /** The log's records: all of them, or those of a command that match. It works after `close` too. */
  calls(command?: string, ...selector: Selector<Conditions>): TextCall[] {
    const isFiltered = command !== undefined || selector.length > 0;
    const query = isFiltered ? { command, ...claims.select(selector) } : undefined;
    this.#guard.settle();
    return request("calls", { scope: this.#scope, query }) as TextCall[];
  }

  /** All of the fixtures' state, or one value. With a `value`, it sets that. */
  state(): Record<string, string>;
  state(name: string): string | undefined;
  state(name: string, value: string | number | boolean): void;
  state(name?: string, ...value: [unknown?]): unknown {
    if (name !== undefined && value.length > 0) {
      if (value[0] === null) throw new CmdshimError("a value of state cannot be null");
      this.#load({ fixture: { state: { [name]: requireJson(value[0], name) } } });
      return undefined;
    }
    this.#guard.settle();
    const all = this.#change("state", {}) as Record<string, string>;
    return name === undefined ? all : new Map(Object.entries(all)).get(name);
  }

  /** Makes `calls` and the assertions forget the calls so far. Verification does not forget them. */
  clear(): void {
    this.#change("clear", {});
  }

  assertCalled(command: string, ...selector: Selector<CallOptions>): void {
    this.#conclude(this.judge(claims.called(command, selector)), this.assertCalled);
  }

  assertNotCalled(command: string, ...selector: Selector<Conditions>): void {
    this.#conclude(this.judge(claims.notCalled(command, selector)), this.assertNotCalled);
  }

  /** Such calls came in this order, with any others between. */
  assertInOrder(...calls: Query[]): void {
    this.#conclude(this.judge(claims.inOrder(calls)), this.assertInOrder);
  }

  /** The calls are exactly the lines of `file`. `CMDSHIM_UPDATE=1` writes it. */
  assertSnapshot(file: string | URL): void {
    this.#conclude(this.judge(claims.snapshot(file)), this.assertSnapshot);
  }

  /** Throws for each call that failed and each `times` that is not met. It reports a fault once. */
  verify(): void {
    this.#requireOpen();
    this.#guard.settle();
    this.#conclude(together(this.#guard.recheck(), this.#verdict("verify")), this.verify);
  }

  /** Verifies, and removes the sandbox. A second `close` does nothing. */
  close(): void {
    const report = this.#end();
    if (report !== null) showIfHidden(report, "close");
    this.#conclude(report, this.close);
  }

  [Symbol.dispose](): void {
    const report = this.#end();
    if (report !== null) showIfHidden(report, "using");
    this.#conclude(report, this[Symbol.dispose]);
  }

  /** @internal The report, if the claim is false. */
  judge(claim: Claim): string | null {
    const check = () => request("check", { scope: this.#scope, claims: [claim] }) as string | null;
    // No later call can make this kind false, so if it holds now, there is nothing to wait for.
    const isLowerBound = claim.count !== undefined && claim.count.max === undefined;
    if (isLowerBound && check() === null) return null;
    this.#guard.settle();
    const report = check();
    if (report === null && claim.count?.max === 0) {
      this.#guard.holdAbsence(claim.count.query.command, check);
    }
    return report;
  }

  #lines(): Lines {
    const { lines = false, coverage } = this.#options;
    try {
      return new Lines(this.#scope, lines, coverage === undefined ? undefined : toPath(coverage));
    } catch (error) {
      this.#verdict("end");
      throw error;
    }
  }

  /** Returns the stub of each command. */
  #load(params: object): Record<string, number> {
    const stubs = this.#change("load", params) as Record<string, number>;
    for (const command of Object.keys(stubs)) this.#guard.commands.add(command);
    return stubs;
  }

  #end(): string | null {
    if (!open.delete(this)) return null;
    const late = this.#guard.close();
    this.#leave?.();
    const unanswered = this.#functions?.close() ?? null;
    return together(late, this.#verdict("end") ?? unanswered);
  }

  readonly #layer: Layer = (outer = DEFAULT_PATH) => {
    const { hermetic, allow, hide } = this.#options;
    // An empty entry of PATH would mean the working folder.
    const PATH =
      hermetic || allow || hide
        ? this.#isolate(outer)
        : [this.#bin, outer].filter(Boolean).join(":");
    return { PATH, CMDSHIM_DIR: this.#dir };
  };

  /** Tells the engine the outer `PATH`, and returns the sandbox's own. */
  #isolate(outer: string): string {
    if (this.#paths?.outer !== outer && this.#paths?.own !== outer) {
      const { hermetic, hide, allow = hermetic ? [] : undefined } = this.#options;
      this.#paths = { outer, own: this.#change("isolate", { path: outer, allow, hide }) as string };
    }
    return this.#paths.own;
  }

  #verdict(method: "verify" | "end"): string | null {
    const strict = this.#options.strict ?? false;
    return request(method, { scopes: [this.#scope], strict }) as string | null;
  }

  #conclude(report: string | null, entry: Entry): void {
    if (report === null) return;
    const error = failure(report, entry);
    if (this.#functions?.errors.length) error.cause = this.#functions.errors[0];
    throw error;
  }

  #change(method: string, params: object): unknown {
    this.#requireOpen();
    return request(method, { scope: this.#scope, ...params });
  }

  #requireOpen(): void {
    if (!open.has(this)) throw new CmdshimError("this sandbox is closed");
  }
}

function together(...reports: (string | null)[]): string | null {
  return reports.filter((report) => report !== null).join("\n\n") || null;
}

/** As a key of an object, `undefined` would become the name of a command. */
function requireName(command: unknown): string {
  if (typeof command !== "string") throw new CmdshimError("a command's name is a string");
  return command;
}
