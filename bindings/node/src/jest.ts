/** `import "cmdshim/jest"` adds the matchers and their types. */
/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-namespace -- these must repeat Jest's declarations */
import type {} from "expect";

import "./index.js";
import { type Matchers as SandboxMatchers, matchers } from "./matchers.js";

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

declare const expect: { extend(matchers: object): void };

expect.extend(matchers);
