//! Links the binary statically and without PIE, where the machine can.
//!
//! Most of a stubbed call's time is the start of its process, and half of that is dynamic linking.
//! Rust's own switch for this, `crt-static`, can be set only by whoever runs Cargo, so it would miss
//! `cargo install --git` and `pip install`. Instead the linker is given a folder in which each system
//! library's name leads to its static archive. If a trial program does not link and run that way,
//! or `CMDSHIM_DYNAMIC` is set, the binary is linked as usual.

use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

/// The libraries that Rust's standard library asks for with glibc, and what stands in for each.
const ARCHIVES: [(&str, &str); 7] = [
    ("c", "-l:libc.a -l:libgcc_eh.a -l:libgcc.a"),
    ("dl", "-l:libdl.a"),
    ("gcc_s", "-l:libgcc_eh.a -l:libgcc.a"),
    ("m", "-l:libm.a"),
    ("pthread", "-l:libpthread.a"),
    ("rt", "-l:librt.a"),
    ("util", "-l:libutil.a"),
];

const TRIAL: &str = "fn main() { assert!(std::panic::catch_unwind(|| panic!()).is_err()) }";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=CMDSHIM_DYNAMIC");
    let is_wanted = variable("CARGO_FEATURE_CLI") == "1"
        && variable("CMDSHIM_DYNAMIC").is_empty()
        && variable("TARGET") == variable("HOST")
        && variable("TARGET").contains("-linux-gnu")
        && !variable("CARGO_CFG_TARGET_FEATURE").contains("crt-static");
    if is_wanted && let Ok(flags) = static_flags(Path::new(&variable("OUT_DIR"))) {
        for flag in flags {
            println!("cargo::rustc-link-arg-bins={flag}");
        }
    }
}

fn static_flags(out: &Path) -> io::Result<Vec<String>> {
    for (library, archives) in ARCHIVES {
        fs::write(out.join(format!("lib{library}.so")), format!("GROUP({archives})\n"))?;
    }
    let flags = vec![format!("-L{}", out.display()), "-static".into(), "-no-pie".into()];
    let (source, program) = (out.join("trial.rs"), out.join("trial"));
    fs::write(&source, TRIAL)?;
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.arg(&source).arg("-o").arg(&program);
    rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(flags.iter().map(|flag| format!("-Clink-arg={flag}")));
    match rustc.output()?.status.success() && Command::new(program).output()?.status.success() {
        true => Ok(flags),
        false => Err(io::ErrorKind::Unsupported.into()),
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
