//! Keeps a template from running the engine out of stack.
//!
//! The engine limits how deep brackets and blocks nest. But it also recurses once for each link of
//! a chain, as in `a ~ b ~ c`, `x|f|g` or one `elif` after another, and has no limit for that.

use std::thread;

const MAX_CHAIN: usize = 1000;

/// Enough for the longest chain even without optimisation. A test's own thread has far less.
const STACK: usize = 256 << 20;
/// A template this short is safe on any thread.
const SHORT: usize = 100;

/// Refuses a template whose chains are too long, or else runs `compile` with room for it.
pub(super) fn guarded(
    source: &str,
    compile: impl FnOnce() -> Result<(), String> + Send,
) -> Result<(), String> {
    if source.len() <= SHORT {
        return compile();
    }
    if longest_chain(source, &mut Vec::new()) > MAX_CHAIN {
        return Err(format!(
            "it is too deep: it chains more than the limit of {MAX_CHAIN} operators or branches"
        ));
    }
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK).spawn_scoped(scope, compile) {
        Ok(thread) => thread.join().unwrap_or_else(|_| Err("the template engine failed on it".into())),
        Err(cause) => Err(format!("cannot start a thread to check it: {cause}")),
    })
}

/// Says so if a template calls a method: the engine has none but those of `loop`.
pub(crate) fn missing_method(source: &str) -> Option<String> {
    let mut methods = Vec::new();
    longest_chain(source, &mut methods);
    let name = methods.into_iter().find(|name| !matches!(*name, "cycle" | "changed"))?;
    Some(format!("bad template: there is no method {name}(); use a filter, as in `x | upper`"))
}

/// An upper bound on how deep the engine has to go. The methods on the way are noted.
fn longest_chain<'a>(mut rest: &'a str, methods: &mut Vec<&'a str>) -> usize {
    let (mut longest, mut branches) = (0, Vec::new());
    while let Some((_, after)) = rest.split_once('{') {
        let skip_to = |end| after.split_once(end).map_or("", |(_, rest)| rest);
        let words = after.get(1..).unwrap_or_default().trim_start_matches(['-', '+']).trim_start();
        let keyword = words.split(|c: char| !c.is_ascii_alphabetic()).next();
        rest = match (after.bytes().next(), keyword) {
            (Some(b'#'), _) => skip_to("#}"),
            (Some(b'%'), Some("raw")) => skip_to("endraw"),
            (Some(opener @ (b'{' | b'%')), _) => {
                match (opener, keyword) {
                    (b'%', Some("if")) => branches.push(branches.last().copied().unwrap_or(0)),
                    (b'%', Some("elif")) => branches.last_mut().into_iter().for_each(|count| *count += 1),
                    (b'%', Some("endif")) => drop(branches.pop()),
                    _ => {}
                }
                let (chain, rest) = tag(&after[1..], if opener == b'{' { "}}" } else { "%}" }, methods);
                longest = longest.max(chain + branches.last().unwrap_or(&0));
                rest
            }
            _ => after,
        };
    }
    longest
}

/// What is inside one pair of brackets. A comma starts a new chain.
#[derive(Default)]
struct Level {
    links: usize,
    /// The longest chain inside the brackets of this chain.
    inner: usize,
    /// The longest chain before the last comma.
    earlier: usize,
}

impl Level {
    fn longest(&self) -> usize {
        self.earlier.max(self.links + self.inner)
    }

    /// Goes back to the level around this one.
    fn close(&mut self, outer: Self) {
        *self = Self { inner: outer.inner.max(self.longest()), ..outer };
    }
}

/// The longest chain in a tag, and the text after the tag.
fn tag<'a>(mut rest: &'a str, end: &str, methods: &mut Vec<&'a str>) -> (usize, &'a str) {
    let (mut level, mut outer) = (Level::default(), Vec::new());
    while let Some(c) = rest.chars().next().filter(|_| !(outer.is_empty() && rest.starts_with(end))) {
        let mut length = c.len_utf8();
        if let Some(after) = rest.strip_prefix('.') {
            let end = after.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
            methods.extend(end.trim_start().starts_with('(').then(|| &after[..after.len() - end.len()]));
        }
        match c {
            '"' | '\'' => length = string_length(rest, c),
            '(' | '[' | '{' => {
                level.links += 1;
                outer.push(std::mem::take(&mut level));
            }
            ')' | ']' | '}' => outer.pop().into_iter().for_each(|outer| level.close(outer)),
            ',' => level = Level { earlier: level.longest(), ..Level::default() },
            'a'..='z' | 'A'..='Z' | '_' => {
                length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
                level.links +=
                    usize::from(matches!(&rest[..length], "and" | "or" | "not" | "if" | "is" | "in"));
            }
            _ => level.links += usize::from(c.is_ascii_punctuation()),
        }
        rest = &rest[length..];
    }
    outer.into_iter().rev().for_each(|outer| level.close(outer));
    (level.longest(), rest)
}

/// The length of the string that `text` starts with, quotes included.
fn string_length(text: &str, quote: char) -> usize {
    let mut chars = text.char_indices().skip(1);
    while let Some((at, c)) = chars.next() {
        if c == quote {
            return at + 1;
        }
        if c == '\\' {
            chars.next();
        }
    }
    text.len()
}
