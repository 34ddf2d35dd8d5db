//! In each test `tool` is stubbed, and a real one at `$REAL` leaves the file `reached` if it runs.

mod calls;
mod lookups;
mod only;
mod processes;
mod refusals;
mod scripts;

use std::fs;
use std::ops::Deref;
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{CMDSHIM, Outcome, REPO, Scratch};

const STUB: &str = r#"{"commands": {"tool": {"...": "stub\n"}}}"#;
const NO_STUBS: &str = r#"{"commands": {}}"#;

struct Host(Scratch);

impl Deref for Host {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.0
    }
}

impl Host {
    fn new() -> Self {
        Self::with(STUB)
    }

    fn with(fixture: &str) -> Self {
        let t = Scratch::new();
        let real = format!("#!/bin/sh\n: >'{}'\necho real \"$@\"\n", t.path("reached").display());
        t.write("f.json", fixture).executable("opt/bin/tool", &real);
        Self(t)
    }

    /// Adds `./probe`, a static program that makes the system calls that a shell cannot.
    fn with_probe(self) -> Self {
        static PROBE: LazyLock<String> = LazyLock::new(|| {
            let probe = format!("{}/probe", env!("CARGO_TARGET_TMPDIR"));
            let (source, fresh) =
                (format!("{REPO}/tests/intercept/linux/probe.c"), format!("{probe}.{}", std::process::id()));
            let built = Command::new("cc").args(["-static", "-pthread", "-o", &fresh, &source]).status();
            assert!(built.unwrap().success(), "cannot compile {source}");
            fs::rename(fresh, &probe).unwrap();
            probe
        });
        self.bash(&format!("cp '{}' probe", *PROBE)).success();
        self
    }

    /// Runs a Bash script that is not itself intercepted.
    #[track_caller]
    fn outside(&self, script: &str) -> Outcome {
        self.bash(&format!("export REAL=\"$PWD/opt/bin/tool\"\n{script}"))
    }

    /// Runs a Bash script under `cmdshim run FLAGS`, and saves the log.
    #[track_caller]
    fn under(&self, flags: &str, script: &str) -> Outcome {
        self.write("script", script);
        self.outside(&format!("exec cmdshim run {flags} -f f.json --log log -- bash -eu script"))
    }

    #[track_caller]
    fn intercept(&self, script: &str) -> Outcome {
        self.under("--intercept", script)
    }

    /// Runs a Bash script as a user with no privileges, with its own copy of cmdshim.
    #[track_caller]
    fn as_ordinary_user(&self, script: &str) -> Option<Outcome> {
        if !nix::unistd::geteuid().is_root() {
            return Some(self.outside(script));
        }
        self.write("unprivileged", script).has(&["setpriv", "chown"]).then(|| {
            self.outside(&format!(
                "rm ../tools/cmdshim; cp '{CMDSHIM}' ../tools/; chown -hR 65534:65534 ..
                 setpriv --reuid 65534 --regid 65534 --clear-groups bash -eu unprivileged"
            ))
        })
    }

    #[track_caller]
    fn calls(&self) -> Vec<Value> {
        self.read_lines("log")
    }

    fn real(&self) -> String {
        self.path("opt/bin/tool").to_str().unwrap().into()
    }

    #[track_caller]
    fn assert_unreached(&self) {
        assert!(!self.path("reached").exists(), "the real command ran");
    }
}
