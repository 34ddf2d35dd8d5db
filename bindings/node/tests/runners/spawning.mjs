// The tests that every runner repeats.
import assert from "node:assert/strict";
import { exec, execFileSync, execSync } from "node:child_process";
import { promisify } from "node:util";

import { Sandbox } from "cmdshim";
import { execa, execaSync } from "execa";
import { $ } from "zx";

const libraries = {
  execFileSync: (options) => execFileSync("tool", ["hi"], options),
  execSync: (options) => execSync("tool hi", options),
  exec: async (options) => (await promisify(exec)("tool hi", options)).stdout,
  execa: async (options) => (await execa("tool", ["hi"], options)).stdout,
  execaSync: (options) => execaSync("tool", ["hi"], options).stdout,
  zx: async (options) => (await $(options)`tool hi`).stdout,
  "zx.sync": (options) => $.sync(options)`tool hi`.stdout,
};

export function spawning(test) {
  for (const [name, run] of Object.entries(libraries)) {
    test(`${name} reaches a response and a function, by env and by enter`, async () => {
      const shims = new Sandbox();
      shims.stub("tool", { then: "cycle" }).returns("plain", (call) => call.args[0]);
      const both = async (options) => `${await run(options)} ${await run(options)}`;
      assert.equal(await both({ env: shims.env }), "plain hi");
      shims.enter();
      assert.equal(await both({}), "plain hi");
      shims.close();
      shims.assertCalled("tool", "hi", { times: 4 });
    });
  }
}

export function matching(test, expect) {
  test("matchers pass, and fail with cmdshim's report", () => {
    const shims = new Sandbox();
    shims.stub("tool");
    execSync("tool get pods; tool apply", { env: shims.env });
    shims.close();

    expect(shims.calls()[0].args).toStrictEqual(["get", "pods"]);
    expect(shims).toHaveRun("tool", "get *", { times: 1 });
    expect(shims).not.toHaveRun("tool", "delete ...");
    expect(shims).toHaveRunInOrder("tool get ...", "tool apply");
    expect(shims).toMatchCallSnapshot("runners/calls.txt");

    expect(() => expect(shims).toHaveRun("tool", "get pod")).toThrow('argument 2 is "pods"');
    expect(() => expect(shims).not.toHaveRun("tool", "get *")).toThrow("tool get pods");
    expect(() => expect(shims).toHaveRunInOrder("tool apply", "tool get *")).toThrow("early");
    expect(() => expect(shims).toMatchCallSnapshot("runners/absent.txt")).toThrow("absent.txt");
    expect(() => expect(shims).not.toHaveRun("tol")).toThrow("tol");
    expect(() => expect(shims).not.toHaveRun("tool", { times: 9 })).toThrow(".not cannot");
    expect(() => expect({}).not.toHaveRun("tool")).toThrow("takes a Sandbox");
    expect(() => expect(shims).not.toHaveRun("tool", [expect.any(String)])).toThrow("class");
  });
}
