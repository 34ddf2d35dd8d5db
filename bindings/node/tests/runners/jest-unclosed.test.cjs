// The package must not notice that the test mocks these.
jest.mock("node:child_process");
jest.mock("node:fs");

const { spawnSync } = jest.requireActual("node:child_process");
const { Sandbox } = require("cmdshim");

test("this test passes, and its file fails", () => {
  new Sandbox().enter().stub("tool", "right");
  spawnSync("tool", ["wrong"]);
});
