/** The variables by which a call knows its line: this thread's own, and those of Bash scripts. */
import { resolve } from "node:path";

import { request } from "./bridge.js";
import { realProcess } from "./host.js";
import { type Start, userFrame } from "./spawns.js";

/** A suite has one file of coverage, wherever its tests go. */
const firstFolder = process.cwd();

const HOOK_NAME = "/cmdshim-hook.bash";

export class Lines {
  /** Reports show files from this folder. */
  readonly #start = process.cwd();
  #forBash?: Record<string, string>;

  constructor(scope: number, isAskedFor: boolean, file: string | undefined) {
    const ofSuite = process.env.CMDSHIM_COVERAGE;
    const coverage = file ?? (ofSuite ? resolve(firstFolder, ofSuite) : undefined);
    if (!isAskedFor && coverage === undefined) return;
    const variables = request("lines", { scope, cwd: this.#start, coverage });
    this.#forBash = variables as Record<string, string>;
  }

  /** Bash scripts need the same hook for the functions that are stubbed by now, if any. */
  giveFunctions(scope: number): void {
    const variables = request("functions", { scope }) as Record<string, string>;
    if ("BASH_ENV" in variables) this.#forBash = { ...this.#forBash, ...variables };
  }

  /** A script that is not traced gets nothing, so that its calls cost no more. */
  give(start: Start, runsStub: boolean): void {
    if (this.#forBash) {
      // Where an outer sandbox has put its hook there, that has noted the user's file already.
      const isHook = start.variable("BASH_ENV")?.endsWith(HOOK_NAME);
      const own = start.variable(isHook ? "CMDSHIM_BASH_ENV" : "BASH_ENV") ?? "";
      start.addVariables({ ...this.#forBash, CMDSHIM_BASH_ENV: own });
    }
    const frame = this.#forBash || runsStub ? userFrame() : undefined;
    if (!frame) return;
    const place = { pid: realProcess.pid, start: this.#start, at: [frame] };
    start.addVariables({ CMDSHIM_AT: JSON.stringify(place) });
  }
}
