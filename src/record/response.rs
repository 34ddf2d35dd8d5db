//! Spells what one call did as a response, in the most readable form that replays it exactly.

use nix::sys::signal::Signal;
use serde_json::{Map, Value, json};

use super::bodies::Bodies;
use super::outline::Outline;
use super::secrets::Redactor;
use crate::rule::{Descriptor, End};
use crate::shim::capture::Transcript;

/// Text beyond either of these goes into a body file.
const INLINE_BYTES: usize = 200;
const INLINE_LINES: usize = 3;
/// Short enough that `json` also stays within the limit on nesting.
const INLINE_JSON_BYTES: usize = 240;

/// `args` are the call's arguments as its rule has them, and `label` starts the names of its bodies.
pub(super) fn of(
    call: &Transcript,
    args: &[Outline],
    label: &str,
    redactor: &mut Redactor,
    bodies: &mut Bodies,
) -> Map<String, Value> {
    // A path that will differ on replay has to be taken from the call.
    let is_fixed = |arg: usize| args[arg].is_literal() && str::from_utf8(&args[arg].0[0]).is_ok();
    let template = call.created.iter().any(|(file, _)| !is_fixed(file.arg));
    let mut speller = Speller { label, bodies, template };

    let mut response = Map::new();
    let mut outputs = outputs(call, redactor);
    if let [] | [_] | [(Descriptor::Stdout, _), _] = outputs[..] {
        response.extend(outputs.drain(..).map(|output| speller.output(output)));
    } else {
        let item = |output| Value::from_iter([speller.output(output)]);
        response.insert("stream".into(), outputs.drain(..).map(item).collect());
    }
    let mut files = Map::new();
    for (file, content) in &call.created {
        let path = match (template, file.offset) {
            (false, _) => String::from_utf8_lossy(call.path(*file)).into(),
            (true, 0) => format!("{{{{ args[{}] }}}}", file.arg),
            (true, offset) => format!("{{{{ args[{}][{offset}:] }}}}", file.arg),
        };
        files.insert(path, speller.file(redactor.text(content)));
    }
    response.extend((!files.is_empty()).then(|| ("files".into(), files.into())));
    response.extend(template.then(|| ("template".into(), json!(true))));
    response.extend(end(call.end).map(|(key, value)| (key.into(), value)));
    response
}

/// The call's output without secrets: as it came where the order showed, else stdout and stderr.
fn outputs(call: &Transcript, redactor: &mut Redactor) -> Vec<(Descriptor, Vec<u8>)> {
    let streams = [Descriptor::Stdout, Descriptor::Stderr];
    let mut whole = Vec::from(streams.map(|stream| (stream, redactor.text(&call.whole(stream)))));
    whole.retain(|(_, text)| !text.is_empty());
    if !call.start.interleaved || whole.len() < 2 {
        return whole;
    }
    let clean = |(stream, text): &(Descriptor, Vec<u8>)| (*stream, redactor.uncounted(text));
    let parts: Vec<_> = call.outputs.iter().map(clean).collect();
    // They differ if a secret was split between two parts, and so was found in neither.
    let adds_up = |(stream, text): &(Descriptor, Vec<u8>)| {
        let parts = parts.iter().filter(|(to, _)| to == stream);
        parts.flat_map(|(_, part)| part).eq(text)
    };
    if whole.iter().all(adds_up) { parts } else { whole }
}

fn end(end: End) -> Option<(&'static str, Value)> {
    Some(match end {
        End::Exit(0) => return None,
        End::Exit(status) => ("exit", json!(status)),
        End::Signal(number) => match Signal::try_from(number) {
            Ok(signal) => ("signal", json!(signal.as_str().trim_start_matches("SIG"))),
            // A real-time signal has no name.
            Err(_) => ("signal", json!(number)),
        },
        End::Hang => ("hang", json!(true)),
    })
}

struct Speller<'a> {
    label: &'a str,
    bodies: &'a mut Bodies,
    template: bool,
}

impl Speller<'_> {
    fn output(&mut self, (stream, content): (Descriptor, Vec<u8>)) -> (String, Value) {
        let key = match stream {
            Descriptor::Stdout => "stdout",
            Descriptor::Stderr => "stderr",
        };
        match (self.json(&content), self.inline(&content)) {
            (Some(json), _) if stream == Descriptor::Stdout => ("json".into(), json),
            (_, Some(text)) => (key.into(), text),
            _ => (format!("{key}_file"), self.bodies.add(self.label, content).into()),
        }
    }

    fn file(&mut self, content: Vec<u8>) -> Value {
        let inline = self.inline(&content);
        inline.unwrap_or_else(|| json!({ "file": self.bodies.add(self.label, content) }))
    }

    fn inline(&self, content: &[u8]) -> Option<Value> {
        let text = str::from_utf8(content).ok()?;
        let is_plain = |c: char| !c.is_control() || "\n\r\t\x1b".contains(c);
        let is_short = text.len() <= INLINE_BYTES && text.lines().count() <= INLINE_LINES;
        let would_render = self.template && text.contains('{');
        (is_short && text.chars().all(is_plain) && !would_render).then(|| text.into())
    }

    /// The value, if a `json` response would print it as exactly `content`.
    fn json(&self, content: &[u8]) -> Option<Value> {
        if self.template || content.len() > INLINE_JSON_BYTES {
            return None;
        }
        let value: Value = serde_json::from_slice(content).ok()?;
        let is_exact = format!("{value}\n").as_bytes() == content;
        (is_exact && (value.is_object() || value.is_array())).then_some(value)
    }
}
