// Compiled and never run, as import.mts is.
import { expect } from "@jest/globals";
import { Sandbox } from "cmdshim";
import "cmdshim/jest";

expect(new Sandbox()).toHaveRunInOrder("git commit ...", { command: "git", args: ["push"] });

// @ts-expect-error -- no command
expect(new Sandbox()).toHaveRun();
