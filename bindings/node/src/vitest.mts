/** `import "cmdshim/vitest"` adds the matchers and their types. */
import { expect } from "vitest";

import "./index.js";
import { type Matchers as SandboxMatchers, matchers } from "./matchers.js";

declare module "vitest" {
  // Its type parameters differ between versions of Vitest. They have defaults, so they can be left out.
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it adds to Vitest's declaration
  interface Assertion extends SandboxMatchers {}
}

expect.extend(matchers);
