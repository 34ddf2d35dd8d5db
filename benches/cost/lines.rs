//! The cost of lines and of coverage, on a script that does nothing but call a stub.

use std::{fs, io};

use super::measure::{Case, Program};
use super::{Bench, CMDSHIM, Place};

const CALLS: usize = 200;

pub fn add(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let path = |name: &str| place.0.join(name).to_string_lossy().into_owned();
    let (script, fixture, lcov) = (path("lines.sh"), path("lines.json"), path("lines.info"));
    fs::write(&script, (0..CALLS).map(|n| format!("kubectl get pod {n}\n")).collect::<String>())?;
    fs::write(&fixture, r#"{ "commands": { "kubectl": { "get pod *": "ok\n" } } }"#)?;
    let run = |flags: &[&str]| {
        Program::new(CMDSHIM, &[&["run", "-f", &fixture], flags, &["--", "bash", &script]].concat())
    };
    let plain = format!("a script of {CALLS} calls");
    bench.add(Case::new(&plain, run(&[])).rare());
    bench.add(Case::new(format!("{plain}, --lines"), run(&["--lines"])).against(&plain, Some(1.3)).rare());
    bench.add(
        Case::new(format!("{plain}, --coverage"), run(&["--coverage", &lcov])).against(&plain, None).rare(),
    );
    Ok(())
}
