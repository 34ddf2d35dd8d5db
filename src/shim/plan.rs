//! The one seam between a call and a bats-mock plan: the plan decides, and this starts its processes.

use std::fs::OpenOptions;
use std::io::Write;
use std::process::{Command, Stdio};

use super::failure::Stop;
use super::{Invocation, child, respond, streams, variable};
use crate::error::{Context, Result, plain};
use crate::plan::{self, Caller};
pub(super) use crate::plan::{Bash, Expansions, Ruling};
use crate::rule::{Bytes, Outcome};
use crate::{terminal, text};

/// Under the lock. The inner error is a Bash for [`expand`] to run before another try.
pub(super) fn judge(call: &Invocation, plan: &[u8], index: u64) -> Result<Result<Ruling, Bash>> {
    let shim = call.ledger.dir.bin().join(&call.command);
    let caller = Caller { command: &call.command, args: &call.args, shim, env: variable, index };
    plan::judge(plan, &caller, &call.expansions)
}

/// Without the lock, since a `$(...)` may take long or call a stub.
pub(super) fn expand(call: &mut Invocation, bash: Bash) -> Result<()> {
    let output = command(&bash)?.stdin(Stdio::inherit()).stderr(Stdio::inherit()).output();
    let output = output.context(|| format!("cannot run {}", text::escape(&bash.program)))?;
    call.expansions.insert(bash, output.status.success().then_some(output.stdout));
    Ok(())
}

/// After the call is logged.
pub(super) fn carry_out(call: &Invocation, ruling: &Ruling) -> Result<Outcome, Stop> {
    if let Some((name, lines)) = &ruling.trace {
        trace(name, lines);
    }
    match &ruling.answer {
        Ok(bash) => respond::finish(call, command(bash)?),
        Err(outcome) => Ok(outcome.clone()),
    }
}

fn command(bash: &Bash) -> Result<Command> {
    let mut command = child::nested(bash.program.as_os_str())?;
    command.args(bash.args.iter().map(Bytes::as_os_str));
    // A plan's own `echo` is not the test's to stub.
    command.env_remove(crate::functions::SANDBOXES_VARIABLE);
    Ok(command)
}

/// Writes to the descriptor or the file that a variable names.
fn trace(name: &str, lines: &str) {
    let target = variable(name).unwrap_or_default();
    let written = match str::from_utf8(&target).ok().and_then(|number| number.parse().ok()) {
        Some(number) => streams::inherited(number).and_then(|to| streams::write_all(to, lines.as_bytes())),
        None => {
            let file = OpenOptions::new().create(true).append(true).open(target.as_path());
            file.and_then(|mut file| file.write_all(lines.as_bytes()))
        }
    };
    if let Err(cause) = written {
        terminal::warn(format_args!("cannot trace to {name}={}: {}", text::quote(&target), plain(&cause)));
    }
}
