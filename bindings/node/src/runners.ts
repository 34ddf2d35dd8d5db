/**
 * What test runners would hide. They ignore the status of their workers, so a report at exit would fail
 * nothing. Under them, the sandboxes that are still open are verified at the end of each test file.
 */
import { executionAsyncResource } from "node:async_hooks";

import type { Guard } from "./guard/index.js";
import { printError, realProcess } from "./host.js";

type AddHook = (hook: () => void) => void;

export interface Jest {
  afterAll: AddHook;
  expect: { getState(): { currentTestName?: string }; extend(matchers: object): void };
}

type JestHandler = (event: { name: string }, state: { unhandledErrors: unknown[] }) => void;

/** A test, a suite or a file. It has a `result` once it runs. */
interface VitestTask {
  file?: VitestTask;
  result?: object;
}

interface Vitest {
  beforeAll: AddHook;
  afterAll: AddHook;
  /** It came with Vitest 4.1. */
  TestRunner?: { getSuiteHooks(file: VitestTask): { afterAll: (() => void)[] } };
}

const JEST_HANDLERS = Symbol.for("EVENT_HANDLERS");

const globals = globalThis as Partial<Jest> & {
  // Vitest keeps its exports here. To import it, this package would have to load asynchronously.
  __vitest_index__?: Vitest;
  __vitest_worker__?: { current?: VitestTask };
  [JEST_HANDLERS]?: JestHandler[];
  // Of Mocha's two styles. `xspecify` tells its `after` from another runner's.
  after?: AddHook;
  xspecify?: unknown;
  suiteTeardown?: AddHook;
};

/** The sandboxes that are not yet closed. */
export const open = new Map<{ verify(): void }, Guard>();

/** For each test file that has the hook, something that the runner makes anew for each. */
const hooked = new WeakSet<object>();

const underJest = findJest();

/** Call it at each sign of use, since a runner may load this package once for many files. */
export function verifyAfterThisFile(): void {
  const afterMocha = globals.xspecify ? globals.after : globals.suiteTeardown;
  if (globals.__vitest_index__) hookVitest(globals.__vitest_index__);
  else if (underJest) hookJest(underJest);
  else if (afterMocha) hookMocha(afterMocha);
}

function isNewFile(token: object): boolean {
  const isNew = !hooked.has(token);
  hooked.add(token);
  return isNew;
}

function hookVitest({ beforeAll, afterAll, TestRunner }: Vitest): void {
  const task = globals.__vitest_worker__?.current;
  const file = task?.file ?? task;
  if (!file || !isNewFile(file)) return;
  // Hooks run from the last to the first, so this one follows those that close sandboxes.
  const add = () => void TestRunner?.getSuiteHooks(file).afterAll.unshift(verifyOpenSandboxes);
  if (file.result) add();
  else if (TestRunner) beforeAll(add);
  else afterAll(verifyOpenSandboxes);
}

function hookJest({ afterAll, expect }: Jest): void {
  if (!isNewFile(globals)) return;
  const finish = () => {
    try {
      verifyOpenSandboxes();
    } finally {
      // The next file may run in this thread, and what it starts is no concern of these.
      for (const guard of open.values()) guard.stop();
    }
  };
  // A handler runs after every hook, and can be added from inside a test. Jest 29 has only hooks.
  const handlers = globals[JEST_HANDLERS];
  if (handlers) {
    handlers.push(({ name }, { unhandledErrors }) => {
      try {
        if (name === "run_finish") finish();
      } catch (error) {
        unhandledErrors.push(error);
      }
    });
  } else if (expect.getState().currentTestName === undefined) {
    afterAll(finish);
  }
}

function hookMocha(after: AddHook): void {
  if (!isNewFile(after)) return;
  // A hook that is added while tests run goes to the root suite, behind all others.
  after(() => {
    after(verifyOpenSandboxes);
  });
}

export function findJest(): Jest | undefined {
  if (process.env.JEST_WORKER_ID === undefined) return undefined;
  if (globals.afterAll) return globals as Jest;
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Jest answers this name itself
    return require("@jest/globals") as Jest;
  } catch {
    // This is a program that a test started, and it inherited the variable.
    return undefined;
  }
}

/** It does not close them: a hook that runs later would then reach the real commands. */
function verifyOpenSandboxes(): void {
  const errors: unknown[] = [];
  for (const sandbox of open.keys()) {
    try {
      sandbox.verify();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 1) throw new AggregateError(errors, errors.map(String).join("\n\n"));
  if (errors.length > 0) throw errors[0];
}

/**
 * Prints a report that is about to be thrown where it may never be shown. If the test's body has
 * thrown too, `using` wraps both errors in one that runners do not open, and node:test drops the
 * error of a hook.
 */
export function showIfHidden(report: string, by: "using" | "close"): void {
  if (by === "using" || mayFollowFailedNodeTest()) printError(report);
}

function mayFollowFailedNodeTest(): boolean {
  const { moduleLoadList = [] } = realProcess as { moduleLoadList?: string[] };
  if (!moduleLoadList.includes("NativeModule internal/test_runner/test")) return false;
  // The test expects this failure.
  if (new Error().stack?.includes("node:assert")) return false;
  // After an `await`, nothing tells a test's body from its hook.
  const running = executionAsyncResource() as { getRunArgs?(): { ctx?: { error?: unknown } } };
  return running.constructor.name !== "Test" && running.getRunArgs?.().ctx?.error !== null;
}
