import { spawnSync } from "node:child_process";
import { test } from "node:test";

import { Sandbox } from "cmdshim";

test("this test passes, and its file fails", () => {
  new Sandbox().enter().stub("tool", "right");
  spawnSync("tool", ["wrong"]);
});
