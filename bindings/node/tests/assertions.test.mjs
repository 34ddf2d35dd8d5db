import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { fails, folder, refuses, sandbox, sh } from "./support.mjs";

function afterCalls(t) {
  const shims = sandbox(t);
  shims.stub("tool", { read_stdin: true });
  sh(shims, "tool get a; echo hello | tool put b; tool get c");
  return shims;
}

test("`calls` gives the log's records, or those that match", (t) => {
  const shims = afterCalls(t);
  const { seq, command, args, stdin, exit } = shims.calls()[1];
  assert.deepEqual([seq, command, args, stdin, exit], [2, "tool", ["put", "b"], "hello\n", 0]);
  assert.deepEqual(
    shims.calls("tool", "get *").map((call) => call.seq),
    [1, 3],
  );
  shims.clear();
  assert.deepEqual(shims.calls(), []);
});

for (const [args, holds, doesNot] of [
  ["get *", { times: 2 }, { times: 1 }],
  ["get *", { atLeast: 2 }, { atLeast: 3 }],
  ["get *", { atMost: 2 }, { atMost: 1 }],
  ["get *", { atLeast: 1, atMost: 2 }, { times: 0 }],
  ["get c", { last: true }, { nth: 1 }],
  ["get a", { nth: 1 }, { last: true }],
  [["put", { regex: "[a-c]" }], { stdin: { contains: "ell" } }, { stdin: "bye" }],
]) {
  test(`${JSON.stringify(holds)} holds where ${JSON.stringify(doesNot)} does not`, (t) => {
    const shims = afterCalls(t);
    shims.assertCalled("tool", args, holds);
    fails(() => shims.assertCalled("tool", args, doesNot), /tool/);
  });
}

test("absence and order are checked", (t) => {
  const shims = afterCalls(t);
  shims.assertNotCalled("tool", "delete ...");
  fails(() => shims.assertNotCalled("tool"), /tool get a/);
  fails(() => shims.assertCalled("tool", "get z"), /tool get [ac]/);
  shims.assertInOrder("tool get a", { command: "tool", stdin: "hello\n" });
  fails(() => shims.assertInOrder("tool get c", "tool put b"), /tool put b/);
});

test("a list with a pattern's words cannot prove that a call is absent", (t) => {
  const shims = afterCalls(t);
  for (const args of [
    ["get", "..."],
    ["get", "*"],
  ]) {
    assert.throws(() => shims.assertNotCalled("tool", args), /wildcard in a list/);
  }
  shims.assertNotCalled("tool", ["delete", "..."]);
});

test("a failure's stack begins in the test", (t) => {
  assert.throws(
    () => afterCalls(t).assertCalled("tool", "absent"),
    (error) => /\n +at .*/.exec(error.stack)[0].includes("assertions.test.mjs"),
  );
});

test("a check that would lose a condition, or cannot be proved, is refused", (t) => {
  const shims = afterCalls(t);
  for (const [selector, cause] of [
    [[undefined], /one pattern/],
    [[/absent/], /one pattern/],
    [["get", "a"], /one pattern/],
    [["get *", 7], /one pattern/],
    [[["get", /z/]], /args\.1 is a RegExp/],
    [[{ stdin: undefined }], /stdin is undefined/],
    [[{ stdin: () => false }], /stdin is function/],
    [[{ stdin: { has: new Map([["a", 1]]) } }], /instance of a class/],
    [[{ stdin: { has: { a: undefined } } }], /stdin\.has\.a is undefined/],
    [[{ times: NaN }], /times is number/],
    [[{ time: 7 }], /unknown key "time"/],
    [[{ times: 3, last: true }], /only one/],
    [[{ env: { TOKEN: null } }], /log_env/],
  ]) {
    refuses(() => shims.assertCalled("tool", ...selector), cause);
  }
  refuses(() => shims.assertNotCalled("tol"), /tol/);
  refuses(() => shims.assertInOrder(), /order/);
});

test("a snapshot is written only on request, and then shows a difference", (t) => {
  const [shims, file] = [afterCalls(t), join(folder(t), "calls.txt")];
  assert.throws(() => shims.assertSnapshot(file), /CMDSHIM_UPDATE/);
  process.env.CMDSHIM_UPDATE = "1";
  try {
    shims.assertSnapshot(file);
  } finally {
    delete process.env.CMDSHIM_UPDATE;
  }
  assert.match(readFileSync(file, "utf8"), /^tool put b/m);
  shims.assertSnapshot(file);
  sh(shims, "tool get d");
  fails(() => shims.assertSnapshot(file), /\+ call 4 +tool get d/);
});
