//! Responses that start another process: scripts, filters and forwarded commands.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::wait;
use crate::error::{Context, Error, Result};
use crate::process::{self, Stop};
use crate::rule::{Bytes, Outcome, Script, is_capture_name};
use crate::sandbox::{DIR_VARIABLE, Rules, links, search_path};
use crate::shim::reply::{Chunk, Renderer};
use crate::shim::{Invocation, child};
use crate::text;

const CAPTURE_PREFIX: &str = "CMDSHIM_ARG_";
const SCRIPT_NAME: &str = "script";
const FOLDER_VARIABLE: &str = "CMDSHIM_FIXTURE_DIR";

/// Linux takes no argument or variable that is longer.
const MAX_WORD: usize = (128 << 10) - 128;

pub(super) fn run(
    call: &Invocation,
    rules: &Rules,
    script: &Script,
    renderer: &Renderer,
) -> Result<Outcome, Stop> {
    let (command, _saved) = script_command(call, rules, script, renderer)?;
    finish(call, command)
}

pub(super) fn filter(
    call: &Invocation,
    rules: &Rules,
    script: &Script,
    chunks: &[Chunk],
    renderer: &Renderer,
) -> Result<Outcome, Stop> {
    let (mut command, _saved) = script_command(call, rules, &checking_programs(script), renderer)?;
    let mut running = process::spawn(command.stdin(Stdio::piped()))?;
    wait::ignore_closed_pipes();
    // A filter may stop reading early, and it has had any signal too. Either way its end is the call's.
    let fed = running.0.stdin.take().map(|pipe| super::print(chunks, Some(pipe.as_fd()), call, renderer));
    let outcome = running.wait()?;
    fed.transpose()?;
    end_of_filter(outcome)
}

/// Ends as the real command did if that failed, so that a filter hides no failure.
pub(super) fn filter_real(
    call: &Invocation,
    rules: &Rules,
    script: &Script,
    renderer: &Renderer,
) -> Result<Outcome, Stop> {
    let mut real = child::real_command(call, rules)?;
    let (mut command, _saved) = script_command(call, rules, &checking_programs(script), renderer)?;
    let mut running = process::spawn(command.stdin(Stdio::piped()))?;
    real.stdout(running.0.stdin.take().map_or_else(Stdio::null, Stdio::from));
    let fed = finish(call, real);
    let filtered = end_of_filter(running.wait()?)?;
    Ok(match fed? {
        Outcome::Exit(0) | Outcome::Signal(nix::libc::SIGPIPE) => filtered,
        failed => failed,
    })
}

/// A pipeline has only its last status, so `jq . | sort` would succeed with no `jq`. If the filter is
/// one plain pipeline, the shell first looks for the programs before the last.
fn checking_programs(filter: &Script) -> Script {
    let (mut outline, mut quote) = (String::new(), None);
    let mut chars = filter.code.trim().chars();
    while let Some(c) = chars.next() {
        match (quote, c) {
            (None | Some('"'), '\\') => outline.extend(chars.next().map(|_| '"')),
            (None, '"' | '\'') => {
                quote = Some(c);
                outline.push('"');
            }
            (None, _) => outline.push(c),
            (Some(open), _) if open == c => quote = None,
            (Some(_), _) => {}
        }
    }
    let is_plain = !outline.contains([';', '&', '(', '`', '#', '\n']) && !outline.contains("||");
    let mut code = String::new();
    for stage in outline.rsplit('|').skip(1).filter(|_| is_plain) {
        let program = stage.split_whitespace().next().unwrap_or_default();
        if !program.is_empty() && program.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c)) {
            // Running what is not there gives the shell's own message and status.
            code += &format!("command -v {program} >/dev/null || {program} || exit; ");
        }
    }
    Script { code: code + &filter.code, folder: filter.folder.clone() }
}

fn end_of_filter(outcome: Outcome) -> Result<Outcome, Stop> {
    match outcome {
        // The caller may take the missing output for an empty answer, and pass.
        Outcome::Exit(exit @ (process::CANNOT_EXECUTE | process::NOT_FOUND)) => {
            let error = format!("the filter ended with status {exit}: is each of its programs installed?");
            Err(Stop { exit, error: Error::new(error) })
        }
        _ => Ok(outcome),
    }
}

/// Runs the words as `sudo` or `env` would: any `NAME=VALUE`, then a command and its arguments.
pub(super) fn forward(call: &Invocation, rules: &Rules, words: &[Bytes]) -> Result<Outcome, Stop> {
    let variables: Vec<_> = words.iter().map_while(assignment).collect();
    let Some((program, args)) = words[variables.len()..].split_first() else {
        return Err(Error::new("there is no command to forward").into());
    };
    let path = sandbox_path(call, rules)?;
    if !program.contains(&b'/') && search_path::find_all(program.as_os_str(), &path).next().is_none() {
        let error = Error::new(format!(
            "cannot forward to {}: it is not on the sandbox's PATH",
            text::quote(program)
        ));
        return Err(Stop { exit: process::NOT_FOUND, error });
    }
    let stub = stub_behind(program.as_path(), &path);
    let mut command = child::forwarded(stub.as_deref().unwrap_or(program.as_path()))?;
    command.args(args.iter().map(Bytes::as_os_str)).envs(variables.iter().copied());
    // A PATH among the words must not lead past the stubs.
    let given = variables.iter().rfind(|(name, _)| *name == "PATH").map(|(_, value)| *value);
    command.env("PATH", [&*path].into_iter().chain(given).collect::<Vec<_>>().join(OsStr::new(":")));
    finish(call, command)
}

/// The stub that takes the place of a path such as `/usr/bin/git`, since its last part is a stubbed name.
fn stub_behind(program: &Path, search: &OsStr) -> Option<PathBuf> {
    let name = program.file_name().filter(|name| *name != program)?;
    search_path::find_all(name, search).next().filter(|found| links::is_stub(found))
}

/// Runs a command with the call's stdin, to its end.
pub(in crate::shim) fn finish(call: &Invocation, mut command: Command) -> Result<Outcome, Stop> {
    child::hand_on_stdin(call, &mut command)?;
    Ok(process::spawn(&mut command)?.wait()?)
}

fn assignment(word: &Bytes) -> Option<(&str, &OsStr)> {
    let equals = word.iter().position(|&byte| byte == b'=')?;
    let name = str::from_utf8(&word[..equals]).ok().filter(|name| is_capture_name(name))?;
    Some((name, OsStr::from_bytes(&word[equals + 1..])))
}

/// The caller's `PATH` keeps what a test has added, but serves only while it leads to the stubs.
fn sandbox_path(call: &Invocation, rules: &Rules) -> Result<OsString> {
    let sandbox = rules.search_path()?;
    let has_stubs = |path: &OsString| env::split_paths(path).any(|entry| entry == call.ledger.dir.bin());
    let own = env::var_os("PATH").filter(|path| !sandbox.is_hermetic && has_stubs(path));
    Ok(own.unwrap_or_else(|| sandbox.inner.as_os_str().to_owned()))
}

/// The command, and the folder that holds the script for as long as it runs.
fn script_command(
    call: &Invocation,
    rules: &Rules,
    script: &Script,
    renderer: &Renderer,
) -> Result<(Command, Option<TempDir>)> {
    let (mut command, folder) = match script.interpreter() {
        None => {
            let mut command = child::nested("/bin/sh")?;
            command.arg("-c").arg(&script.code).arg(&call.command);
            (command, None)
        }
        // The interpreter is started directly, so the file need not be one that can be executed.
        Some((program, argument)) => {
            let folder = save(call, script).context(|| "cannot save the script")?;
            let mut command = child::nested(program)?;
            command.args(argument).arg(folder.path().join(SCRIPT_NAME));
            (command, Some(folder))
        }
    };
    command.args(call.args.iter().map(Bytes::as_os_str));
    command.env("PATH", rules.search_path()?.unrestricted()).env(DIR_VARIABLE, call.ledger.dir.path());
    // A rule's own `echo` is not the test's to stub.
    command.env_remove(crate::functions::SANDBOXES_VARIABLE);
    // An outer script's captures and folder are not this one's.
    for (name, _) in env::vars_os() {
        if name.as_bytes().starts_with(CAPTURE_PREFIX.as_bytes()) || name == FOLDER_VARIABLE {
            command.env_remove(name);
        }
    }
    command.envs(script.folder.as_ref().map(|folder| (FOLDER_VARIABLE, folder.as_os_str())));
    for (name, capture) in &renderer.captures {
        // A very long list is still there in the arguments.
        if capture.words().is_none() || capture.len() < MAX_WORD {
            command.env(format!("{CAPTURE_PREFIX}{name}"), capture.as_os_str());
        }
    }
    Ok((command, folder))
}

/// In a folder of its own, since Python and others import from beside a script.
fn save(call: &Invocation, script: &Script) -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("script-").permissions(Permissions::from_mode(0o700));
    let folder = builder.tempdir_in(call.ledger.dir.scratch())?;
    fs::write(folder.path().join(SCRIPT_NAME), &script.code)?;
    Ok(folder)
}
