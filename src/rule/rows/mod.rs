//! The layout that all reports share: labelled rows, with carets under what differs, and no secrets.

mod mask;
mod site;

use std::fmt::{self, Display, Write};

use self::mask::Mask;
use super::{Bytes, Call, Conditions, Difference, Matcher, Pattern, Rule, Subject};
use crate::secrets::{Marked, STAND_IN};
use crate::terminal::Printed;
use crate::text;

/// A call or a pattern of up to this many columns is shown whole. A longer one is cut to `LINE_WIDTH`.
const WHOLE_WIDTH: usize = 300;
const LINE_WIDTH: usize = 110;
/// How many URLs a line keeps besides, since they say what a long call is about.
const URLS: usize = 2;
const LABEL_WIDTH: usize = 8;

/// A heading, and rows indented under it.
pub(crate) struct Rows {
    rows: Vec<Row>,
    mask: Mask,
}

struct Row {
    text: String,
    /// Whether it is known to hold no secret. Any other is searched when the report is complete.
    is_clean: bool,
}

impl Rows {
    pub fn new(heading: impl Display) -> Self {
        Self { rows: vec![Row { text: heading.to_string(), is_clean: false }], mask: Mask::new() }
    }

    /// The finished report, with its secrets masked.
    pub fn printed(&self) -> Printed {
        let masked =
            |row: &Row| if row.is_clean { row.text.clone() } else { self.mask.without_known(&row.text) };
        let mut rows = self.rows.iter().map(masked);
        Printed::new(rows.next().unwrap_or_default(), rows.collect())
    }

    /// A row with no label.
    pub fn line(&mut self, text: impl Display) -> &mut Self {
        self.rows.push(Row { text: format!("\n  {text}"), is_clean: false });
        self
    }

    /// Like [`line`](Self::line), for text that has been through a search for secrets already.
    pub fn clean_line(&mut self, text: impl Display) -> &mut Self {
        self.rows.push(Row { text: format!("\n  {text}"), is_clean: true });
        self
    }

    /// Adds to the end of the latest row.
    pub fn append(&mut self, text: impl Display) -> &mut Self {
        if let Some(row) = self.rows.last_mut() {
            let _ = write!(row.text, "{text}");
        }
        self
    }

    pub fn row(&mut self, label: impl Display, text: impl Display) -> &mut Self {
        self.line(labelled(label, text))
    }

    /// A row that quotes values, which may be secrets. It may have several lines.
    pub fn sentence(&mut self, label: impl Display, text: impl Display) -> &mut Self {
        let (mut label, text) = (label.to_string(), text.to_string());
        for line in text.lines() {
            let blank = " ".repeat(text::width(&label));
            self.row(std::mem::replace(&mut label, blank), self.mask.sentence(line));
        }
        self
    }

    /// A call, cut so that the argument at fault stays in view.
    pub fn call(
        &mut self,
        label: impl Display,
        command: &str,
        args: &[Bytes],
        fault: Option<&Difference>,
    ) -> &mut Self {
        let focus = fault.and_then(|difference| difference.arg.or(difference.word));
        let line = Line::new(command, self.mask.args(command, args).iter().map(text::quote), focus);
        self.clean_line(labelled(label, line.text))
    }

    /// A rule, with its name if it has one.
    pub fn rule(
        &mut self,
        label: impl Display,
        command: &str,
        rule: &Rule,
        fault: Option<&Difference>,
    ) -> &mut Self {
        self.learn_conditions(&rule.conditions);
        let name = rule.name.as_ref().map_or_else(String::new, |name| format!(" {}", text::value(name)));
        self.pattern(label, command, &rule.conditions.args, format_args!("{}{name}", rule.origin), fault)
    }

    /// A pattern and where it was written, then what keeps a call from matching it.
    pub fn pattern(
        &mut self,
        label: impl Display,
        command: &str,
        pattern: &Pattern,
        origin: impl Display,
        fault: Option<&Difference>,
    ) -> &mut Self {
        let (label, focus) = (label.to_string(), fault.and_then(|difference| difference.word));
        let words = self.mask.words(command, pattern.words());
        let is_secret = focus.and_then(|at| words.get(at)).is_some_and(|word| word.contains(STAND_IN));
        let line = Line::new(command, words.into_iter(), focus);
        self.clean_line(labelled(&label, format!("{}    {origin}", line.text).trim_end()));
        match (fault, line.mark) {
            (Some(difference), Some((column, width))) => {
                let indent = " ".repeat(text::width(&label).max(LABEL_WIDTH) + 1 + column);
                let note = if is_secret { " (secrets are masked here, but compared in full)" } else { "" };
                self.sentence(format_args!("{indent}{}", "^".repeat(width)), &difference.text).append(note)
            }
            (Some(difference), None) => self.sentence("but", &difference.text),
            (None, _) => self,
        }
    }

    /// A pattern alone, cut so that the word at `focus` stays in view.
    pub fn words(
        &mut self,
        label: impl Display,
        command: &str,
        pattern: &Pattern,
        focus: Option<usize>,
    ) -> &mut Self {
        let line = Line::new(command, self.mask.words(command, pattern.words()).into_iter(), focus);
        self.clean_line(labelled(label, line.text))
    }

    /// A row for each condition besides the arguments.
    pub fn conditions(&mut self, conditions: &Conditions) -> &mut Self {
        self.learn_conditions(conditions);
        for condition in conditions.describe() {
            self.sentence("where", condition);
        }
        self
    }

    /// Notes the secrets of a call, so that later rows mask them wherever they stand.
    pub fn learn_call(&mut self, call: &Call) -> &mut Self {
        self.mask.args(&call.command, &call.args);
        for (name, value) in &call.env {
            self.learn_variable(name, value.as_deref().unwrap_or_default());
        }
        for input in call.inputs.values() {
            self.mask.learn(input, None);
        }
        if let Some(stdin) = &call.stdin {
            let args: Vec<_> = call.args.iter().map(AsRef::as_ref).collect();
            self.mask.learn(stdin, Marked::stdin(&call.command, &args).as_ref());
        }
        self
    }

    /// The same for a variable that a row will quote.
    pub fn learn_variable(&mut self, name: &str, value: &[u8]) {
        self.mask.learn_variable(name, value);
    }

    /// The same for the values that conditions ask for.
    pub fn learn_conditions(&mut self, conditions: &Conditions) {
        for condition in conditions.subjects() {
            match condition {
                (Subject::Env(name), Some(Matcher::Literal(value))) => self.learn_variable(name, value),
                (_, Some(Matcher::Literal(text) | Matcher::Contains(text))) => self.mask.learn(text, None),
                _ => {}
            }
        }
    }
}

impl Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.printed().fmt(f)
    }
}

fn labelled(label: impl Display, text: impl Display) -> String {
    format!("{:LABEL_WIDTH$} {text}", label.to_string())
}

/// A call on one line of a report.
pub(crate) fn command_line(command: &str, args: &[Bytes]) -> String {
    Line::new(command, Mask::new().args(command, args).iter().map(text::quote), None).text
}

struct Line {
    text: String,
    /// The column and width of the word in focus.
    mark: Option<(usize, usize)>,
}

impl Line {
    /// Shows the first word, URLs, and as many words as fit around `focus`, and counts those left out.
    fn new(command: &str, words: impl Iterator<Item = String>, focus: Option<usize>) -> Self {
        let mut words: Vec<_> = words.collect();
        let width = |words: &[String]| words.iter().map(|word| text::width(word) + 1).sum::<usize>();
        let is_whole = width(&words) <= WHOLE_WIDTH;
        let urls: Vec<_> = (0..words.len()).filter(|&at| words[at].contains("://")).take(URLS).collect();
        for (at, word) in words.iter_mut().enumerate().filter(|_| !is_whole) {
            *word = text::cut(word, if urls.contains(&at) { WHOLE_WIDTH } else { text::WORD_WIDTH });
        }
        let fits = |from: usize, to: usize| is_whole || width(&words[from..to]) <= LINE_WIDTH;
        let mut from = focus.unwrap_or(0).min(words.len());
        let mut to = (from + 1).min(words.len());
        loop {
            let before = (from, to);
            from -= usize::from(from > 0 && fits(from - 1, to));
            to += usize::from(to < words.len() && fits(from, to + 1));
            if (from, to) == before {
                break;
            }
        }

        let mut line = Self { text: text::quote(command), mark: None };
        let mut next = 0;
        for (index, word) in words.iter().enumerate() {
            let is_shown = index == 0 || (from..to).contains(&index) || (index, from) == (1, 2);
            if !is_shown && !urls.contains(&index) {
                continue;
            }
            if index > next {
                line.push(&format!("[{} more]", index - next), false);
            }
            line.push(word, focus == Some(index));
            next = index + 1;
        }
        if next < words.len() {
            line.push(&format!("[{} more]", words.len() - next), false);
        } else if focus == Some(words.len()) {
            line.mark = Some((text::width(&line.text) + 1, 1));
        }
        line
    }

    fn push(&mut self, word: &str, marked: bool) {
        self.text.push(' ');
        if marked {
            self.mark = Some((text::width(&self.text), text::width(word).max(1)));
        }
        self.text.push_str(word);
    }
}
