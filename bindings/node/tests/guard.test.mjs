import assert from "node:assert/strict";
import { exec, execFile, execFileSync, execSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";

import { Sandbox } from "cmdshim";
import { execa, execaSync } from "execa";
import { $ } from "zx";

import { fails, folder, refuses, sandbox, sh } from "./support.mjs";

const REAL = "#!/bin/sh\nprintf real\n";

const warnings = [];
process.removeAllListeners("warning").on("warning", (warning) => warnings.push(String(warning)));

/** A real `tool` on PATH, a copy of the environment, and only then a sandbox that stubs it. */
function setUp(t, shims = sandbox(t)) {
  const dir = folder(t, { tool: REAL, script: "#!/bin/sh\ntool\n", other: "#!/bin/sh\n" });
  const before = process.env.PATH;
  process.env.PATH = `${dir}:${before}`;
  t.after(() => (process.env.PATH = before));
  shims.stub("tool").returns("stub");
  warnings.length = 0;
  return { shims, dir, real: join(dir, "tool"), env: { ...process.env } };
}

for (const [name, escape] of Object.entries({
  "execFileSync with an old env": ({ env }) => execFileSync("tool", { env }),
  "execSync with an old env": ({ env }) => execSync("true && A=1 tool x | cat", { env }),
  "execFile with an old env": ({ env }) => promisify(execFile)("tool", { env }),
  "execa with an old env": ({ env }) => execa("tool", { env }),
  "execaSync with an old env": ({ env }) => execaSync("tool", { env }),
  "zx with an old env": ({ env }) => $({ env })`${"tool"} x`,
  "a path": ({ real }) => spawnSync(real),
  "a relative path": ({ dir }) => spawnSync("./tool", { cwd: dir }),
  "a path in a shell's line": ({ real }) => execSync(`if true; then "${real}" x; fi`),
  "a shell's file": ({ real }) => spawnSync("sh", [real]),
  "a launcher": ({ dir }) => spawnSync("env", [`PATH=${dir}`, "tool"]),
  "a PATH that the line sets": ({ dir }) => execSync(`export PATH=${dir}:$PATH; tool`),
})) {
  test(`an escape by ${name} warns, and no count can be proved after it`, async (t) => {
    const world = setUp(t);
    const { shims } = world;
    shims.enter();
    await escape(world);
    refuses(() => shims.assertNotCalled("tool"), /missing: \S*guard\.test\.mjs:\d+ ran .*tool/);

    execFileSync("tool");
    shims.assertCalled("tool");
    refuses(() => shims.assertCalled("tool", { times: 1 }), /cannot be proved/);
    await setImmediate();
    assert.match(warnings.join(), /EscapeWarning.*allowReal/);
  });
}

for (const [name, run] of Object.entries({
  "a name in other words": ({ real }) => execSync(`echo tool ${real}; command -v ${real}`),
  "a PATH for an earlier command": ({ dir }) => execSync(`PATH=${dir} true; tool`),
  "a folder in front": () => execSync("PATH=/none:$PATH tool"),
  "the stub's own path": ({ shims }) => spawnSync(join(shims.dir, "bin/tool"), { env: {} }),
  "a binary with no env": () => spawnSync("/bin/cat", { env: {} }),
  "a link": ({ shims, dir }) => {
    shims.link("tool", join(dir, "tool-link"));
    spawnSync(join(dir, "tool-link"));
  },
  "a function that runs the real command": ({ shims, real }) => {
    shims.stub("tool").returns(async () => {
      await setImmediate();
      return execFileSync(real);
    });
    return promisify(exec)("tool");
  },
})) {
  test(`${name} is no escape`, async (t) => {
    const world = setUp(t);
    world.shims.enter();
    await run(world);
    world.shims.assertNotCalled("tool", "delete");
    await setImmediate();
    assert.deepEqual(warnings, []);
  });
}

test("a forgotten `enter` is named", (t) => {
  const { shims } = setUp(t);
  execFileSync("tool");
  refuses(() => shims.assertNotCalled("tool"), /call enter\(\)/);
});

test("a shell's builtin is an escape, under zx too", (t) => {
  const shims = sandbox(t);
  shims.stub("kill");
  $.sync({ env: shims.env })`env kill -l`;
  shims.assertCalled("kill", { times: 1 });
  $.sync({ env: shims.env })`kill -l`;
  refuses(() => shims.assertCalled("kill", { times: 1 }), /built in/);
});

for (const [name, run] of Object.entries({
  "a script": (script, env) => execFileSync(script, { env }),
  "a shell's script": (script, env) => execFileSync("sh", [script], { env }),
  "a script in a line": (script, env) => execSync(`cd / && sh ${script}`, { env }),
  "inline code": (script, env) => execFileSync(process.execPath, ["-e", "'tool'"], { env }),
})) {
  test(`no count can be proved after ${name} that names the command had an old env`, (t) => {
    const { shims, dir, env } = setUp(t);
    shims.enter();
    run(join(dir, "script"), env);
    execFileSync("tool");
    refuses(() => shims.assertCalled("tool", { times: 1 }), /cannot be proved/);
  });
}

test("an unrelated script with its own env leaves only absence unproved", (t) => {
  const { shims, dir, env } = setUp(t);
  shims.enter();
  execFileSync(join(dir, "other"), { env });
  refuses(() => shims.assertNotCalled("tool"), /other with a PATH/);
  execFileSync("tool");
  shims.assertCalled("tool", { times: 1 });
});

test("so does the real command, in a test that gives `env` to other calls", (t) => {
  const { shims } = setUp(t);
  sh(shims, "tool");
  execFileSync("tool");
  shims.assertCalled("tool", { times: 1 });
  refuses(() => shims.assertNotCalled("tool", "delete"), /cannot be proved/);
});

test("an escape fails `close` if the command has a ban, or no rules", (t) => {
  for (const rules of [[{ times: 0 }], []]) {
    const shims = new Sandbox().enter().load({ commands: { tool: rules } });
    spawnSync(join(folder(t, { tool: REAL }), "tool"));
    fails(() => shims.close(), /not the stub/);
  }
});

test("`allowReal` lasts for its function, and for its command alone", async (t) => {
  const { shims, real } = setUp(t);
  assert.equal(String(shims.allowReal("tool", () => execFileSync(real))), "real");
  await shims.allowReal("tool", () => setImmediate().then(() => execa(real)));
  assert.throws(() => shims.allowReal("tool", () => assert.fail("broken")), /broken/);
  shims.assertNotCalled("tool");
  shims.allowReal("other", () => execFileSync(real));
  refuses(() => shims.assertNotCalled("tool"), /not the stub/);
  refuses(() => shims.allowReal("tool"), /a function/);
});

test("what a sandbox starts with its `env` is no escape from another", (t) => {
  const { shims } = setUp(t);
  assert.equal(sh(sandbox(t), "tool").stdout, "real");
  shims.assertNotCalled("tool");
});

test("a sandbox that was left entered does not hide a forgotten `enter`", (t) => {
  sandbox(t).enter().stub("expr");
  const shims = sandbox(t);
  shims.stub("expr");
  spawnSync("expr", ["1"]);
  refuses(() => shims.assertNotCalled("expr"), /call enter\(\)/);
});

test("zx reaches the stub after process.env was replaced", async (t) => {
  const { shims } = setUp(t);
  const first = process.env;
  process.env = { ...first };
  try {
    shims.enter();
    assert.equal((await $`tool`).stdout, "stub");
    shims.close();
  } finally {
    process.env = first;
  }
});

test("execa's `preferLocal` can find a local program first, which is an escape", async (t) => {
  const { shims, real } = setUp(t);
  const cwd = folder(t);
  execSync("mkdir -p node_modules/.bin", { cwd });
  const local = join(cwd, "node_modules/.bin/tool");
  execFileSync("cp", [real, local]);
  shims.enter();
  assert.equal((await execa("tool", { cwd, preferLocal: true })).stdout, "real");
  refuses(() => shims.assertNotCalled("tool"), /cannot be proved/);
  assert.equal((await execa("tool", { cwd, preferLocal: false })).stdout, "stub");
});

for (const [name, start] of Object.entries({
  "the stub": () => spawn("tool"),
  "a shell": () => exec("sleep 0.1; tool"),
  "a script": ({ dir }) => spawn(join(dir, "script")),
})) {
  test(`a check waits for ${name} that the test did not wait for`, async (t) => {
    const world = setUp(t);
    world.shims.enter();
    const child = start(world);
    // On a slow machine the wait ends first, and the check is refused.
    assert.throws(() => world.shims.assertNotCalled("tool"), /tool/);
    await once(child, "close");
  });
}

test("`close` waits too, so a late wrong call fails it", () => {
  const shims = new Sandbox();
  shims.stub("tool", "right");
  exec("tool wrong", { env: shims.env });
  fails(() => shims.close(), /tool wrong/);
});

test("absence is refused while a line that names the command runs", async (t) => {
  const { shims } = setUp(t);
  const child = exec("read answer && tool", { env: shims.env });
  refuses(() => shims.assertNotCalled("tool"), /still running/);
  child.stdin.end();
  await once(child, "close");
  shims.assertNotCalled("tool");
});

test("a ban cannot be proved if such a line outlives the sandbox", async () => {
  const shims = new Sandbox();
  shims.stub("tool", { times: 0 });
  const child = exec("read answer && tool", { env: shims.env });
  try {
    fails(() => shims.close(), /still running/);
  } finally {
    child.stdin.end();
  }
  await once(child, "close");
});

test("a server that keeps running only warns", async (t) => {
  const { shims } = setUp(t);
  const server = spawn(process.execPath, ["-e", "process.stdin.resume()"], { env: shims.env });
  shims.assertNotCalled("tool");
  server.stdin.end();
  await once(server, "close");
  assert.match(warnings.join(), /still running/);
});

/** A script that runs `line` once its stdin is closed. */
function slowScript(t, line) {
  const shims = new Sandbox();
  shims.stub("tool");
  const dir = folder(t, { job: `#!/bin/sh\nread go\n${line}\n` });
  return { shims, child: spawn(join(dir, "job"), { env: shims.env }) };
}

for (const line of ["tool delete", "t=too; ${t}l delete"]) {
  test(`absence is checked again when a slow script has ended: ${line}`, async (t) => {
    const { shims, child } = slowScript(t, line);
    shims.assertNotCalled("tool", "delete");
    child.stdin.end();
    await once(child, "close");
    fails(() => shims.close(), /held only while/);
  });
}

test("a script that the test writes to is checked step by step", async (t) => {
  const { shims, child } = slowScript(t, "tool");
  shims.assertNotCalled("tool");
  child.stdin.end("go\n");
  await once(child, "close");
  shims.close();
  shims.assertCalled("tool");
});

test("absence cannot be proved if a script outlives the sandbox", (t) => {
  const { shims, child } = slowScript(t, "tool");
  t.after(() => child.kill());
  shims.assertNotCalled("tool");
  fails(() => shims.close(), /still running/);
});

test("a job in the background is waited for", (t) => {
  const { shims } = setUp(t);
  spawnSync("sh", ["-c", "(sleep 0.05; tool) &"], { env: shims.env, stdio: "ignore" });
  assert.equal(shims.calls("tool").length, 1);
});

test("the test's own later call refutes nothing", async (t) => {
  const { shims, child } = slowScript(t, "true");
  shims.assertNotCalled("tool");
  child.stdin.end();
  await once(child, "close");
  spawnSync("tool", { env: shims.env });
  shims.close();
  shims.assertCalled("tool", { times: 1 });
});
