// Measures a whole Node test beside a bare `execFileSync("true")`. Run it with `scripts/bench node`.
import { execFileSync } from "node:child_process";

import { Sandbox } from "cmdshim";

const ROUNDS = 1000;
const WARM_UP = 100;

function wholeTest(answer) {
  const shims = new Sandbox();
  shims.stub("gh", "pr list ...").returns(answer);
  execFileSync("gh", ["pr", "list"], { env: shims.env });
  shims.assertCalled("gh", "pr list", { times: 1 });
  shims.close();
}

const cases = {
  'execFileSync("true")': () => execFileSync("true"),
  "a test: open, stub, call, assert, close": () => wholeTest({ json: [{ number: 7 }] }),
  "the same with a function": () => wholeTest(() => ({ json: [{ number: 7 }] })),
};

/** The median of each case, in milliseconds. They take turns, so that all meet the same load. */
function measure(names) {
  const times = names.map(() => []);
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const [index, name] of names.entries()) {
      const start = performance.now();
      cases[name]();
      if (round >= 0) times[index].push(performance.now() - start);
    }
  }
  return times.map((list) => list.sort((a, b) => a - b)[ROUNDS / 2]);
}

// Worker threads make every later child slower to start, so the function has a run of its own.
const [bare, ...tests] = Object.keys(cases);
console.log(`Node ${process.versions.node}, medians of ${ROUNDS}\n`);
console.log(`| case | ms | ms of ${bare} | ratio |\n|---|---|---|---|`);
for (const name of tests) {
  const [base, time] = measure([bare, name]);
  console.log(`| ${name} | ${[time, base, time / base].map((n) => n.toFixed(2)).join(" | ")} |`);
}
