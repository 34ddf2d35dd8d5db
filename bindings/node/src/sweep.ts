import { binary } from "./binary.js";
import { CmdshimError, failure } from "./errors.js";
import { spawnSync } from "./host.js";
import type { Fixture, Frame, TextCall } from "./types.js";
import { caller, requireJson, toPath } from "./values.js";

export type Fault = "exit" | "empty" | "cut";

/** Apart from `fixture`, `cwd` and `env`, each is the flag of `cmdshim sweep` with that name. */
export interface SweepOptions {
  /** A file or an object. For several files, give `{ include: [...] }`. */
  fixture: string | URL | Fixture;
  cwd?: string | URL;
  env?: NodeJS.ProcessEnv;
  fault?: readonly Fault[];
  /** Calls that may fail, each as `"NAME PATTERN"`. */
  ignore?: readonly string[];
  /** Fail only the call with this number, or those that match `"NAME PATTERN"`. */
  call?: number | string;
  pedantic?: boolean;
  /** A file of accepted findings. `CMDSHIM_UPDATE=1` writes it. */
  baseline?: string | URL;
  depth?: 1 | 2;
  /** The status that the good run is to end with. */
  exit?: number;
  /** The form of the report. */
  format?: "text" | "json" | "github" | "sarif" | "junit";
  confine?: boolean;
  writable?: readonly string[];
  before?: string;
  copy?: boolean;
  jobs?: number;
  /** Such as `"30s"`. */
  timeout?: string;
  hermetic?: boolean;
  allow?: readonly string[];
  hide?: readonly string[];
  anyUser?: boolean;
  intercept?: boolean;
  trace?: boolean;
  only?: readonly string[];
}

/** What the program did when one call failed. */
export interface SweepRun {
  seq: number;
  command: string;
  args: string[];
  fault: Fault;
  verdict: "strayed" | "hung" | "stopped" | "retried" | "ignored" | "unreached";
  exit: number | null;
  after: TextCall[];
  /** Where the call was made, the innermost first. */
  at: Frame[] | null;
  /** Whether the script tests the call's own status. */
  handled: boolean;
  /** Why the status was lost. */
  cause:
    | "pipeline"
    | "declaration"
    | "argument"
    | "substitution"
    | "condition"
    | "background"
    | "unchecked"
    | null;
  /** With `depth: 2`, the call that was made to fail before this one. */
  first?: TextCall;
  /** Whether this run fails the sweep. */
  finding: boolean;
  report: string;
}

/** The runs, and the whole sweep's report in the `format` that was asked for. */
export type SweepRuns = SweepRun[] & { readonly report: string };

interface Swept {
  runs: SweepRun[];
  report: string;
  passed: boolean;
}

/**
 * Runs a program once for each call that it makes, with only that call failing. If it handles a
 * failure badly, this throws an `AssertionError` that has the `runs`. Otherwise it returns them.
 *
 * ```js
 * sweep("./deploy.sh", ["prod"], { fixture: "cluster.json", ignore: ["slack ..."] });
 * ```
 */
export function sweep(file: string, args: readonly string[], options: SweepOptions): SweepRuns {
  const { fixture, cwd = ".", env = process.env, ...flags } = options;
  if (flags.allow) flags.hermetic = true;
  if (flags.baseline !== undefined) flags.baseline = toPath(flags.baseline);
  const isFile = typeof fixture === "string" || "href" in fixture;
  const source = isFile
    ? { file: toPath(fixture) }
    : { fixture: requireJson(fixture, "fixture"), origin: caller(sweep).origin };
  const params = { command: [file, ...args], fixtures: [source], options: toBridge(flags) };

  const { CMDSHIM_UPDATE } = process.env;
  const { runs, report, passed } = askOwnEngine(params, toPath(cwd), { CMDSHIM_UPDATE, ...env });
  Object.defineProperty(runs, "report", { value: report });
  if (passed) return runs as SweepRuns;
  // Not enumerable, or test runners would print every run below the report.
  throw Object.defineProperty(failure(report, sweep), "runs", { value: runs });
}

/** The engine knows the options, so a new one needs only its type here. */
function toBridge(flags: Record<string, unknown>): object {
  const options: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(flags)) {
    const name = key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    if (value !== undefined) options[name] = requireJson(value, key);
  }
  return options;
}

/** A sweep has an engine of its own, which has its folder and environment, and which Ctrl-C reaches. */
function askOwnEngine(params: object, cwd: string, env: NodeJS.ProcessEnv): Swept {
  const input = `${JSON.stringify({ id: 0, method: "sweep", params })}\n`;
  const options = { cwd, env, input, encoding: "utf8", maxBuffer: Infinity } as const;
  const ended = spawnSync(binary(), ["bridge"], options);
  if (ended.stderr) process.stderr.write(ended.stderr);

  const reply = JSON.parse(ended.stdout || "{}") as { result?: Swept; error?: string };
  if (reply.result) return reply.result;
  const cause = reply.error ?? ended.error?.message ?? ended.signal ?? "its engine gave no reply";
  throw new CmdshimError(`the sweep could not run: ${cause}`);
}
