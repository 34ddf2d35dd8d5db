/** `import "cmdshim/jest"` adds the matchers and their types. */
/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-namespace -- these must repeat Jest's declarations */
import type {} from "expect";

import { CmdshimError } from "./errors.js";
import "./index.js";
import { type Matchers as SandboxMatchers, matchers } from "./matchers.js";
import { findJest, type Jest } from "./runners.js";

// For `@types/jest`.
declare global {
  namespace jest {
    interface Matchers<R> extends SandboxMatchers<R> {}
  }
}

// For `@jest/globals`.
declare module "expect" {
  interface Matchers<R> extends SandboxMatchers<R> {}
}

const expect = findJest()?.expect ?? (globalThis as Partial<Jest>).expect;
if (!expect) throw new CmdshimError("cmdshim/jest works only under Jest");
expect.extend(matchers);
