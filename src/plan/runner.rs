//! Lets Bats's own calls past the stubs.
//!
//! Bats cleans up and times a test in the test's own shell, with the stubs still on `PATH`. A saved
//! helper cannot be changed, so the shim has to tell such a call from the test's. A wrong guess would
//! run a stubbed command for real, so each has to have the very arguments that Bats gives it.

use std::os::unix::process::{CommandExt, parent_id};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::rule::Bytes;
use crate::sandbox::search_path;

/// Becomes the real command, if the call is Bats's own.
pub(crate) fn step_aside(command: &str, args: &[Bytes]) {
    let Some(run) = env::var_os("BATS_RUN_TMPDIR") else { return };
    if !is_bats_own(command, args, run.as_ref()) {
        return;
    }
    if let Some(real) = search_path::find_all_real(command, &search_path::current()).next() {
        // If this fails, the call is answered like any other.
        let _ = Command::new(real).arg0(command).args(args.iter().map(Bytes::as_os_str)).exec();
    }
}

/// `run` is the folder that Bats keeps its files in.
fn is_bats_own(command: &str, args: &[Bytes], run: &Path) -> bool {
    let words: Vec<_> = args.iter().map(|arg| str::from_utf8(arg).unwrap_or_default()).collect();
    let is_inside = |path: &str| Path::new(path).starts_with(run);
    match (command, &words[..]) {
        // `run --separate-stderr` makes this one in the middle of a test.
        ("mktemp", [path]) => is_inside(path) && path.ends_with("/separate-stderr-XXXXXX"),
        ("rm", ["-f" | "-rf", path]) | ("cp", [path, _]) => is_output_file(path.as_ref(), run),
        // Bats empties the folder for a retry while the failed test's output file is still open, so
        // that tells nothing. But it uses no subshell, as the test's `run` does.
        ("rm", ["-r", path]) => {
            env::var_os("BATS_TEST_TMPDIR").is_some_and(|own| own == *path)
                && leaves_removal_to_retries()
                && bats_shell().is_some_and(|shell| shell.ends_with(parent_id().to_string()))
        }
        ("mkdir", [path] | ["-p", path]) | ("cat", [path]) => is_inside(path) && is_between_tests(run),
        ("date", ["+%s%N" | "+%s"]) => is_between_tests(run),
        _ => false,
    }
}

/// Whether this is where Bats collects the output of a test, or of `setup_file`.
fn is_output_file(path: &Path, run: &Path) -> bool {
    let is_bats_folder = |folder: &Path| [run, &run.join("test"), &run.join("file")].contains(&folder);
    path.extension().is_some_and(|extension| extension == "out") && path.parent().is_some_and(is_bats_folder)
}

/// Whether the test's file asks for retries, whose variable is not exported, and has no `rm -r` of its own.
fn leaves_removal_to_retries() -> bool {
    let source = env::var_os("BATS_TEST_FILENAME").and_then(|file| fs::read_to_string(file).ok());
    source.is_some_and(|source| source.contains("BATS_TEST_RETRIES") && !source.contains("rm -r "))
}

/// The folder in `/proc` of the Bats shell that made the call, itself or through subshells.
fn bats_shell() -> Option<PathBuf> {
    let mut shell = PathBuf::from(format!("/proc/{}", parent_id()));
    let line = fs::read(shell.join("cmdline")).ok()?;
    let script = line.split(|&byte| byte == 0).nth(1)?;
    if !script.ends_with(b"/bats-exec-test") && !script.ends_with(b"/bats-exec-file") {
        return None;
    }
    loop {
        let status = fs::read_to_string(shell.join("status")).ok()?;
        let parent = shell.with_file_name(status.lines().find_map(|row| row.strip_prefix("PPid:"))?.trim());
        // A subshell has its parent's command line.
        if !fs::read(parent.join("cmdline")).is_ok_and(|other| other == line) {
            return Some(shell);
        }
        shell = parent;
    }
}

/// Whether Bats made the call outside the user's functions. During those it holds an output file open.
fn is_between_tests(run: &Path) -> bool {
    let descriptors = bats_shell().and_then(|shell| fs::read_dir(shell.join("fd")).ok());
    let (Some(descriptors), Ok(run)) = (descriptors, run.canonicalize()) else { return false };
    !descriptors.flatten().flat_map(|entry| entry.path().read_link()).any(|file| is_output_file(&file, &run))
}
