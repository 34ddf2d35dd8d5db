// Pushes the current branch, and opens a pull request unless it has one.
import { execFileSync } from "node:child_process";

const run = (command, args, input) =>
  execFileSync(command, args, { input, encoding: "utf8", stdio: "pipe" }).trim();

export function openPullRequest(title, body) {
  const branch = run("git", ["branch", "--show-current"]);
  if (branch === "main") throw new Error("make a branch first");
  run("git", ["push", "--set-upstream", "origin", branch]);

  const [existing] = JSON.parse(run("gh", ["pr", "list", "--head", branch, "--json", "url"]));
  return existing?.url ?? run("gh", ["pr", "create", "--title", title, "--body-file", "-"], body);
}
