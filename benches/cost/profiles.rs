//! The cost of profiles: one call, with and without its tool's profile, and the cost of a load.

use std::io;

use serde_json::{Value, json};

use super::measure::{Case, Program};
use super::{Bench, CMDSHIM, Place};

/// A profile, a call, and how the nine rules in front of its own start.
const CALLS: [(&str, &str, &str); 4] = [
    ("git", "-C repo log --oneline -5 --no-merges main", "log --oneline"),
    ("docker", "compose -f a.yml up -d --no-build web", "compose up -d"),
    ("aws", "ec2 describe-instances --instance-ids a b --region r", "ec2 describe-instances --region"),
    ("curl", "-fsSL -X POST -H a:b --data x https://example.com", "-fsSL"),
];

pub fn add(bench: &mut Bench, place: &Place) -> io::Result<()> {
    for (name, call, other) in CALLS {
        let args: Vec<_> = call.split(' ').collect();
        let patterns = (0..9).map(|n| format!("{other} other-{n}")).chain([call.into()]);
        let rules: Vec<Value> = patterns.map(|args| json!({ "args": args, "stdout": "ok\n" })).collect();
        let mut fixture = json!({ "commands": { "kubectl": rules } });

        let plain = format!("{name} call, no profile");
        bench.add(Case::new(&plain, place.stub(CMDSHIM, &format!("{name}-plain"), &fixture, &args)?));
        fixture["profiles"] = json!({ "kubectl": { "use": name, "spec": true } });
        let program = place.stub(CMDSHIM, &format!("{name}-profile"), &fixture, &args)?;
        bench.add(Case::new(format!("{name}'s profile"), program).against(&plain, Some(1.1)));
    }

    let check = |name: &str| Program::new(CMDSHIM, &["check", &place.0.join(name).to_string_lossy()]);
    let plain = "check of a fixture, no profile";
    bench.add(Case::new(plain, check("git-plain.json")).slow());
    for name in ["aws", "git"] {
        let program = check(&format!("{name}-profile.json"));
        bench.add(Case::new(format!("check with {name}'s profile"), program).against(plain, None).slow());
    }
    Ok(())
}
