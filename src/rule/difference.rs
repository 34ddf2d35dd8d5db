//! Why arguments do not fit a pattern, and by how much.

use super::mismatch::of_value;
use super::{Bytes, Matcher, Pattern, Word};
use crate::text;

/// The first thing that keeps a call from matching.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Difference {
    /// The word of the pattern to point at. One past the last points at the gap after it.
    pub word: Option<usize>,
    /// The index of the argument at fault.
    pub arg: Option<usize>,
    /// Such as `argument 2 is "pod"`.
    pub text: String,
    /// How far the whole call is from matching, to rank near misses.
    pub distance: u32,
}

/// One step in turning the arguments into ones that match.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Edit {
    /// The argument is not what the word wants.
    Change { word: usize, arg: usize },
    /// No argument is there for the word, which belongs before `arg`.
    Missing { word: usize, arg: usize },
    /// No word is there for the argument, which stands before `word`.
    Extra { word: usize, arg: usize },
}

/// Beyond this many words × arguments, only the first mismatch is looked for.
const MAX_TABLE: usize = 1 << 16;

impl Difference {
    /// The distance of one missing or extra argument.
    pub const STEP: u32 = 100;

    /// A condition other than the arguments failed, which is nearer than any wrong argument.
    pub fn condition(text: String) -> Self {
        Self { word: None, arg: None, text, distance: 1 }
    }

    /// `None` if the arguments match the words.
    pub fn between(words: &[Word], args: &[impl AsRef<[u8]>]) -> Option<Self> {
        let (edit, distance) = first_edit(words, args)?;
        let shown = |arg: usize| text::value(&args[arg]);
        let (word, arg, text) = match edit {
            Edit::Change { word, arg } => {
                let subject = format!("argument {}", arg + 1);
                let precise = words[word].matcher().and_then(|it| of_value(&subject, it, args[arg].as_ref()));
                (word, Some(arg), precise.unwrap_or_else(|| format!("{subject} is {}", shown(arg))))
            }
            Edit::Extra { word, arg } => {
                (word, Some(arg), format!("argument {}, {}, is extra", arg + 1, shown(arg)))
            }
            Edit::Missing { word, arg } if arg < args.len() => {
                (word, None, format!("this is missing before argument {}", arg + 1))
            }
            Edit::Missing { word, arg } => (word, None, format!("argument {} is missing", arg + 1)),
        };
        Some(Self { word: Some(word), arg, text, distance })
    }
}

/// The first step of the cheapest way to make `args` match, and the cost of all its steps.
pub(super) fn first_edit(words: &[Word], args: &[impl AsRef<[u8]>]) -> Option<(Edit, u32)> {
    super::pattern::align(words, args, |matcher, arg| matcher.matches(arg.as_ref()))
        .is_none()
        .then_some(())?;
    if words.len().saturating_mul(args.len()) > MAX_TABLE {
        return Some(first_mismatch(words, args));
    }
    // `below[arg]` is the cheapest way to match `args[arg..]` with the words after this one.
    let mut below: Vec<(u32, Option<Edit>)> = (0..=args.len())
        .map(|arg| {
            let extra = (arg < args.len()).then_some(Edit::Extra { word: words.len(), arg });
            ((args.len() - arg) as u32 * Difference::STEP, extra)
        })
        .collect();
    for word in (0..words.len()).rev() {
        let mut row = below.clone();
        for arg in (0..=args.len()).rev() {
            let mut best = match words[word] {
                Word::Rest | Word::List(_) => below[arg],
                Word::One(_) => (below[arg].0 + Difference::STEP, Some(Edit::Missing { word, arg })),
            };
            let mut consider = |way: (u32, Option<Edit>)| best = if way.0 <= best.0 { way } else { best };
            match (&words[word], args.get(arg)) {
                (_, None) => {}
                (Word::Rest | Word::List(_), Some(_)) => consider(row[arg + 1]),
                (Word::One(matcher), Some(value)) => {
                    consider((row[arg + 1].0 + Difference::STEP, Some(Edit::Extra { word, arg })));
                    consider(match change_cost(matcher, value.as_ref()) {
                        0 => below[arg + 1],
                        cost => (below[arg + 1].0 + cost, Some(Edit::Change { word, arg })),
                    });
                }
            }
            row[arg] = best;
        }
        below = row;
    }
    Some((plainest(below[0].1?, words, args), below[0].0))
}

/// A gap is worth naming only if the two sides visibly meet again after it. Otherwise the plain
/// truth is that this argument is not this word.
fn plainest(edit: Edit, words: &[Word], args: &[impl AsRef<[u8]>]) -> Edit {
    let (Edit::Missing { word, arg } | Edit::Extra { word, arg } | Edit::Change { word, arg }) = edit;
    let (Some(Word::One(matcher)), Some(value)) = (words.get(word), args.get(arg)) else { return edit };
    let meets = |matcher: &Matcher, value: &[u8]| matcher.matches(value) && !matcher.matches(b"");
    let is_gap = match edit {
        Edit::Missing { .. } => {
            words[word..].iter().filter_map(Word::matcher).any(|later| meets(later, value.as_ref()))
        }
        _ => args[arg..].iter().any(|later| meets(matcher, later.as_ref())),
    };
    if is_gap || matcher.matches(value.as_ref()) { edit } else { Edit::Change { word, arg } }
}

/// How far a call is from a pattern that it does not match, given the cost of its edits.
///
/// By edits alone `delete ...` would be nearer to `get pods` than `get pods -n prod` is. So words
/// in common count for the pattern, and those that it starts with count most. `flags` are those that
/// the two had in common before a profile took them out.
pub(super) fn rank(pattern: &Pattern, args: &[Bytes], edits: u32, flags: usize) -> u32 {
    let pieces: Vec<_> = args.iter().flat_map(|arg| arg.split(|&byte| byte == b' ')).collect();
    if pieces.len() > args.len() && pattern.captures(&pieces).is_some() {
        // Only a pair of quotes is amiss.
        return Difference::STEP;
    }
    let words = &pattern.words()[..pattern.words().len().min(32)];
    let is_shared = |word: &&Word| matches!(word, Word::One(Matcher::Literal(text)) if args.contains(text));
    let is_close = |(word, arg): &(&Word, &Bytes)| {
        word.matcher().is_some_and(|m| change_cost(m, arg) < Difference::STEP / 2)
    };
    let (shared, leading) =
        (words.iter().filter(is_shared).count(), words.iter().zip(args).take_while(is_close).count());
    // Past a few edits more say little, or a call from `xargs` would be far from its own rule.
    let edits = edits.min(5 * Difference::STEP + edits.max(1).ilog2());
    Difference::STEP + edits * 1000 / ((1 + shared + flags.min(32)) * (1 + leading).pow(2)) as u32
}

fn first_mismatch(words: &[Word], args: &[impl AsRef<[u8]>]) -> (Edit, u32) {
    let fixed = |word: &Word, arg: &[u8]| word.matcher().is_some_and(|matcher| matcher.matches(arg));
    let at = words.iter().zip(args).take_while(|(word, arg)| fixed(word, arg.as_ref())).count();
    let edit = match (at < words.len(), at < args.len()) {
        (true, true) => Edit::Change { word: at, arg: at },
        (true, false) => Edit::Missing { word: at, arg: at },
        (false, _) => Edit::Extra { word: at, arg: at },
    };
    (edit, (words.len().max(args.len()) - at) as u32 * Difference::STEP)
}

/// 0 for a match. A typo costs little, and an unrelated word as much as a missing one.
pub(super) fn change_cost(matcher: &Matcher, value: &[u8]) -> u32 {
    if matcher.matches(value) {
        return 0;
    }
    let wanted = match matcher {
        Matcher::Literal(text) | Matcher::Contains(text) => text.to_vec(),
        Matcher::Glob(glob) => glob.literals().collect::<Vec<_>>().concat(),
        Matcher::Regex(regex) => regex.source().into(),
        // What these want has no spelling to measure. The argument is at least in the right place.
        Matcher::Data(_) | Matcher::OneOf { .. } => return Difference::STEP / 4,
    };
    let start = |bytes: &[u8]| bytes[..bytes.len().min(text::WORD_WIDTH)].to_vec();
    let (wanted, value) = (start(&wanted), start(value));
    let edits = strsim::generic_levenshtein(&wanted, &value);
    10 + (90 * edits / wanted.len().max(value.len()).max(1)) as u32
}
