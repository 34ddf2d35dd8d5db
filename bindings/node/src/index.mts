/** The entry for `import`. It shares its classes and sandboxes with the one for `require`. */
export { CmdshimError, Sandbox, sweep } from "./index.js";
export type * from "./index.js";
