/**
 * Jest and Vitest ignore the status of their workers, so a report at exit would fail nothing. Under
 * them, the sandboxes that are still open are verified at the end of each test file.
 */
import { open } from "./sandbox.js";

interface Runner {
  afterAll: (hook: () => void) => void;
  expect: { getState: () => { currentTestName?: string } };
}

/** It does not close them: a hook that runs later would then reach the real commands. */
function verifyOpenSandboxes(): void {
  const errors: unknown[] = [];
  for (const sandbox of open) {
    try {
      sandbox.verify();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 1) throw new AggregateError(errors, errors.map(String).join("\n\n"));
  if (errors.length > 0) throw errors[0];
}

function findRunner(): Runner | undefined {
  // Vitest keeps its exports here. To import it, this package would have to load asynchronously.
  const { __vitest_index__: vitest } = globalThis as { __vitest_index__?: Runner };
  if (vitest) return vitest;
  const isJest = process.env.JEST_WORKER_ID !== undefined && "afterAll" in globalThis;
  return isJest ? (globalThis as unknown as Runner) : undefined;
}

export function verifyAfterEachFile(): void {
  const runner = findRunner();
  // A hook cannot be added from inside a test.
  if (runner?.expect.getState().currentTestName === undefined)
    runner?.afterAll(verifyOpenSandboxes);
}
