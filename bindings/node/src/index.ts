/** Fake external commands in tests. docs/node.md is the manual. */
/// <reference types="node" preserve="true" />
import { verifyAfterThisFile } from "./runners.js";

export type { CallOptions, Query } from "./claims.js";
export { CmdshimError } from "./errors.js";
export { type InterceptOptions, Sandbox, type SandboxOptions } from "./sandbox.js";
export type { Stub } from "./stub.js";
export { type Fault, sweep, type SweepOptions, type SweepRun, type SweepRuns } from "./sweep.js";
export type * from "./types.js";

verifyAfterThisFile();
