//! The layout that all reports share: labelled rows, with carets under what differs.

use std::fmt::{self, Display, Write};

use super::{Bytes, Difference, Pattern, Rule, Word};
use crate::text;

/// How many columns of a call or a pattern a row shows.
const LINE_WIDTH: usize = 110;
const LABEL_WIDTH: usize = 8;

/// A heading, and rows indented under it.
pub(crate) struct Rows(String);

impl Rows {
    pub fn new(heading: impl Display) -> Self {
        Self(heading.to_string())
    }

    /// A row with no label.
    pub fn line(&mut self, text: impl Display) -> &mut Self {
        self.append(format_args!("\n  {text}"))
    }

    /// Adds to the end of the latest row.
    pub fn append(&mut self, text: impl Display) -> &mut Self {
        let _ = write!(self.0, "{text}");
        self
    }

    pub fn row(&mut self, label: impl Display, text: impl Display) -> &mut Self {
        self.line(format_args!("{:LABEL_WIDTH$} {text}", label.to_string()))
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
        self.row(label, Line::new(command, args.iter().map(text::quote), focus).text)
    }

    /// A rule, with its name if it has one.
    pub fn rule(
        &mut self,
        label: impl Display,
        command: &str,
        rule: &Rule,
        fault: Option<&Difference>,
    ) -> &mut Self {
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
        let focus = fault.and_then(|difference| difference.word);
        let line = Line::new(command, pattern.words().iter().map(Word::to_string), focus);
        self.row(label, format!("{}    {origin}", line.text).trim_end());
        match (fault, line.mark) {
            (Some(difference), Some((column, width))) => {
                self.row("", format_args!("{:column$}{} {}", "", "^".repeat(width), difference.text))
            }
            (Some(difference), None) => self.row("but", &difference.text),
            (None, _) => self,
        }
    }
}

impl Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A call on one line of a report.
pub(crate) fn command_line(command: &str, args: &[Bytes]) -> String {
    Line::new(command, args.iter().map(text::quote), None).text
}

struct Line {
    text: String,
    /// The column and width of the word in focus.
    mark: Option<(usize, usize)>,
}

impl Line {
    /// Shows the first word, then as many as fit around `focus`, and counts those left out.
    fn new(command: &str, words: impl Iterator<Item = String>, focus: Option<usize>) -> Self {
        let words: Vec<_> = words.map(|word| text::cut(&word, text::WORD_WIDTH)).collect();
        let fits = |from: usize, to: usize| {
            words[from..to].iter().map(|word| text::width(word) + 1).sum::<usize>() <= LINE_WIDTH
        };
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
        for (index, word) in words.iter().enumerate().take(to) {
            if index == 0 || index >= from || from == 2 {
                line.push(word, focus == Some(index));
            } else if index == 1 {
                line.push(&format!("[{} more]", from - 1), false);
            }
        }
        if to < words.len() {
            line.push(&format!("[{} more]", words.len() - to), false);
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
