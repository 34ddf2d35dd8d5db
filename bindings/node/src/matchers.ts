/** Matchers for `expect.extend`. Each shows the engine's report. */
import * as claims from "./claims.js";
import type { CallOptions, Claim, Query, Selector } from "./claims.js";
import { CmdshimError } from "./errors.js";
import { Sandbox } from "./sandbox.js";

export interface Matchers<R = void> {
  /** As `assertCalled`. After `.not`, as `assertNotCalled`. */
  toHaveRun(command: string, ...selector: Selector<CallOptions>): R;
  /** As `assertInOrder`. */
  toHaveRunInOrder(...calls: Query[]): R;
  /** As `assertSnapshot`. */
  toMatchCallSnapshot(file: string | URL): R;
}

interface Context {
  isNot?: boolean;
}

interface Result {
  pass: boolean;
  message: () => string;
}

/** With `.not`, `claim` is already the opposite one, so that the engine explains that too. */
function judge({ isNot = false }: Context, received: unknown, claim: Claim): Result {
  if (!(received instanceof Sandbox)) throw new CmdshimError("this matcher takes a Sandbox");
  const report = received.judge(claim);
  return { pass: (report === null) !== isNot, message: () => report ?? "" };
}

/** "Not exactly twice" and "not in this order" are true of too many wrong runs. */
function refuseNot({ isNot }: Context, what: string): void {
  if (isNot) throw new CmdshimError(`.not cannot go with ${what}; say which calls you expect`);
}

export const matchers = {
  toHaveRun(this: Context, received: unknown, command: string, ...selector: Selector<CallOptions>) {
    for (const key of Object.keys(claims.select(selector))) {
      if (["times", "atLeast", "atMost", "last", "nth"].includes(key)) refuseNot(this, key);
    }
    return judge(
      this,
      received,
      (this.isNot ? claims.notCalled : claims.called)(command, selector),
    );
  },

  toHaveRunInOrder(this: Context, received: unknown, ...calls: Query[]) {
    refuseNot(this, "toHaveRunInOrder");
    return judge(this, received, claims.inOrder(calls));
  },

  toMatchCallSnapshot(this: Context, received: unknown, file: string | URL) {
    refuseNot(this, "toMatchCallSnapshot");
    return judge(this, received, claims.snapshot(file));
  },
};
