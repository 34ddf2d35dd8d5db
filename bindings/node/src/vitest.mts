/** `import "cmdshim/vitest"` adds the matchers and their types. */
import { expect } from "vitest";

import "./index.js";
import { type Matchers as SandboxMatchers, matchers } from "./matchers.js";

declare module "vitest" {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-explicit-any, @typescript-eslint/no-unused-vars -- it must repeat Vitest's declaration
  interface Assertion<T = any> extends SandboxMatchers {}
}

expect.extend(matchers);
