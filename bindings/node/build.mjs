// Builds the package: npm runs this for a git URL, and before it packs.
//
// CMDSHIM_BINARIES names a folder of built binaries, as SYSTEM/cmdshim, such as linux-x64/cmdshim.
// Without it, Cargo builds the one for this system.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath, URL } from "node:url";

const here = fileURLToPath(new URL(".", import.meta.url));
const bin = join(here, "bin");

/** @returns {string} the path of the binary */
function buildWithCargo() {
  const args = "build --release --locked --message-format=json-render-diagnostics".split(" ");
  try {
    const messages = execFileSync("cargo", args, {
      cwd: here,
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
    });
    const [, path] = /"executable":("(?:[^"\\]|\\.)*")/.exec(messages) ?? [];
    return String(JSON.parse(String(path)));
  } catch (cause) {
    throw new Error("cmdshim needs Rust to build; a release's tarball does not", { cause });
  }
}

for (const folder of [bin, join(here, "dist")]) rmSync(folder, { recursive: true, force: true });

const built = process.env.CMDSHIM_BINARIES;
if (built) cpSync(built, bin, { recursive: true, dereference: true });
else cpSync(buildWithCargo(), join(bin, `${process.platform}-${process.arch}`, "cmdshim"));
for (const system of readdirSync(bin)) chmodSync(join(bin, system, "cmdshim"), 0o755);

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--project", here], { stdio: "inherit" });

// TypeScript refuses this mark of private fields under the default target of `--module commonjs`.
for (const name of readdirSync(join(here, "dist"), { recursive: true })) {
  const file = join(here, "dist", name);
  if (!name.endsWith(".d.ts")) continue;
  writeFileSync(file, readFileSync(file, "utf8").replace(/^ *#private;\n/gm, ""));
}
