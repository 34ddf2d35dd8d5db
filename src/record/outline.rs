//! A recorded value, less the parts that will be different in a replay.

use std::cmp::{Ordering, Reverse};
use std::ops::Range;

use memchr::memmem;
use serde_json::{Value, json};

use super::spots::{self, Sort, Spot};
use crate::rule::Bytes;
use crate::secrets::Secret;
use crate::text;

#[derive(Clone, Default)]
pub(super) struct Outline(Vec<Piece>);

#[derive(Clone)]
enum Piece {
    Text(Vec<u8>),
    /// A placeholder such as `<$START>`.
    Place(String),
    Hole(Hole),
}

/// A wildcard, and what stood there.
#[derive(Clone)]
pub(super) struct Hole {
    pub sort: Sort,
    pub text: Vec<u8>,
    /// The key of its [spot](spots::Given). `None` for a secret, or for several spots together.
    pub key: Option<Vec<u8>>,
    /// The name of its capture, if it is one.
    pub name: Option<String>,
}

impl Outline {
    /// Where a secret and a spot overlap, the secret counts.
    pub fn new(text: &[u8], secrets: &[Secret], spots: Vec<Spot>) -> Self {
        let hole = |range: &Range<usize>, sort, key| {
            Piece::Hole(Hole { sort, text: text[range.clone()].to_vec(), key, name: None })
        };
        let mut marked: Vec<_> =
            secrets.iter().map(|s| (s.range.clone(), hole(&s.range, Sort::Secret, None))).collect();
        for Spot { range, value } in spots.into_iter().filter(|spot| !overlaps(secrets, &spot.range)) {
            let piece = match value {
                spots::Value::Place(placeholder) => Piece::Place(placeholder),
                spots::Value::Given(given) => hole(&range, given.sort, Some(given.key)),
            };
            marked.push((range, piece));
        }
        marked.sort_by_key(|(range, _)| range.start);

        let (mut pieces, mut copied) = (Vec::new(), 0);
        for (range, piece) in marked {
            let between = &text[copied..range.start];
            copied = range.end;
            // In `<tmp>/<uuid>` the first capture would end at the first slash, so the two become one.
            if let (Some(Piece::Hole(last)), Piece::Hole(next)) = (pieces.last_mut(), &piece)
                && memmem::find(&[&last.text, between].concat(), between) != Some(last.text.len())
                && ![last.sort, next.sort].contains(&Sort::Secret)
            {
                last.text.extend([between, &next.text].concat());
                last.key = None;
                continue;
            }
            pieces.extend((!between.is_empty()).then(|| Piece::Text(between.to_vec())));
            pieces.push(piece);
        }
        pieces.extend((copied < text.len()).then(|| Piece::Text(text[copied..].to_vec())));
        Self(pieces)
    }

    pub fn holes(&self) -> impl Iterator<Item = &Hole> {
        self.0.iter().filter_map(|piece| if let Piece::Hole(hole) = piece { Some(hole) } else { None })
    }

    pub fn holes_mut(&mut self) -> impl Iterator<Item = &mut Hole> {
        self.0.iter_mut().filter_map(|piece| if let Piece::Hole(hole) = piece { Some(hole) } else { None })
    }

    /// As a word of a pattern string.
    pub fn word(&self) -> String {
        if self.0.is_empty() { text::quote("") } else { self.spell(|bytes| text::quote(bytes)) }
    }

    /// As the value of `stdin`, `cwd` or a variable.
    pub fn condition(&self) -> Value {
        match &self.0[..] {
            [Piece::Text(whole)] => json!(Bytes::from(&whole[..])),
            _ => json!({ "glob": self.spell(glob_text) }),
        }
    }

    fn spell(&self, literal: fn(&[u8]) -> String) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Text(bytes) => literal(bytes),
            Piece::Place(placeholder) => placeholder.clone(),
            Piece::Hole(hole) => hole.name.as_ref().map_or("*".into(), |name| format!("<{name}>")),
        };
        self.0.iter().map(piece).collect()
    }

    /// What it matches, whatever its holes stood for.
    fn shape(&self) -> impl Iterator<Item = (&[u8], u8)> {
        self.0.iter().map(|piece| match piece {
            Piece::Text(bytes) => (&bytes[..], 0),
            Piece::Place(placeholder) => (placeholder.as_bytes(), 1),
            Piece::Hole(_) => (&[][..], 2),
        })
    }
}

/// `secrets` are in order.
pub(super) fn overlaps(secrets: &[Secret], range: &Range<usize>) -> bool {
    let next = secrets.partition_point(|secret| secret.range.end <= range.start);
    secrets.get(next).is_some_and(|secret| secret.range.start < range.end)
}

/// A glob cannot spell bytes that are not UTF-8, so they become wildcards too.
fn glob_text(bytes: &[u8]) -> String {
    let mut glob = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            glob.extend(matches!(c, '*' | '<' | '\\').then_some('\\'));
            glob.push(c);
        }
        glob.extend((!chunk.invalid().is_empty()).then_some('*'));
    }
    glob
}

/// An order in which no rule hides a later one: literal values first, then the longest outlines.
/// Outlines that match the same values are equal.
pub(super) fn precedence(a: &[Outline], b: &[Outline]) -> Ordering {
    let breadth = |values: &[Outline]| {
        let holes = values.iter().flat_map(Outline::holes).count();
        let fixed: usize = values.iter().flat_map(Outline::shape).map(|(text, _)| text.len()).sum();
        (holes > 0).then_some((Reverse(fixed), holes))
    };
    let by_text = || {
        let unequal = a.iter().zip(b).map(|(a, b)| a.shape().cmp(b.shape())).find(|order| order.is_ne());
        unequal.unwrap_or(a.len().cmp(&b.len()))
    };
    breadth(a).cmp(&breadth(b)).then_with(by_text)
}
