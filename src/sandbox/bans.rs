//! A rule with `"times": 0` is a ban. A later layer does not lift it by accident.

use super::{Rules, StoredRule};
use crate::error::Result;
use crate::rule::{Check, Facts, Rule};

impl Rules {
    /// The bans whose conditions a call meets, or may once its stdin and inputs are read.
    pub fn bans(&self, command: &str, facts: &Facts) -> Result<Vec<StoredRule>> {
        let mut bans = Vec::new();
        if !self.catalog.commands.get(command).is_some_and(|command| command.has_bans) {
            return Ok(bans);
        }
        for stored in self.candidates(command, facts.args)? {
            let stored = stored?;
            if stored.rule.is_ban() && !matches!(stored.rule.conditions.check(facts), Check::Fails) {
                bans.push(stored);
            }
        }
        Ok(bans)
    }
}

impl StoredRule {
    /// Whether this rule, which is tried first, comes from a later layer than `behind`.
    pub fn is_later_than(&self, behind: &Self) -> bool {
        self.id > behind.id || self.rule.origin.file() != behind.rule.origin.file()
    }

    /// Whether this rule, which is tried first, is an exception to `ban` that was made on purpose: it
    /// is written above the ban, or it is no wider.
    pub fn lifts(&self, ban: &Self, profile: Option<&[u8]>) -> bool {
        !self.is_later_than(ban) || self.rule.conditions.is_within(&ban.rule.conditions, profile)
    }
}

impl Rule {
    /// The same as [`StoredRule::lifts`], for rules that are not loaded: each file is a layer.
    pub fn lifts(&self, ban: &Self, profile: Option<&[u8]>) -> bool {
        self.origin.file() == ban.origin.file() || self.conditions.is_within(&ban.conditions, profile)
    }
}
