//! What a call costs, as ratios within one interleaved run. `scripts/bench` runs this with its peers.
//!
//! Arguments: `--quick` for logs a tenth the size; `peer:LABEL=PATH` for another tool's stub;
//! `build:LABEL=PATH` for another build of cmdshim; `only:GROUP,GROUP` for some of the groups that `main` names.

mod interception;
mod lines;
mod measure;
mod profiles;
mod rules;
mod sweeps;

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, thread};

use measure::{Bench, Case, Program};
use serde_json::{Value, json};

const CMDSHIM: &str = env!("CARGO_BIN_EXE_cmdshim");
const CALL: [&str; 6] = ["get", "pods", "-n", "prod", "-o", "json"];
const BASE: &str = "cmdshim, 10 rules";

/// The stub that people write by hand, with a log of its calls.
const SH_STUB: &str = r#"#!/bin/sh
echo "$*" >>"$0.log"
case "$*" in
"get pods -n prod -o json") echo ok ;;
*) exit 1 ;;
esac
"#;

fn main() -> io::Result<()> {
    // `cargo test --all-targets` starts this too, and does not want minutes of timing.
    if !env::args().any(|arg| arg == "--bench") {
        return Ok(());
    }
    let scratch = tempfile::tempdir()?;
    let (bench, place) = (&mut Bench::default(), &Place(scratch.path().into()));
    let logged = if env::args().any(|arg| arg == "--quick") { 10_000 } else { 100_000 };

    let only = env::args().find_map(|arg| Some(arg.strip_prefix("only:")?.to_owned()));
    let wanted = |group: &str| only.as_ref().is_none_or(|only| only.split(',').any(|name| name == group));

    one_call(bench, place)?;
    if wanted("rules") {
        many_rules(bench, place)?;
        features(bench, place)?;
        rules::add(bench, place)?;
    }
    if wanted("profiles") {
        profiles::add(bench, place)?;
    }
    if wanted("interception") {
        interception::add(bench, place)?;
    }
    if wanted("lines") {
        lines::add(bench, place)?;
    }
    if wanted("sweeps") {
        sweeps::add(bench, place)?;
    }
    if wanted("logs") {
        long_logs(bench, place, logged)?;
    }
    bench.run()
}

fn one_call(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let truth = which::which("true").map_err(io::Error::other)?;
    bench.add(Case::new("true", Program::new(&truth, &CALL)));
    bench.add(Case::new(BASE, place.stub(CMDSHIM, "base", &ten_rules(), &CALL)?).against("true", Some(1.2)));

    let sh = place.0.join("sh-stub");
    fs::write(&sh, SH_STUB)?;
    fs::set_permissions(&sh, fs::Permissions::from_mode(0o755))?;
    let sh_stub = "/bin/sh stub that logs";
    bench.add(Case::new(sh_stub, Program::new(sh, &CALL)).against("true", None));
    let call = place.stub(CMDSHIM, "beside-sh", &ten_rules(), &CALL)?;
    bench.add(Case::new("a call, beside the /bin/sh stub", call).against(sh_stub, Some(1.0)));

    for (index, arg) in env::args().enumerate() {
        match arg.split_once(':').and_then(|(kind, rest)| Some((kind, rest.split_once('=')?))) {
            Some(("peer", (label, path))) => {
                bench.add(Case::new(label, Program::new(path, &CALL)).against("true", None).slow())
            }
            Some(("build", (label, path))) => {
                let program = place.stub(path, &format!("build-{index}"), &ten_rules(), &CALL)?;
                bench.add(Case::new(format!("cmdshim, {label}"), program).against("true", None));
            }
            _ => {}
        }
    }
    let fixture = place.0.join("base.json");
    let run = Program::new(CMDSHIM, &["run", "-f", &fixture.to_string_lossy(), "--", "true"]);
    bench.add(Case::new("cmdshim run -f small.json -- true", run).against("true", None));
    Ok(())
}

fn many_rules(bench: &mut Bench, place: &Place) -> io::Result<()> {
    let others =
        (1..10_000).map(|n| json!({ "args": format!("get pods -n team-{n} -o json"), "stdout": "no\n" }));
    let program = place.stub(CMDSHIM, "rules", &behind(others, answer()), &CALL)?;
    bench.add(Case::new("last of 10,000 rules", program).against(BASE, Some(1.5)));

    let sequence = json!({ "args": CALL.join(" "), "sequence": vec!["ok\n"; 10_000], "then": "repeat" });
    let program = place.stub(CMDSHIM, "sequence", &behind(nine_others(), sequence), &CALL)?;
    repeat(&program, 10_000);
    bench.add(Case::new("last of 10,000 sequence entries", program).against(BASE, Some(1.5)));
    Ok(())
}

fn features(bench: &mut Bench, place: &Place) -> io::Result<()> {
    // These differ only inside their regex, so the index of rules cannot skip any of them.
    let with_regex = |regex: &str| json!(["get", "pods", "-n", { "regex": regex }, "-o", "json"]);
    let regexes =
        || (0..100).map(|n| json!({ "args": with_regex(&format!(r"\w+-{n}(-canary)?")), "stdout": "no\n" }));
    let rules = [
        ("regex rule behind 100 others", json!({ "args": with_regex(r"pro\w+"), "stdout": "ok\n" })),
        (
            "template behind 100 regex rules",
            json!({ "args": "get pods -n <ns> -o json", "stdout": "{{ ns }}\n", "template": true }),
        ),
        (
            "regex capture in a template, likewise",
            json!({ "args": with_regex(r"(?<ns>pro\w+)"), "stdout": "{{ ns }}\n", "template": true }),
        ),
    ];
    for (index, (label, rule)) in rules.into_iter().enumerate() {
        let program = place.stub(CMDSHIM, &format!("regex-{index}"), &behind(regexes(), rule), &CALL)?;
        bench.add(Case::new(label, program).against(BASE, Some(1.5)));
    }

    let mut fixture = ten_rules();
    fixture["profiles"] = json!({ "kubectl": "kubectl" });
    let program = place.stub(CMDSHIM, "profile", &fixture, &["--namespace=prod", "get", "pods", "-ojson"])?;
    bench.add(Case::new("kubectl's profile", program).against(BASE, Some(1.1)));

    let body = place.0.join("body");
    io::copy(&mut io::repeat(b'x').take(100_000_000), &mut File::create(&body)?)?;
    let cat = Program::new(which::which("cat").map_err(io::Error::other)?, &[&body.to_string_lossy()]);
    bench.add(Case::new("cat of 100 MB into a pipe", cat.piped()).slow());
    let program =
        place.stub(CMDSHIM, "large", &behind(nine_others(), json!({ "stdout_file": body })), &CALL)?;
    bench.add(
        Case::new("100 MB body into a pipe", program.piped())
            .against("cat of 100 MB into a pipe", Some(1.2))
            .slow(),
    );
    Ok(())
}

fn long_logs(bench: &mut Bench, place: &Place, calls: usize) -> io::Result<()> {
    let grown = |name: &str, calls| -> io::Result<Program> {
        eprintln!("making {calls} calls");
        let program = place.stub(CMDSHIM, name, &ten_rules(), &CALL)?;
        repeat(&program, calls);
        Ok(program)
    };
    bench.add(
        Case::new(format!("after {calls} logged calls"), grown("used", calls)?).against(BASE, Some(1.1)),
    );
    grown("short", calls)?;
    grown("long", 10 * calls)?;
    for reader in ["verify", "calls"] {
        let read =
            |name: &str| Program::new(CMDSHIM, &[reader, "--dir", &place.0.join(name).to_string_lossy()]);
        let short = format!("{reader} on {calls} calls");
        bench.add(Case::new(&short, read("short")).rare());
        bench.add(
            Case::new(format!("{reader} on {} calls", 10 * calls), read("long"))
                .against(&short, Some(12.0))
                .rare(),
        );
    }
    Ok(())
}

struct Place(PathBuf);

impl Place {
    /// Starts a sandbox, and returns a call to its `kubectl`.
    fn stub(
        &self,
        cmdshim: impl AsRef<Path>,
        name: &str,
        fixture: &Value,
        args: &[&str],
    ) -> io::Result<Program> {
        let (dir, file) = (self.0.join(name), self.0.join(format!("{name}.json")));
        fs::write(&file, fixture.to_string())?;
        Program::new(
            cmdshim.as_ref(),
            &["start", "-f", &file.to_string_lossy(), "--dir", &dir.to_string_lossy()],
        )
        .time();
        Ok(Program::new(dir.join("bin/kubectl"), args))
    }
}

fn answer() -> Value {
    json!({ "args": "get pods -n <ns> -o json", "stdout": "ok\n" })
}

fn nine_others() -> impl Iterator<Item = Value> {
    let kinds =
        ["nodes", "services", "jobs", "secrets", "events", "roles", "leases", "ingresses", "endpoints"];
    kinds.into_iter().map(|kind| json!({ "args": format!("get {kind} -n <ns> -o json"), "stdout": "no\n" }))
}

fn ten_rules() -> Value {
    behind(nine_others(), answer())
}

fn behind(others: impl Iterator<Item = Value>, last: Value) -> Value {
    json!({ "commands": { "kubectl": others.chain([last]).collect::<Vec<_>>() } })
}

fn repeat(program: &Program, calls: usize) {
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| (0..calls / 2).map(|_| program.time()).sum::<Duration>());
        }
    });
}
