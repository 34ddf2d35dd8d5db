//! Asks the test process for a response.

use std::io::{self, BufRead, BufReader, Write};

use super::Invocation;
use super::reply::Reply;
use crate::error::{Context, Result, bail};
use crate::fixture;
use crate::rule::{Call, Origin};
use crate::sandbox::channel::{self, Answer, Question};
use crate::text;

/// The reply that takes the place of `asking`.
pub(super) fn ask(call: &Invocation, entry: &Call, callback: u64, asking: Reply) -> Result<Reply> {
    let question = Question { callback, call: entry.clone(), captures: asking.renderer.captures };
    let line = exchange(call, &question).context(|| "the test process that owns this callback is gone")?;
    let json = match serde_json::from_str(&line).context(|| "cannot read the callback's answer")? {
        Answer::Response(json) => json,
        Answer::Error(error) => bail!("{}", text::cut(&text::escape(error), 1000)),
    };
    let response = fixture::built_response(json.get(), Origin("the callback's response".into()))?;
    call.ledger.dir.edit(|edit| {
        let mut state = edit.state()?;
        let reply = Reply::render(response, call, question.captures, &state, asking.renderer.count)?;
        if reply.update(&mut state) {
            edit.set_state(&state)?;
        }
        Ok(reply)
    })
}

/// The kernel closes a dead process's sockets, so this fails rather than hangs.
fn exchange(call: &Invocation, question: &Question) -> io::Result<String> {
    let mut stream = channel::connect(&call.ledger.dir)?;
    let mut line = serde_json::to_string(question)? + "\n";
    stream.write_all(line.as_bytes())?;
    line.clear();
    BufReader::new(stream).read_line(&mut line)?;
    match line.ends_with('\n') {
        true => Ok(line),
        false => Err(io::Error::other("it ended without an answer")),
    }
}
