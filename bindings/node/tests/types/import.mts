// Compiled and never run: the installed package's types take what they should, and no more.
import { execFileSync } from "node:child_process";

import { type Call, Sandbox, sweep, type Text } from "cmdshim";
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
export const exact: Call<Text>[] = shims.calls();
export const status: Promise<number> = shims.allowReal("gh", () => Promise.resolve(0));

// @ts-expect-error -- an argument is not a number
export const count: number = calls[0].args[0];
// @ts-expect-error -- a misspelt key
shims.stub("gh").returns({ stdot: "" });
// @ts-expect-error -- a misspelt option
expect(shims).toHaveRun("gh", { time: 1 });
