//! The engine behind the Python and Node packages: one process for each test process, which answers
//! requests in JSON lines. `docs/dev/bridge.md` is the protocol.
//!
//! | file | job |
//! |---|---|
//! | [`process`] | the pipes to the client, and leaving its process tree |
//! | [`engine`], [`params`] | the methods, and which sandbox each is about |
//! | [`folders`] | where sandboxes are, and their removal |
//! | [`claims`] | queries and assertions |

mod claims;
mod engine;
mod folders;
mod params;
mod process;
mod sweep;

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use self::engine::Engine;
use self::process::Variable;
use super::Status;
use crate::rule::Bytes;
use crate::terminal;

/// Serve the Python or Node package: JSON lines on stdin and stdout
#[derive(clap::Args)]
#[command(after_help = r#"Example:
  echo '{"id": 1, "method": "hello", "params": {"protocol": 1}}' | cmdshim bridge"#)]
pub(super) struct Bridge {
    /// Exit at once, and serve from a process that is no child of the caller
    #[arg(long)]
    detach: bool,
    /// Only make the named pipes `requests` and `replies` in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "detach")]
    make_pipes: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request<'a> {
    id: u64,
    method: String,
    #[serde(borrow)]
    params: Option<&'a RawValue>,
    #[serde(default)]
    env: BTreeMap<Variable, Option<Bytes>>,
}

impl Bridge {
    pub fn run(self) -> Status {
        if let Some(folder) = self.make_pipes {
            process::make_pipes(&folder)?;
            return Ok(ExitCode::SUCCESS);
        }
        if self.detach {
            process::detach()?;
        }
        let (requests, replies) = process::take_pipes()?;
        let mut engine = Engine::default();
        // A pipe that fails means the same as one that ends: the client is gone.
        let _ = serve(&mut engine, BufReader::new(requests), replies);
        let reports = engine.quit();
        reports.iter().for_each(terminal::fail);
        Ok(if reports.is_empty() { ExitCode::SUCCESS } else { super::FAILED_CHECK.into() })
    }
}

fn serve(engine: &mut Engine, requests: impl BufRead, mut replies: impl Write) -> io::Result<()> {
    for line in requests.split(b'\n') {
        let line = line?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        replies.write_all(format!("{}\n", reply(engine, &line)).as_bytes())?;
        engine.tidy();
        if engine.has_quit() {
            break;
        }
    }
    Ok(())
}

fn reply(engine: &mut Engine, line: &[u8]) -> Value {
    let Request { id, method, params, env } = match serde_json::from_slice(line) {
        Ok(request) => request,
        Err(cause) => return json!({ "id": null, "error": format!("bad request: {cause}") }),
    };
    process::follow(env);
    match engine.answer(&method, params.map_or("{}", RawValue::get)) {
        Ok(result) => json!({ "id": id, "result": result }),
        Err(error) => json!({ "id": id, "error": error.to_string() }),
    }
}
