//! Shell source to our tree, by way of `brush-parser`.
//!
//! That leaves each word as text, and drops comments and line breaks from a `$(...)` in it. So words
//! are cut from the source again, and what they hold is parsed as a script that starts on their line.

use brush_parser::ast::{self, CommandPrefixOrSuffixItem as Item, CompoundCommand as Compound};
use brush_parser::word::{self, WordPiece, WordPieceWithSource};
use brush_parser::{ParserOptions, SourceSpan, Token};

use super::tree::{Chain, Command, Joint, Kind, List, Part, Pipeline, Redirect, Word};
use crate::error::{Context, Result};

/// Parses `text`, whose first line has the number `line`.
pub(super) fn parse(text: &str, line: u32) -> Result<List> {
    let action = || if line == 1 { "cannot parse it".into() } else { format!("cannot parse line {line}") };
    let options = ParserOptions::default();
    let mut tokens =
        brush_parser::uncached_tokenize_str(text, &options.tokenizer_options()).context(action)?;
    read_select_as_for(&mut tokens);
    let program = brush_parser::parse_tokens(&tokens, &options).context(action)?;
    let source = Source::new(text, line);
    program.complete_commands.iter().flat_map(|list| &list.0).map(|item| source.chain(item)).collect()
}

/// Whether the shell reads the same words and operators in both.
pub(crate) fn same_words(one: &str, other: &str) -> bool {
    let words = |text| {
        let tokens = brush_parser::uncached_tokenize_str(text, &ParserOptions::default().tokenizer_options());
        Some(tokens.ok()?.iter().map(|token| token.to_str().to_owned()).collect::<Vec<_>>())
    };
    super::apart::run(|| words(one).is_some_and(|these| Some(these) == words(other))).unwrap_or(false)
}

/// The parser lacks `select`, which has the shape of `for`.
fn read_select_as_for(tokens: &mut [Token]) {
    for index in 2..tokens.len() {
        if tokens[index].to_str() == "in"
            && let Token::Word(word, _) = &mut tokens[index - 2]
            && word == "select"
        {
            *word = "for".into();
        }
    }
}

struct Source<'a> {
    text: &'a str,
    /// The offset and the line of each character, since the parser counts in characters.
    positions: Vec<(usize, u32)>,
}

impl<'a> Source<'a> {
    fn new(text: &'a str, mut line: u32) -> Self {
        let mut positions = Vec::new();
        for (offset, character) in text.char_indices().chain([(text.len(), ' ')]) {
            positions.push((offset, line));
            line += u32::from(character == '\n');
        }
        Self { text, positions }
    }

    /// The text of a span and its first line. The parser's spans may start in the space before.
    fn cut(&self, span: &SourceSpan) -> (&'a str, u32) {
        let (start, line) = self.positions[span.start.index];
        let whole = &self.text[start..self.positions[span.end.index].0];
        let mut text = whole.trim_start();
        while let Some(rest) = text.strip_prefix("\\\n") {
            text = rest.trim_start();
        }
        (text, line + breaks(&whole[..whole.len() - text.len()]))
    }

    fn list(&self, list: &ast::CompoundList) -> Result<List> {
        list.0.iter().map(|item| self.chain(item)).collect()
    }

    fn chain(&self, ast::CompoundListItem(chain, separator): &ast::CompoundListItem) -> Result<Chain> {
        let mut rest = Vec::new();
        for next in &chain.additional {
            rest.push(match next {
                ast::AndOr::And(pipeline) => (Joint::And, self.pipeline(pipeline)?),
                ast::AndOr::Or(pipeline) => (Joint::Or, self.pipeline(pipeline)?),
            });
        }
        let background = matches!(separator, ast::SeparatorOperator::Async);
        Ok(Chain { first: self.pipeline(&chain.first)?, rest, background })
    }

    fn pipeline(&self, pipeline: &ast::Pipeline) -> Result<Pipeline> {
        let commands = pipeline.seq.iter().map(|command| self.command(command)).collect::<Result<_>>()?;
        Ok(Pipeline { negated: pipeline.bang, commands })
    }

    fn command(&self, command: &ast::Command) -> Result<Command> {
        match command {
            ast::Command::Simple(simple) => self.simple(simple),
            ast::Command::Compound(compound, redirects) => self.compound(compound, redirects),
            ast::Command::ExtendedTest(test, redirects) => {
                let mut words = Vec::new();
                self.operands(&test.expr, &mut words)?;
                self.finish(Kind::Test(words), &test.loc, redirects)
            }
            ast::Command::Function(ast::FunctionDefinition { fname, body }) => {
                let body = self.compound(&body.0, &body.1)?;
                let line = fname.loc.as_ref().map_or(body.line, |span| self.cut(span).1);
                let kind = Kind::Function { name: fname.value.clone(), body: alone(body, false) };
                Ok(Command { line, last_line: line, kind, redirects: Vec::new() })
            }
        }
    }

    fn simple(&self, simple: &ast::SimpleCommand) -> Result<Command> {
        let (mut assignments, mut words, mut redirects) = (Vec::new(), Vec::new(), Vec::new());
        let name = simple.word_or_name.clone().map(Item::Word);
        let prefix = simple.prefix.iter().flat_map(|prefix| &prefix.0);
        let suffix = simple.suffix.iter().flat_map(|suffix| &suffix.0);
        let mut spans = Vec::new();
        for item in prefix.chain(&name).chain(suffix) {
            spans.extend(span_of(item));
            match item {
                Item::IoRedirect(redirect) => self.redirect(redirect, &mut redirects)?,
                Item::AssignmentWord(_, word) if words.is_empty() => assignments.push(self.word(word)?),
                Item::AssignmentWord(_, word) | Item::Word(word) => words.push(self.word(word)?),
                Item::ProcessSubstitution(_, subshell) => words.push(self.process(subshell)?),
            }
        }
        let line = spans.first().map_or(self.positions[0].1, |span| self.cut(span).1);
        let last_line = spans.last().map_or(line, |span| self.positions[span.end.index].1);
        Ok(Command { line, last_line, kind: Kind::Simple { assignments, words }, redirects })
    }

    fn compound(&self, compound: &Compound, redirects: &Option<ast::RedirectList>) -> Result<Command> {
        let (kind, span) = match compound {
            Compound::BraceGroup(group) => (Kind::Group(self.list(&group.list)?), group.loc.clone()),
            Compound::Subshell(shell) => (Kind::Subshell(self.list(&shell.list)?), shell.loc.clone()),
            Compound::Coprocess(job) => {
                (Kind::Subshell(alone(self.command(&job.body)?, true)), job.loc.clone())
            }
            Compound::Arithmetic(sum) => (self.arithmetic(&sum.loc)?, sum.loc.clone()),
            Compound::IfClause(clause) => (self.branches(clause)?, clause.loc.clone()),
            Compound::WhileClause(clause) | Compound::UntilClause(clause) => {
                let until = matches!(compound, Compound::UntilClause(_));
                let (condition, body) = (self.list(&clause.0)?, self.list(&clause.1.list)?);
                (Kind::While { until, condition, body }, clause.2.clone())
            }
            Compound::ForClause(clause) => {
                let words =
                    clause.values.iter().flatten().map(|word| self.word(word)).collect::<Result<_>>()?;
                (
                    Kind::For { words, body: self.list(&clause.body.list)? },
                    head(&clause.loc, &clause.body.loc),
                )
            }
            Compound::ArithmeticForClause(clause) => {
                let span = head(&clause.loc, &clause.body.loc);
                let (text, line) = self.cut(&span);
                (Kind::For { words: vec![document(text, line)?], body: self.list(&clause.body.list)? }, span)
            }
            Compound::CaseClause(clause) => {
                let arms = clause.cases.iter().filter_map(|arm| arm.cmd.as_ref()).map(|arm| self.list(arm));
                let kind = Kind::Case { word: self.word(&clause.value)?, arms: arms.collect::<Result<_>>()? };
                let end = clause.value.loc.as_ref().unwrap_or(&clause.loc).end.clone();
                (kind, SourceSpan { start: clause.loc.start.clone(), end })
            }
        };
        self.finish(kind, &span, redirects)
    }

    fn finish(&self, kind: Kind, span: &SourceSpan, list: &Option<ast::RedirectList>) -> Result<Command> {
        let mut redirects = Vec::new();
        for redirect in list.iter().flat_map(|list| &list.0) {
            self.redirect(redirect, &mut redirects)?;
        }
        let (text, line) = self.cut(span);
        let has_words =
            matches!(kind, Kind::Test(_) | Kind::Arithmetic(_) | Kind::For { .. } | Kind::Case { .. });
        let last_line = if has_words { line + breaks(text.trim_end()) } else { line };
        Ok(Command { line, last_line, kind, redirects })
    }

    /// The parser takes `( (command) )` for arithmetic too.
    fn arithmetic(&self, span: &SourceSpan) -> Result<Kind> {
        let (text, line) = self.cut(span);
        if text.starts_with("((") {
            return document(text, line).map(Kind::Arithmetic);
        }
        parse(&text[1..text.len() - 1], line).map(Kind::Subshell)
    }

    fn branches(&self, clause: &ast::IfClauseCommand) -> Result<Kind> {
        let mut branches = vec![(self.list(&clause.condition)?, self.list(&clause.then)?)];
        let mut otherwise = List::new();
        for branch in clause.elses.iter().flatten() {
            match &branch.condition {
                Some(condition) => branches.push((self.list(condition)?, self.list(&branch.body)?)),
                None => otherwise = self.list(&branch.body)?,
            }
        }
        Ok(Kind::If { branches, otherwise })
    }

    fn operands(&self, test: &ast::ExtendedTestExpr, words: &mut Vec<Word>) -> Result<()> {
        use ast::ExtendedTestExpr::{And, BinaryTest, Not, Or, Parenthesized, UnaryTest};
        match test {
            And(left, right) | Or(left, right) => {
                self.operands(left, words)?;
                self.operands(right, words)?;
            }
            Not(inner) | Parenthesized(inner) => self.operands(inner, words)?,
            UnaryTest(_, word) => words.push(self.word(word)?),
            // A regex has no span of its own, and is on the line where the word before it ends.
            BinaryTest(_, left, ast::Word { value, loc: None }) => {
                let line = left.loc.as_ref().map_or(0, |span| span.end.index);
                words.extend([self.word(left)?, document(value, self.positions[line].1)?]);
            }
            BinaryTest(_, left, right) => words.extend([self.word(left)?, self.word(right)?]),
        }
        Ok(())
    }

    fn redirect(&self, redirect: &ast::IoRedirect, all: &mut Vec<Redirect>) -> Result<()> {
        use ast::IoFileRedirectKind::{DuplicateInput, DuplicateOutput, Read, ReadAndWrite};
        use ast::IoFileRedirectTarget as Target;
        let mut add = |fd, duplicates, target| all.push(Redirect { fd, duplicates, target });
        match redirect {
            ast::IoRedirect::File(fd, kind, target) => {
                let usual = if matches!(kind, Read | ReadAndWrite | DuplicateInput) { 0 } else { 1 };
                let target = match target {
                    Target::Filename(word) | Target::Duplicate(word) => self.word(word)?,
                    Target::Fd(number) => document(&number.to_string(), 0)?,
                    Target::ProcessSubstitution(_, subshell) => self.process(subshell)?,
                };
                add(fd.unwrap_or(usual), matches!(kind, DuplicateInput | DuplicateOutput), target);
            }
            ast::IoRedirect::OutputAndError(word, _) => {
                add(1, false, self.word(word)?);
                add(2, true, document("1", 0)?);
            }
            ast::IoRedirect::HereString(fd, word) => add(fd.unwrap_or(0), false, self.word(word)?),
            ast::IoRedirect::HereDocument(fd, here) => {
                let start = here.doc.loc.as_ref().map_or(0, |span| span.start.index);
                let text = if here.requires_expansion { &here.doc.value } else { "" };
                add(fd.unwrap_or(0), false, document(text, self.positions[start].1)?);
            }
        }
        Ok(())
    }

    fn process(&self, subshell: &ast::SubshellCommand) -> Result<Word> {
        let parts = vec![Part::Process(self.list(&subshell.list)?)];
        Ok(Word { source: format!("<{}", self.cut(&subshell.loc).0), parts, splits: false })
    }

    fn word(&self, parsed: &ast::Word) -> Result<Word> {
        let (written, line) = parsed.loc.as_ref().map_or(("", 0), |span| self.cut(span));
        let has_lines = written.contains('\n') && parsed.value.contains(['(', '`']);
        let source = if has_lines { without_comments(written, &parsed.value) } else { parsed.value.clone() };
        let pieces = word::parse(&source, &ParserOptions::default());
        let mut word = Word::default();
        word.add(&pieces.context(|| format!("cannot parse line {line}"))?, &source, line, false)?;
        if source.contains(super::UNKNOWN) {
            word.parts.retain(|part| !matches!(part, Part::Text(_)));
            word.parts.push(Part::Unknown);
            word.splits = true;
        }
        Ok(Word { source, ..word })
    }
}

/// Text in which quotes are ordinary characters, as in a here-document.
fn document(text: &str, line: u32) -> Result<Word> {
    let pieces = word::parse_heredoc(text, &ParserOptions::default());
    let mut word = Word { source: text.into(), ..Word::default() };
    word.add(&pieces.context(|| format!("cannot parse line {line}"))?, text, line, true)?;
    Ok(word)
}

impl Word {
    fn add(&mut self, pieces: &[WordPieceWithSource], source: &str, first: u32, quoted: bool) -> Result<()> {
        for WordPieceWithSource { piece, start_index, end_index } in pieces {
            let written = &source[*start_index..*end_index];
            let line = first + breaks(&source[..*start_index]);
            match piece {
                WordPiece::Text(text) => {
                    self.splits |= !quoted && is_pattern(text, source);
                    self.add_text(text);
                }
                WordPiece::SingleQuotedText(text) => self.add_text(text),
                WordPiece::EscapeSequence(text) => self.add_text(text[1..].trim_start_matches('\n')),
                WordPiece::DoubleQuotedSequence(inner) | WordPiece::GettextDoubleQuotedSequence(inner) => {
                    self.add(inner, source, first, true)?;
                }
                WordPiece::AnsiCQuotedText(_) | WordPiece::TildeExpansion(_) => {
                    self.parts.push(Part::Unknown)
                }
                WordPiece::CommandSubstitution(text) | WordPiece::BackquotedCommandSubstitution(text) => {
                    self.splits |= !quoted;
                    self.parts.push(Part::Substitution(parse(text, line)?));
                }
                WordPiece::ParameterExpansion(_) => {
                    self.splits |= !quoted || written.contains('@');
                    self.parts.push(Part::Variable(variable_name(written).into()));
                    self.add_inner(written, line)?;
                }
                WordPiece::ArithmeticExpression(_) => {
                    self.parts.push(Part::Unknown);
                    self.add_inner(written, line)?;
                }
            }
        }
        Ok(())
    }

    fn add_text(&mut self, text: &str) {
        match self.parts.last_mut() {
            Some(Part::Text(before)) => before.push_str(text),
            _ => self.parts.push(Part::Text(text.into())),
        }
    }

    /// Adds the expansions inside one, such as the substitution in `${name:-$(command)}`.
    fn add_inner(&mut self, written: &str, line: u32) -> Result<()> {
        if written.len() > 2 {
            let inner = document(&written[1..], line)?.parts;
            self.parts.extend(inner.into_iter().filter(|part| !matches!(part, Part::Text(_))));
        }
        Ok(())
    }
}

/// Whether unquoted `text`, a piece of `word`, may be a glob or a brace expansion.
fn is_pattern(text: &str, word: &str) -> bool {
    let has_braces = text.contains('{') && (word.contains(',') || word.contains(".."));
    has_braces || text.contains(['*', '?', '(']) || text.contains('[') && word.contains(']')
}

fn variable_name(expansion: &str) -> &str {
    let name = expansion[1..].trim_start_matches('{');
    let end = name.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(name.len());
    name.get(..end.max(1)).unwrap_or(name)
}

/// The parser of words knows no comments, and trips on a quote in one. They are what `kept` lacks.
fn without_comments(written: &str, kept: &str) -> String {
    let mut lines = Vec::new();
    for line in written.split('\n') {
        let mut starts = line.match_indices('#').map(|(at, _)| at);
        let comment = starts.find(|&at| {
            (at == 0 || line[..at].ends_with([' ', '\t']))
                && !kept
                    .contains(line[at..].split_whitespace().take(2).collect::<Vec<_>>().join(" ").as_str())
        });
        lines.push(&line[..comment.unwrap_or(line.len())]);
    }
    lines.join("\n")
}

fn span_of(item: &Item) -> Option<&SourceSpan> {
    use ast::IoFileRedirectTarget::{Duplicate, Fd, Filename, ProcessSubstitution};
    use ast::IoRedirect::{File, HereDocument, HereString, OutputAndError};
    match item {
        Item::Word(word) | Item::AssignmentWord(_, word) => word.loc.as_ref(),
        Item::ProcessSubstitution(_, subshell) => Some(&subshell.loc),
        Item::IoRedirect(redirect) => match redirect {
            File(_, _, Filename(word) | Duplicate(word)) | HereString(_, word) | OutputAndError(word, _) => {
                word.loc.as_ref()
            }
            File(_, _, ProcessSubstitution(_, subshell)) => Some(&subshell.loc),
            File(_, _, Fd(_)) => None,
            HereDocument(_, here) => here.here_end.loc.as_ref(),
        },
    }
}

/// A loop up to its `do`.
fn head(whole: &SourceSpan, body: &SourceSpan) -> SourceSpan {
    SourceSpan { start: whole.start.clone(), end: body.start.clone() }
}

fn alone(command: Command, background: bool) -> List {
    vec![Chain { first: Pipeline { negated: false, commands: vec![command] }, rest: Vec::new(), background }]
}

fn breaks(text: &str) -> u32 {
    text.matches('\n').count() as u32
}
