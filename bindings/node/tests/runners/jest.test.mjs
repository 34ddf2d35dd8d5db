import "cmdshim/jest";

import { matching, spawning } from "./spawning.mjs";

spawning(test);
matching(test, expect);
