import { test } from "node:test";

import { spawning } from "./spawning.mjs";

spawning(test);
