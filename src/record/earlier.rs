//! Keeps `--update`, `--append` and `--check` from showing what an earlier `--redact` took out.
//!
//! A regex may spell its secret out, and a short secret can be guessed from its hash. So a fixture
//! remembers one byte of each regex's hash, and the regex has to be given again. A fixture that does
//! not say has its stand-ins as evidence: each is known by the word before it.

use std::collections::BTreeSet;

use memchr::memmem;

use super::staged::Hash;
use super::{document, window};
use crate::error::Result;
use crate::secrets::{self, STAND_IN, Secrets};
use crate::shim::capture::{Effect, Transcript, Would};

pub(super) const KEY: &str = "redactions";
/// How far before a stand-in its word may start.
const REACH: usize = 64;

pub(super) const ADVICE: &str = "the real answers may hold what was redacted; \
    give each --redact of the first recording again, or start over with --force";

/// The regex is repeated, since the end of its input hardly reaches the first byte of FNV.
pub(super) fn checksum(regex: &str) -> String {
    Hash::of(regex.repeat(4).as_bytes()).text()[..2].into()
}

/// Whether a real answer may have a secret in the clear that the fixture was recorded without.
pub(super) fn is_laid_bare(
    calls: &[Transcript],
    fixture: &str,
    secrets: &Secrets,
    regexes: &[String],
) -> Result<bool> {
    let needed = document::listed(fixture, KEY)?;
    if !needed.is_empty() {
        return Ok(needed.iter().any(|needed| regexes.iter().all(|regex| checksum(regex) != *needed)));
    }
    let is_unguarded = secrets.regexes_that_matched().next().is_none();
    let mut anywhere = BTreeSet::from_iter(leads(fixture.as_bytes()));
    anywhere.retain(|lead| lead.len() > 3 && is_unguarded);
    for call in calls {
        let old = old_leads(call)?;
        if old.is_empty() && anywhere.is_empty() {
            continue;
        }
        let sought = if call.expected.is_some() { &old } else { &anywhere };
        let (marked, mut new, mut shown) = (call.marked(), BTreeSet::new(), BTreeSet::new());
        for (content, is_marked) in call.contents() {
            window::scan(content, |text| {
                let clean =
                    secrets::replace(text, &secrets.find(text, marked.as_ref().filter(|_| is_marked)));
                new.extend(leads(&clean));
                shown.extend(sought.iter().filter(|lead| memmem::find(&clean, lead).is_some()).cloned());
            })?;
        }
        // With no regex at work, a stand-in that is gone may as well have moved.
        if !shown.is_subset(&new) || (is_unguarded && !old.is_subset(&new)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Those in the fixture's answer to `call`.
fn old_leads(call: &Transcript) -> Result<BTreeSet<Vec<u8>>> {
    let mut found = BTreeSet::new();
    if let Some(Would::Give(answer)) = call.expected.as_ref().map(|expected| &expected.would) {
        for content in answer.effects.iter().filter_map(Effect::file).chain([&answer.stdout, &answer.stderr])
        {
            window::scan(content, |text| found.extend(leads(text)))?;
        }
    }
    Ok(found)
}

/// For each stand-in, the last word before it on its line, with the punctuation that follows that.
fn leads(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    memmem::find_iter(text, STAND_IN).map(|at| {
        let before = &text[at.saturating_sub(REACH)..at];
        let gap = before.iter().rev().take_while(|b| !b.is_ascii_alphanumeric() && **b != b'\n').count();
        let word = before.iter().rev().skip(gap).take_while(|b| b.is_ascii_alphabetic()).count();
        before[before.len() - gap - word..].to_vec()
    })
}
