//! Random command lines, judged by the real tool's parser and by `spec`. The two must agree.
//!
//! The lines are made from the names that the tool itself lists, with no knowledge of their arity.
//! Each tool runs with no network and an empty home, and is asked in a way that stops at parsing.

mod cobra;
mod git;

use std::process::Command;

use serde_json::json;

use crate::profiles::Profiled;
use crate::support::{Scratch, long};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Accepted,
    Refused,
}

/// A real tool's parser.
trait Oracle {
    /// The flags that the tool lists for a subcommand.
    fn names(&self, route: &[&str]) -> Vec<String>;

    /// `None` if the tool stopped for another reason, such as a bad value.
    fn judge(&self, line: &Line) -> Option<Verdict>;
}

struct Line {
    route: Vec<&'static str>,
    /// The arguments up to the last word of the route, and those after it.
    head: Vec<String>,
    tail: Vec<String>,
}

/// A folder in which real tools can reach nothing.
struct Isolated(Scratch);

impl Isolated {
    fn with(tools: &[&str]) -> Option<Self> {
        let t = Scratch::new();
        (t.has(tools) && t.has(&["unshare"]) && t.can("unshare -rn true")).then_some(Self(t))
    }

    fn command(&self, tool: &str) -> Command {
        let mut command = self.0.command("unshare");
        command.args(["-rn", tool]);
        command
    }

    /// What the command prints, on either stream.
    fn output(&self, command: &mut Command) -> String {
        let outcome = self.0.run(command);
        String::from_utf8_lossy(&[&outcome.stderr[..], &outcome.stdout[..]].concat()).into_owned()
    }
}

/// Seeded random numbers.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// One of the flags, in a spelling that may or may not suit it.
    fn flag(&mut self, names: &[String]) -> Vec<String> {
        let shorts: Vec<_> = names.iter().filter(|name| name.len() == 2).collect();
        let name =
            if !shorts.is_empty() && self.below(3) == 0 { *self.pick(&shorts) } else { self.pick(names) };
        let word = match (self.below(14), name.strip_prefix("--")) {
            (0..4, _) => return vec![name.clone(), "1".into()],
            (4..6, _) => format!("{name}=1"),
            (6, Some(stem)) => format!("--{}", stem.replace('-', "_")),
            (7, Some(stem)) => format!("--no-{}", stem.trim_start_matches("no-")),
            (8, Some(stem)) if stem.len() > 5 => name[..name.len() - 1].into(),
            (9, Some(_)) => format!("{name}zz"),
            (6..8, None) => format!("{name}1"),
            (8..10, None) => format!("{name}{}", &self.pick(&shorts)[1..]),
            _ => name.clone(),
        };
        vec![word]
    }

    fn line(&mut self, route: &[&'static str], names: &[String], early: &[&str]) -> Line {
        let mut head: Vec<String> = route.iter().map(|&word| word.into()).collect();
        let before = match self.below(8) {
            0 => Some((self.below(route.len()), self.flag(names))),
            1 => Some((0, self.pick(early).split(' ').map(Into::into).collect())),
            _ => None,
        };
        if let Some((place, words)) = before {
            head.splice(place..place, words);
        }
        let mut tail: Vec<_> = (0..=self.below(3)).map(|_| self.flag(names)).collect();
        tail.insert(self.below(tail.len() + 1), vec!["1".into()]);
        Line { route: route.into(), head, tail: tail.concat() }
    }
}

/// `routes` are separated by commas. `early` holds flags to try before the subcommand.
fn agree(profile: &str, oracle: &impl Oracle, routes: &'static str, early: &[&str]) {
    let tool = Profiled::new(json!({"use": profile, "spec": true}), json!({"...": ""}));
    let routes: Vec<Vec<_>> = routes.split(',').map(|route| route.split_whitespace().collect()).collect();
    let names: Vec<_> = routes.iter().map(|route| oracle.names(route)).collect();
    let total = if long() { 2000 } else { 150 };
    let (mut dice, mut verdicts, mut disputes) = (Dice(4), Vec::new(), Vec::new());
    for index in (0..routes.len()).cycle().take(total) {
        assert!(!names[index].is_empty(), "{profile} lists no flags for {:?}", routes[index]);
        let line = dice.line(&routes[index], &names[index], early);
        let Some(verdict) = oracle.judge(&line) else { continue };
        let args = [line.head, line.tail].concat();
        let outcome = tool.call_with(args.iter().map(|arg| &**arg));
        if outcome.status.success() != (verdict == Verdict::Accepted) {
            disputes.push(format!("{verdict:?} by the tool only: {profile} {}", args.join(" ")));
        }
        verdicts.push(verdict);
    }
    let accepted = verdicts.iter().filter(|&&verdict| verdict == Verdict::Accepted).count();
    let refused = verdicts.len() - accepted;
    println!(
        "{profile}: of {total} lines, {accepted} accepted, {refused} refused, {} disputed",
        disputes.len()
    );
    assert!(disputes.is_empty(), "{}", disputes.join("\n"));
    assert!(accepted.min(refused) >= total / 6, "the tool judged too few lines to prove anything");
}
