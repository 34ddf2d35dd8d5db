import { AssertionError } from "node:assert";

/** cmdshim was misused, or could not do its work. A failed check is an `AssertionError`. */
export class CmdshimError extends Error {
  override name = "CmdshimError";
}

/** A function of the public API. Stack traces and origins begin at its caller. */
export type Entry = (...args: never[]) => unknown;

/** The error for a failed check. */
export function failure(report: string, entry: Entry): AssertionError {
  const error = new AssertionError({ message: report, stackStartFn: entry });
  // With these, test runners add a diff of nothing, or show it in place of the report.
  for (const key of ["actual", "expected", "operator"]) Reflect.deleteProperty(error, key);
  return error;
}
