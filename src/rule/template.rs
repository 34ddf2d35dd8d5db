//! Renders a response: its templates with MiniJinja, or its placeholders.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Component, PathBuf};

use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value};

use super::{Bytes, Capture, Captures, FilePath, Folders, JsonPart, State, Text, nesting, placeholder};
use crate::error::{Error, Result, bail};
use crate::text;

/// Templates run under the sandbox's lock, so a runaway one has to be stopped.
const MAX_STEPS: u64 = 2_000_000;
const MAX_OUTPUT: usize = 64 << 20;

/// Templates hold only UTF-8, so each other byte passes through them as a private-use character.
const STAND_INS: u32 = 0x10_ff00;

/// The names that a template can use.
pub(crate) struct Scope<'a> {
    pub captures: &'a Captures,
    pub args: &'a [Bytes],
    pub stdin: Option<&'a [u8]>,
    pub cwd: Option<&'a [u8]>,
    /// The contents of the files that the rule read, by name.
    pub inputs: &'a BTreeMap<String, Bytes>,
    pub folders: Option<&'a Folders>,
    pub state: &'a State,
    /// How many calls the rule has taken, this one included.
    pub count: u64,
    /// Lists the environment, which only a template that mentions it pays for.
    pub env: &'a dyn Fn() -> Vec<(Bytes, Bytes)>,
    pub engine: OnceCell<Environment<'static>>,
}

/// Says what is wrong with a template's syntax.
pub(crate) fn check_template(source: &str) -> Result<(), String> {
    nesting::guarded(source, || match engine().template_from_str(source) {
        Ok(_) => Ok(()),
        Err(error) => Err(describe(&error, source)),
    })
}

impl Scope<'_> {
    pub fn text(&self, text: Text) -> Result<Bytes> {
        match text {
            Text::Plain(bytes) => Ok(bytes),
            Text::Template(source) => render(self.engine.get_or_init(engine), &source, self.names(&source)),
            Text::Placeholders(source) => placeholder::fill(source.as_bytes(), &|name| self.named(name)),
        }
    }

    /// The value of a placeholder's name.
    pub fn named(&self, name: &str) -> Result<Bytes> {
        let place = match name {
            "CWD" => self.cwd.map(Bytes::from),
            _ => self.folders.and_then(|folders| folders.get(name)),
        };
        let own = || self.captures.get(name).map(|capture| &**capture).or(self.state.get(name)).cloned();
        match place.or_else(own) {
            Some(value) => Ok(value),
            None => bail!("the placeholder <${name}> has no value; to print it as it is, write <$${name}>"),
        }
    }

    pub fn json(&self, parts: Vec<JsonPart>) -> Result<Bytes> {
        let render = |part| match part {
            JsonPart::Raw(json) => Ok(json),
            JsonPart::String(text) => {
                let rendered = self.text(text)?;
                Ok(serde_json::Value::from(String::from_utf8_lossy(&rendered)).to_string())
            }
        };
        parts.into_iter().map(render).collect::<Result<String>>().map(Bytes::from)
    }

    /// The path, and the folder that it has to stay in, if any.
    pub fn path(&self, path: FilePath) -> Result<(PathBuf, Option<PathBuf>)> {
        let (folder, rest) = match path {
            FilePath::Anywhere(path) => return Ok((self.text(path)?.as_path().into(), None)),
            FilePath::Within { folder, rest } => (self.text(folder)?, self.text(rest)?),
        };
        let descends = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if !rest.as_path().components().all(descends) {
            bail!("the path {} would leave the folder {}", text::value(&rest), text::escape(&folder));
        }
        Ok((folder.as_path().join(rest.as_path()), Some(folder.as_path().into())))
    }

    /// A capture comes last, so that `--env=<env>` means what its author meant.
    fn names(&self, source: &str) -> Value {
        let state = self.state.iter().map(|(name, value)| (name, string(value)));
        let mut names = vec![
            ("args", self.args.iter().map(|arg| string(arg)).collect()),
            ("state", Value::from_pairs(state)),
            ("count", self.count.into()),
        ];
        if source.contains("env") {
            let variables = (self.env)().into_iter().map(|(name, value)| (string(&name), string(&value)));
            names.push(("env", Value::from_pairs(variables)));
        }
        let stdin = self.stdin.filter(|_| source.contains("stdin"));
        names.extend(stdin.map(|stdin| ("stdin", string(stdin))));
        if source.contains("inputs") {
            let inputs = self.inputs.iter().map(|(name, contents)| (name, string(contents)));
            names.push(("inputs", Value::from_pairs(inputs)));
        }
        names.extend(self.captures.iter().map(|(name, capture)| (&**name, captured(capture))));
        Value::from_pairs(names)
    }
}

/// Renders a name or a value of the `state` condition, which sees only captures.
pub(super) fn render_condition(source: &[u8], captures: &Captures) -> Result<Bytes> {
    let names = captures.iter().map(|(name, capture)| (name, captured(capture)));
    render(&engine(), &String::from_utf8_lossy(source), Value::from_pairs(names))
}

fn render(engine: &Environment, source: &str, names: Value) -> Result<Bytes> {
    let mut output = Capped(Vec::new());
    let template = engine.template_from_str(source);
    match template.and_then(|template| template.render_captured_to(names, &mut output).map(drop)) {
        Ok(()) => Ok(restore(&String::from_utf8_lossy(&output.0))),
        Err(error) => Err(Error::new(format!("template error: {}", describe(&error, source)))),
    }
}

fn engine() -> Environment<'static> {
    let mut engine = Environment::new();
    let syntax = SyntaxConfig::builder().keep_trailing_newline(true).build();
    engine.set_syntax(syntax.unwrap_or_default());
    engine.set_undefined_behavior(UndefinedBehavior::Strict);
    engine.set_auto_escape_callback(|_| AutoEscape::None);
    engine.set_fuel(Some(MAX_STEPS));
    engine.set_debug(true);
    engine.add_filter("under", under);
    engine
}

/// `state | under("vm/")`: the names that have this prefix, without it.
fn under(names: &Value, prefix: &str) -> Result<Vec<String>, minijinja::Error> {
    Ok(names.try_iter()?.filter_map(|name| Some(name.as_str()?.strip_prefix(prefix)?.into())).collect())
}

fn describe(error: &minijinja::Error, source: &str) -> String {
    let place = error.range().and_then(|range| source.get(range)).unwrap_or(source);
    match error.kind() {
        ErrorKind::OutOfFuel => format!("stopped at the limit of {MAX_STEPS} steps"),
        ErrorKind::WriteFailure => format!("stopped at the limit of {} MiB of output", MAX_OUTPUT >> 20),
        ErrorKind::UndefinedError if place.contains("stdin") => {
            format!(r#"{} is undefined; is "read_stdin": true missing?"#, text::value(place))
        }
        ErrorKind::UndefinedError => format!("{} is undefined", text::value(place)),
        kind => {
            let detail = error.detail().map_or_else(|| kind.to_string(), text::escape);
            format!("{}, at {}", text::cut(&detail, 200), text::value(place))
        }
    }
}

fn stood_for(c: char) -> Option<u8> {
    u8::try_from(u32::from(c).checked_sub(STAND_INS)?).ok()
}

fn captured(capture: &Capture) -> Value {
    match capture.words() {
        Some(words) => words.iter().map(|word| string(word)).collect(),
        None => string(capture),
    }
}

fn string(bytes: &[u8]) -> Value {
    let stand_in = |byte: &u8| char::from_u32(STAND_INS + u32::from(*byte));
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match stood_for(c) {
                Some(_) => text.extend(c.to_string().as_bytes().iter().filter_map(stand_in)),
                None => text.push(c),
            }
        }
        text.extend(chunk.invalid().iter().filter_map(stand_in));
    }
    text.into()
}

fn restore(text: &str) -> Bytes {
    let mut bytes = Vec::with_capacity(text.len());
    for c in text.chars() {
        match stood_for(c) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    bytes.into()
}

/// A buffer that refuses to grow past [`MAX_OUTPUT`].
struct Capped(Vec<u8>);

impl io::Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.len() + bytes.len() > MAX_OUTPUT {
            true => Err(io::ErrorKind::FileTooLarge.into()),
            false => self.0.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
