import { binary } from "./binary.js";
import { CmdshimError, failure } from "./errors.js";
import { spawnSync } from "./host.js";
import type { Call, Fixture } from "./types.js";
import { requireJson, requireKnown, toPath } from "./values.js";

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
  call?: number;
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
  after: Call[];
  /** Whether this run fails the sweep. */
  finding: boolean;
  report: string;
}

const FLAGS =
  "fault ignore call before copy jobs timeout hermetic allow hide anyUser intercept only";

/**
 * Runs a program once for each call that it makes, with only that call failing. If it handles a
 * failure badly, this throws an `AssertionError` that has the `runs`. Otherwise it returns them.
 *
 * ```js
 * sweep("./deploy.sh", ["prod"], { fixture: "cluster.json", ignore: ["slack ..."] });
 * ```
 */
export function sweep(file: string, args: readonly string[], options: SweepOptions): SweepRun[] {
  requireKnown(options, ["fixture", "cwd", "env", ...FLAGS.split(" ")]);
  const { fixture, cwd = ".", env = process.env, ...rest } = options;
  // The program itself may always run, so naming it keeps an empty list from meaning "no limit".
  rest.only &&= [file, ...rest.only];
  if (rest.allow) rest.hermetic = true;
  const flags = toFlags(rest);
  const isFile = typeof fixture === "string" || "href" in fixture;
  flags.push("--json", `--fixture=${isFile ? toPath(fixture) : "-"}`);

  const ended = spawnSync(binary(), ["sweep", ...flags, "--", file, ...args], {
    cwd: toPath(cwd),
    env,
    input: isFile ? "" : JSON.stringify(requireJson(fixture, "fixture")),
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  if (ended.status !== 0 && ended.status !== 1) {
    const cause =
      ended.status === null ? (ended.error?.message ?? ended.signal) : ended.stderr.trim();
    throw new CmdshimError(`the sweep could not run: ${String(cause).replace(/^cmdshim: /, "")}`);
  }
  process.stderr.write(ended.stderr);

  const lines = ended.stdout.split("\n").filter(Boolean);
  const runs = lines.map((line) => JSON.parse(line) as SweepRun);
  if (ended.status === 0) return runs;
  const reports = runs.filter((run) => run.finding).map((run) => run.report);
  // Not enumerable, or test runners would print every run below the report.
  throw Object.defineProperty(failure(reports.join("\n\n"), sweep), "runs", { value: runs });
}

function toFlags(
  options: Record<string, boolean | number | string | readonly string[] | undefined>,
) {
  const flags: string[] = [];
  for (const [key, value] of Object.entries(options)) {
    const name = key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    if (value === undefined || value === false) continue;
    if (value === true) flags.push(`--${name}`);
    else for (const item of [value].flat()) flags.push(`--${name}=${String(item)}`);
  }
  return flags;
}
