// Compiled and never run: the installed package's types take what they should, and no more.
import { execFileSync } from "node:child_process";

import { type Call, type Captures, Sandbox, sweep } from "cmdshim";
import "cmdshim/vitest";
import { expect } from "vitest";

using shims = new Sandbox({ hide: ["jq"] });
shims.stub("gh", ["pr", { rest: true }], { times: 1 }).returns({ json: [] }, "text");
shims.stub("gh", { read_stdin: true }).returns((call) => Promise.resolve(call.command));
execFileSync(...shims.intercept("./backup"), { encoding: "utf8" }).trim();
export const calls: Call[] = sweep("./deploy", [], { fixture: "f.json" }).flatMap(
  (run) => run.after,
);
expect(shims).not.toHaveRun("gh", "pr merge ...");

shims.stub("gh", "<name> <rest...>").returns((call, { name, rest }) => ({
  json: [JSON.parse(call.stdin), call.args[0].toUpperCase(), name.trim(), rest.join()],
}));
export const exact: Call[] = shims.calls();
export const literal: Omit<Call, "v" | "seq" | "time" | "pid" | "ppid"> = {
  command: "gh",
  args: [{ base64: "/w==" }],
  cwd: null,
  rule: null,
  exit: 0,
};
shims
  .stub("gh")
  .returns(({ args: [first] }: Call, { name }: Captures) =>
    typeof first === "string" ? first : first.base64 + JSON.stringify(name),
  );
export const line: number | undefined = shims.calls()[0].at?.[0].line;
export const sarif: string = sweep("./deploy", [], {
  fixture: "f.json",
  format: "sarif",
  call: "gh ...",
  depth: 2,
}).report;
export const status: Promise<number> = shims.allowReal("gh", () => Promise.resolve(0));

// @ts-expect-error -- an argument is not a number
export const count: number = shims.calls()[0].args[0];
// @ts-expect-error -- a misspelt key
shims.stub("gh").returns({ stdot: "" });
// @ts-expect-error -- a misspelt option
expect(shims).toHaveRun("gh", { time: 1 });
