//! Spells what one call did as a response, in the most readable form that replays it exactly.

use nix::sys::signal::Signal;
use serde_json::{Map, Value, json};

use super::bodies::Bodies;
use super::portable::Rewriter;
use super::spots;
use super::staged::Staged;
use crate::error::Result;
use crate::rule::{Descriptor, End};
use crate::secrets::Marked;
use crate::shim::capture::{Content, Effect, Made, Transcript};

/// Text beyond either of these goes into a body file.
const INLINE_BYTES: usize = 200;
const INLINE_LINES: usize = 3;
/// Short enough that `json` also stays within the limit on nesting.
const INLINE_JSON_BYTES: usize = 240;
/// The order of stdout and stderr is kept for no more output than this.
const LONGEST_STREAM: u64 = 1 << 20;

pub(super) type Response = Map<String, Value>;

pub(super) struct Speller<'a> {
    pub call: &'a Transcript,
    /// The call as messages show it. The names of its bodies start with this.
    pub label: &'a str,
    pub rewriter: Rewriter<'a>,
    pub bodies: &'a mut Bodies,
    /// Whether the response is a template, in which short text with a `{` cannot stand.
    pub is_template: bool,
}

impl Speller<'_> {
    pub fn response(mut self) -> Result<Response> {
        let call = self.call;
        let marked = call.marked();
        let mut files = Map::new();
        let paths: Vec<_> = call.effects.iter().map(|effect| self.path(effect)).collect();
        for (effect, path) in call.effects.iter().zip(paths) {
            match path.map(|path| self.file(effect, path, marked.as_ref())).transpose()?.flatten() {
                Some((path, file)) => _ = files.insert(path, file),
                None => self.warn("a replay will not create a file whose name is not UTF-8"),
            }
        }

        let mut response = Map::new();
        let outputs = self.outputs(marked.as_ref())?;
        if let [] | [_] | [(Descriptor::Stdout, _), _] = outputs[..] {
            response.extend(outputs.into_iter().map(|output| self.output(output)));
        } else {
            let items = outputs.into_iter().map(|output| Value::from_iter([self.output(output)]));
            response.insert("stream".into(), items.collect());
        }
        response.extend((!files.is_empty()).then(|| ("files".into(), files.into())));
        response.extend(end(&call.end).map(|(key, value)| (key.into(), value)));
        response.extend(self.is_template.then(|| ("template".into(), json!(true))));
        response.extend(self.rewriter.has_placeholders.then(|| ("placeholders".into(), json!(true))));
        if self.rewriter.has_fixed_path {
            self.warn("its binary data holds a path of this machine, which a replay will not change");
        }
        Ok(response)
    }

    fn warn(&mut self, warning: &str) {
        self.rewriter.findings.warn(self.label, warning);
    }

    fn stage(&mut self, content: &Content, marked: Option<&Marked>) -> Result<Staged> {
        self.rewriter.stage(content, marked, &self.bodies.stage, self.call.start.command == "git")
    }

    /// The call's output: as it came where the order showed, else stdout and then stderr.
    fn outputs(&mut self, marked: Option<&Marked>) -> Result<Vec<(Descriptor, Staged)>> {
        let Transcript { stdout, stderr, turns, .. } = self.call;
        let mut whole = Vec::new();
        for (stream, content, marked) in
            [(Descriptor::Stdout, stdout, marked), (Descriptor::Stderr, stderr, None)]
        {
            if content.length > 0 {
                whole.push((stream, self.stage(content, marked)?));
            }
        }
        if turns.len() < 2 || stdout.length + stderr.length > LONGEST_STREAM {
            return Ok(whole);
        }
        let counted = self.rewriter.findings.redacted.clone();
        let mut parts = Vec::new();
        for (stream, content) in turns {
            parts.push((*stream, self.stage(content, marked.filter(|_| *stream == Descriptor::Stdout))?));
        }
        self.rewriter.findings.redacted = counted;
        // They differ if a secret was split between two parts, and so was found in neither.
        let adds_up = |(stream, text): &(Descriptor, Staged)| {
            let parts =
                parts.iter().filter(|(to, _)| to == stream).map(|(_, part)| std::fs::read(&part.path).ok());
            parts
                .collect::<Option<Vec<_>>>()
                .is_some_and(|parts| std::fs::read(&text.path).is_ok_and(|text| text == parts.concat()))
        };
        Ok(if whole.iter().all(adds_up) { parts } else { whole })
    }

    fn output(&mut self, (stream, mut content): (Descriptor, Staged)) -> (String, Value) {
        let key = if stream == Descriptor::Stdout { "stdout" } else { "stderr" };
        let json =
            self.json(&content).filter(|_| stream == Descriptor::Stdout).map(|json| ("json".into(), json));
        match json.or_else(|| Some((key.into(), self.inline(&content)?))) {
            Some(inline) => {
                self.rewriter.findings.suspects.append(&mut content.suspects);
                inline
            }
            None => (format!("{key}_file"), self.bodies.add(self.label, content)),
        }
    }

    /// Relative to the call's folder, unless it goes through a folder that will be another one.
    fn path(&mut self, effect: &Effect) -> Option<String> {
        let (path, cwd) = (&effect.path, self.call.start.cwd.as_ref());
        let relative = cwd.and_then(|cwd| path.as_path().strip_prefix(cwd.as_path()).ok());
        let relative =
            relative.map(|path| path.as_os_str().as_encoded_bytes()).filter(|path| !path.is_empty());
        let mut is_absolute = false;
        for spot in self.rewriter.spots(path) {
            let is_below = relative.is_none_or(|relative| spot.range.end > path.len() - relative.len());
            match spot.value {
                spots::Value::Given(given) if !self.rewriter.known.by_key.contains_key(&given.key) => {
                    if let Some(template) =
                        self.as_argument(path).filter(|_| given.sort == spots::Sort::Temporary)
                    {
                        self.is_template = true;
                        return Some(template);
                    }
                }
                _ => is_absolute |= is_below && spot.range.start == 0,
            }
        }
        let is_whole_capture =
            self.rewriter.known.by_text.iter().any(|(text, _)| text[0] == b'/' && path.starts_with(text));
        self.rewriter.path(relative.filter(|_| !is_absolute && !is_whole_capture).unwrap_or(path))
    }

    /// A rule that is being updated may have a bare `*` for a path, which only a template can reach.
    fn as_argument(&self, path: &[u8]) -> Option<String> {
        if self.rewriter.known.by_text.iter().any(|(text, _)| path.starts_with(text)) {
            return None;
        }
        let (index, arg) = self.call.start.args.iter().enumerate().find(|(_, arg)| arg.ends_with(path))?;
        Some(match arg.len() - path.len() {
            0 => format!("{{{{ args[{index}] }}}}"),
            offset => format!("{{{{ args[{index}][{offset}:] }}}}"),
        })
    }

    /// An entry of `files`.
    fn file(
        &mut self,
        effect: &Effect,
        mut path: String,
        marked: Option<&Marked>,
    ) -> Result<Option<(String, Value)>> {
        let mut file = Map::new();
        match &effect.made {
            Made::Folder => path.push('/'),
            Made::Link(target) => match self.rewriter.path(target) {
                Some(target) => _ = file.insert("link".into(), target.into()),
                None => return Ok(None),
            },
            Made::File(content) => {
                let mut content = self.stage(content, marked.filter(|_| effect.is_named))?;
                if self.call.is_in_repository(effect.path.as_path()) && !path.ends_with("config") {
                    content.suspects.clear();
                }
                if let Some(text) = self.inline(&content) {
                    self.rewriter.findings.suspects.append(&mut content.suspects);
                    if effect.mode.is_none() {
                        return Ok(Some((path, text)));
                    }
                    file.insert("text".into(), text);
                } else {
                    let name = path.rsplit('/').next().filter(|name| !name.contains(['<', '{']));
                    file.insert("file".into(), self.bodies.add(name.unwrap_or(self.label), content));
                }
            }
        }
        file.extend(effect.mode.map(|mode| ("mode".into(), format!("{mode:03o}").into())));
        Ok(Some((path, file.into())))
    }

    fn inline(&self, content: &Staged) -> Option<Value> {
        let text = str::from_utf8(content.whole()?).ok()?;
        let is_plain = |c: char| !c.is_control() || "\n\r\t\x1b".contains(c);
        let is_short = text.len() <= INLINE_BYTES && text.lines().count() <= INLINE_LINES;
        let would_render = self.is_template && text.contains('{');
        (is_short && text.chars().all(is_plain) && !would_render).then(|| text.into())
    }

    /// The value, if a `json` response would print it as exactly `content`.
    fn json(&self, content: &Staged) -> Option<Value> {
        let text = content.whole().filter(|text| text.len() <= INLINE_JSON_BYTES && !self.is_template)?;
        let value: Value = serde_json::from_slice(text).ok()?;
        let spelled = format!("{value}\n");
        // A NUL marks the bodies that have no name yet.
        let is_exact = spelled.as_bytes() == text && !spelled.contains(r"\u0000");
        (is_exact && (value.is_object() || value.is_array())).then_some(value)
    }
}

pub(super) fn end(end: &End) -> Option<(&'static str, Value)> {
    Some(match *end {
        End::Exit(0) => return None,
        End::Exit(status) => ("exit", json!(status)),
        End::Signal(number) => match Signal::try_from(number) {
            Ok(signal) => ("signal", json!(signal.as_str().trim_start_matches("SIG"))),
            // A real-time signal has no name.
            Err(_) => ("signal", json!(number)),
        },
        _ => ("hang", json!(true)),
    })
}
