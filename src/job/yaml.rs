//! YAML that knows the line of each character.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use saphyr_parser::{Event, Parser, ScalarStyle, Span, StrInput};

use crate::error::{Error, Result, bail, ensure};
use crate::text;

const DEEPEST: usize = 64;

/// It is displayed as its place, `FILE:LINE`.
#[derive(Clone)]
pub(super) struct Node {
    pub file: Rc<str>,
    pub line: u32,
    pub kind: Rc<Kind>,
}

pub(super) enum Kind {
    Scalar(Text, ScalarStyle),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

/// Characters, each with the line of the file that it came from.
pub(super) type Chars = Vec<(char, u32)>;

pub(super) struct Text {
    pub string: String,
    pub chars: Chars,
}

impl Node {
    pub fn parse(file: &str, source: &str) -> Result<Option<Self>> {
        let source = source.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let (events, lines) = (Parser::new_from_str(&source), source.split('\n').collect());
        Reader { file: file.into(), events, lines, anchors: HashMap::new() }.node(0)
    }

    /// What a path such as `defaults.run.shell` leads to.
    pub fn get(&self, path: &str) -> Option<&Self> {
        path.split('.').try_fold(self, |node, key| Some(&node.entries().iter().find(|it| it.0 == key)?.1))
    }

    pub fn entries(&self) -> &[(String, Self)] {
        if let Kind::Map(entries) = &*self.kind { entries } else { &[] }
    }

    /// A list's items. Anything else is its own only item.
    pub fn items(&self) -> &[Self] {
        if let Kind::List(items) = &*self.kind { items } else { std::slice::from_ref(self) }
    }

    pub fn text(&self) -> Result<&Text> {
        let Kind::Scalar(text, _) = &*self.kind else { bail!("{self}: this has to be text") };
        Ok(text)
    }

    pub fn str(&self) -> &str {
        self.text().map_or("", |text| &text.string)
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

struct Reader<'a> {
    file: Rc<str>,
    events: Parser<'a, StrInput<'a>>,
    lines: Vec<&'a str>,
    anchors: HashMap<usize, Node>,
}

impl Reader<'_> {
    /// The next node, or `None` at the end of what holds it.
    fn node(&mut self, depth: usize) -> Result<Option<Node>> {
        let Some(next) = self.events.next_event() else { return Ok(None) };
        let (event, span) = next.map_err(|error| self.invalid(error.marker().line(), error.info()))?;
        let line = span.start.line();
        let (anchor, kind) = match event {
            _ if depth == DEEPEST => return Err(self.invalid(line, "it is nested too deeply")),
            Event::StreamStart | Event::DocumentStart(_) => return self.node(depth),
            Event::Alias(id) if self.anchors.contains_key(&id) => return Ok(self.anchors.get(&id).cloned()),
            Event::Alias(_) => return Err(self.invalid(line, "an alias is inside its own anchor")),
            Event::Scalar(value, style, id, _) => (id, Kind::Scalar(self.locate(&value, style, span), style)),
            Event::SequenceStart(id, _) => (id, Kind::List(self.children(depth)?)),
            Event::MappingStart(id, _) => (id, Kind::Map(pairs(&self.children(depth)?)?)),
            _ => return Ok(None),
        };
        let node = Node { file: self.file.clone(), line: line as u32, kind: Rc::new(kind) };
        self.anchors.insert(anchor, node.clone());
        Ok(Some(node))
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Node>> {
        std::iter::from_fn(|| self.node(depth + 1).transpose()).collect()
    }

    /// In any style of scalar, the characters that are not blank come in the order of the source.
    fn locate(&self, value: &str, style: ScalarStyle, span: Span) -> Text {
        let is_block = matches!(style, ScalarStyle::Literal | ScalarStyle::Folded);
        let mut line = span.start.line();
        let lines = (1..=span.end.line()).zip(&self.lines).skip(line - usize::from(!is_block));
        let source = lines.flat_map(|(line, text)| text.chars().map(move |character| (character, line)));
        let (mut rest, mut chars) = (source.skip(if is_block { 0 } else { span.start.col() }), Chars::new());
        for character in value.chars() {
            // A character that was written as an escape is not found.
            if !character.is_whitespace() && rest.clone().any(|(other, _)| other == character) {
                line = rest.find(|(other, _)| *other == character).map_or(line, |(_, line)| line);
            }
            chars.push((character, line as u32));
        }
        Text { string: value.into(), chars }
    }

    fn invalid(&self, line: usize, why: &str) -> Error {
        Error::new(format!("{}:{line}: mend the YAML here: {why}", self.file))
    }
}

fn pairs(nodes: &[Node]) -> Result<Vec<(String, Node)>> {
    let mut pairs: Vec<(String, Node)> = Vec::new();
    for [key, value] in nodes.as_chunks().0 {
        let name = key.text()?.string.clone();
        ensure!(name != "<<", "{key}: GitHub does not merge with `<<`; write the keys out");
        ensure!(pairs.iter().all(|it| it.0 != name), "{key}: remove the second {}", text::value(name));
        pairs.push((name, value.clone()));
    }
    Ok(pairs)
}
