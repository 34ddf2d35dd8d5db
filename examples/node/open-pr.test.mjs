// Run with `node --test`, once cmdshim is installed.
import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";

import { Sandbox } from "cmdshim";

import { openPullRequest } from "./open-pr.mjs";

let shims;

beforeEach(() => {
  shims = new Sandbox().enter();
  shims.stub("git", "branch --show-current").returns("fix-login\n");
  shims.stub("git", "push ...");
  shims.stub("gh", "pr list ...").returns({ json: [] });
});

afterEach(() => shims.close());

test("the branch is pushed, and then a pull request is opened", () => {
  shims.stub("gh", "pr create ...", { read_stdin: true }).returns("https://example.com/pull/8\n");

  assert.equal(openPullRequest("Fix login", "Fixes #12"), "https://example.com/pull/8");

  shims.assertInOrder("git push ... fix-login", "gh pr create ...");
  shims.assertCalled("gh", "pr create --title 'Fix login' ...", { stdin: "Fixes #12" });
});

test("a branch that has a pull request gets no second one", () => {
  shims
    .stub("gh", "pr list --head <branch> ...")
    .returns((call, { branch }) => ({ json: [{ url: `https://example.com/${branch}` }] }));

  assert.equal(openPullRequest("Fix login", ""), "https://example.com/fix-login");

  shims.assertNotCalled("gh", "pr create ...");
});

test("nothing is opened if the push is refused", () => {
  shims.stub("git", "push ...").returns({ stderr: "rejected\n", exit: 1 });

  assert.throws(() => openPullRequest("Fix login", ""), /rejected/);

  shims.assertNotCalled("gh");
});
