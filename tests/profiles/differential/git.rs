//! git. It stops at the first flag that it does not know, so one at the end tells how far it came.

use serde_json::Value;

use super::{Isolated, Line, Oracle, Verdict, agree};
use crate::support::REPO;

const LAST: &str = "--zz-last";

const COMPLAINTS: [&str; 10] = [
    "unknown option",
    "unknown switch",
    "unrecognized argument",
    "invalid option",
    "ambiguous option",
    "requires a",
    "takes no value",
    "isn't available",
    "did you mean `--",
    "is not a git command",
];

struct Git(Isolated);

impl Git {
    /// The first line that git prints.
    fn complaint<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> String {
        let said = self.ask(args);
        said.lines().find(|line| !line.starts_with("warning")).unwrap_or_default().into()
    }

    fn ask<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> String {
        let mut command = self.0.command("git");
        command.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_EDITOR", "true");
        self.0.output(command.args(args))
    }

    /// Nothing lists the flags of log and diff. These are the profile's that this version has.
    fn history_names(&self, name: &str) -> Vec<String> {
        let profile = std::fs::read_to_string(format!("{REPO}/shims/git.json")).unwrap();
        let profile: Value = serde_json::from_str(&profile).unwrap();
        let keys = profile["subcommands"][name]["flags"].as_object().unwrap().keys();
        let listed: Vec<_> = keys.flat_map(|key| key.split(' ')).collect();
        let is_known = |flag: &&&str| !self.complaint([name, flag, LAST]).ends_with(&format!(": {flag}"));
        let known: Vec<_> = listed.iter().filter(is_known).map(|&flag| flag.to_owned()).collect();
        assert!(known.len() * 10 > listed.len() * 9, "git {name} lacks too many of the profile's flags");
        known
    }
}

impl Oracle for Git {
    fn names(&self, route: &[&str]) -> Vec<String> {
        if let [name @ ("log" | "diff")] = route {
            return self.history_names(name);
        }
        let longs = self.ask([route, &["--git-completion-helper-all"]].concat());
        let longs = longs.split_whitespace().take_while(|&name| name != "--");
        let help = self.ask([route, &["-h"]].concat());
        let shorts = help.lines().filter_map(|line| line.strip_prefix("    ")?.get(..2));
        let shorts = shorts.filter(|name| name.starts_with('-') && *name != "--");
        longs.map(|name| name.trim_end_matches('=')).chain(shorts).map(Into::into).collect()
    }

    fn judge(&self, line: &Line) -> Option<Verdict> {
        let args = || line.head.iter().chain(&line.tail).map(|arg| &**arg);
        let complains = |said: &str| COMPLAINTS.iter().any(|complaint| said.contains(complaint));
        let said = self.complaint(args().chain([LAST]));
        match (complains(&said), said.contains(&LAST[2..])) {
            (true, true) => Some(Verdict::Accepted),
            (true, false) => Some(Verdict::Refused),
            // The last flag may have taken the unknown one for its value.
            (false, _) => self.complaint(args()).contains("requires a value").then_some(Verdict::Refused),
        }
    }
}

#[test]
fn git_and_its_profile_accept_the_same_lines() {
    let Some(git) = Isolated::with(&["git"]).map(Git) else { return };
    // The lines use `1` as a value and as a positional, so it has to be a revision too.
    git.ask(["init"]);
    git.ask("-c user.name=a -c user.email=a@example.com commit --allow-empty -m first".split(' '));
    git.ask(["tag", "1"]);
    let routes =
        "add, branch, checkout, clone, commit, describe, diff, fetch, log, ls-files, merge, pull, push,
        rebase, reset, status, switch, tag, remote add, stash push, worktree add";
    agree("git", &git, routes, &["-C .", "-C.", "-c a.b=1", "-P", "-Pp", "--no-page", "--git-dir=.git"]);
}
