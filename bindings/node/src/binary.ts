import { join } from "node:path";

import { CmdshimError } from "./errors.js";
import { fs } from "./host.js";

/** The path of the binary that was installed with this package. One on PATH may be another version. */
export function binary(): string {
  const system = `${process.platform}-${process.arch}`;
  const path = join(__dirname, "..", "bin", system, "cmdshim");
  if (!fs.existsSync(path)) {
    throw new CmdshimError(
      `this cmdshim package has no binary for ${system}; install it from a git URL, which builds one`,
    );
  }
  return path;
}
