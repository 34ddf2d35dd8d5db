import "cmdshim/vitest";

import { matching, spawning } from "./spawning.mjs";

spawning(test);
matching(test, expect);
