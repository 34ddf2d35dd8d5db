import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";

import { sandbox } from "./support.mjs";

const SCRIPT = "confirm() { echo real; }; confirm wipe";
const run = (shims) => execFileSync("bash", ["-c", SCRIPT], { env: shims.env, encoding: "utf8" });

test("stubFunction answers a function that a script defines", (t) => {
  const shims = sandbox(t);
  shims.stubFunction("confirm", "wipe").returns("fake");
  assert.equal(run(shims), "fake");
  shims.assertCalled("confirm", "wipe", { times: 1 });
});

test("a fixture names its functions", (t) => {
  const shims = sandbox(t);
  shims.load({ functions: ["confirm"], commands: { confirm: { "*": "fake" } } });
  assert.equal(run(shims), "fake");
});
