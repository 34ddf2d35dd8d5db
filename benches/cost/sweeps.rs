//! The cost of a sweep, against as many plain runs as it makes.

use std::{fs, io};

use serde_json::json;

use super::measure::{Case, Program};
use super::{Bench, CMDSHIM, Place};

const CALLS: usize = 20;

pub fn add(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let folder = place.0.join("sweep");
    fs::create_dir(&folder)?;
    let calls: String = (0..CALLS).map(|n| format!("kubectl get pod {n}\n")).collect();
    // It ignores every failure, so each run is as long as the good one: the worst case for a sweep.
    fs::write(folder.join("deploy.sh"), calls + "exit 0\n")?;
    let rules = json!({ "commands": { "kubectl": { "get pod *": { "stdout": "ok\n", "may_fail": true } } } });
    fs::write(folder.join("cluster.json"), rules.to_string())?;

    let repeated = |times: usize, subcommand: &str| {
        let line = format!("\"$0\" {subcommand} -f cluster.json -- bash deploy.sh\n");
        let script = format!("cd \"$1\"\n{}", line.repeat(times));
        Program::new("/bin/sh", &["-ec", &script, CMDSHIM, &folder.to_string_lossy()])
    };
    let (plain, sweep) =
        (format!("{} plain runs of {CALLS} calls", CALLS + 1), format!("sweep of {CALLS} calls"));
    bench.add(Case::new(&plain, repeated(CALLS + 1, "run")).rare());
    bench.add(Case::new(&sweep, repeated(1, "sweep")).against(&plain, Some(1.2)).rare());
    let copied = format!("{sweep}, --copy");
    bench.add(Case::new(&copied, repeated(1, "sweep --copy")).against(&plain, Some(1.2)).rare());
    let parallel = Case::new(format!("{copied} --jobs 2"), repeated(1, "sweep --copy --jobs 2"));
    bench.add(parallel.against(&copied, Some(0.6)).rare());
    Ok(())
}
