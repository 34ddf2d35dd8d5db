//! A rule with `"times": 0` is a ban. A later layer does not lift it by accident.

use super::{Rules, StoredRule};
use crate::error::Result;
use crate::rule::{Check, Facts, Proof, Rule};

impl Rules {
    /// The bans whose conditions a call meets, or may once its stdin and inputs are read.
    pub fn bans(&self, command: &str, facts: &Facts) -> Result<Vec<StoredRule>> {
        let mut bans = Vec::new();
        if !self.has_bans(command) {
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

    /// Why a ban that `chosen` does not lift may be meant for a call, although it does not match.
    pub fn ban_in_doubt(&self, command: &str, facts: &Facts, chosen: &StoredRule) -> Result<Option<String>> {
        let (profile, mut is_behind) = (self.profile(command)?, false);
        for stored in self.candidates(command, facts.args)? {
            let stored = stored?;
            is_behind |= stored.id == chosen.id;
            if stored.rule.is_ban()
                && !(is_behind && chosen.lifts(&stored, profile))
                && let Proof::Guess(what, why) = stored.rule.conditions.prove(facts, |_| true)
            {
                return Ok(Some(format!("the ban at {} may apply, since {what} {why}", stored.rule.origin)));
            }
        }
        Ok(None)
    }

    /// Whether some number of calls to a stubbed command would be too many.
    pub fn has_limit(&self, command: &str) -> bool {
        let has_limit = |stored: &StoredRule| stored.rule.times.is_some_and(|times| times.max.is_some());
        self.is_stubbed(command)
            && self.all(command).is_ok_and(|all| all.is_empty() || all.iter().any(has_limit))
    }

    /// Every rule with its command, in the order that they are tried.
    pub fn in_force(&self) -> Result<Vec<(&str, StoredRule)>> {
        let mut rules = Vec::new();
        for command in self.stubbed() {
            rules.extend(self.all(command)?.into_iter().map(|stored| (command, stored)));
        }
        Ok(rules)
    }

    pub fn has_bans(&self, command: &str) -> bool {
        self.catalog.commands.get(command).is_some_and(|command| command.has_bans)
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
