//! Flags become the keys of a rule, so that the fixture reader checks them as it does any other.

use std::collections::BTreeMap;
use std::ffi::OsString;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::error::{Context, Result, ensure};
use crate::rule::Bytes;
use crate::text;

/// A JSON object whose values stay as they were spelled, so that no number loses a digit.
#[derive(Default, Serialize)]
pub(in crate::cli) struct Keys(BTreeMap<String, Box<RawValue>>);

impl Keys {
    pub fn of(key: &str, value: impl Serialize) -> Result<Self> {
        let mut keys = Self::default();
        keys.put(key, Some(value))?;
        Ok(keys)
    }

    pub fn contains(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn put(&mut self, key: &str, value: Option<impl Serialize>) -> Result<()> {
        if let Some(value) = value {
            self.0.insert(key.into(), to_raw_value(&value).context(|| format!("cannot use this {key}"))?);
        }
        Ok(())
    }

    pub fn switch(&mut self, key: &str, is_on: bool) -> Result<()> {
        self.put(key, is_on.then_some(true))
    }

    /// The values of a repeated `--flag NAME=VALUE`. A second value for a name must not replace the first.
    pub fn pairs(&mut self, key: &str, flag: &str, pairs: &[(String, String)]) -> Result<()> {
        let mut values = BTreeMap::new();
        for (name, value) in pairs {
            let has_one_value = values.insert(name, value).is_none_or(|other| other == value);
            ensure!(
                has_one_value,
                "--{flag} gives {} two values, and it can have only one",
                text::value(name)
            );
        }
        self.put(key, (!values.is_empty()).then(|| serde_json::Value::from_iter(pairs.iter().cloned())))
    }

    pub fn output(&mut self, key: &str, output: Option<OsString>) -> Result<()> {
        match output.map(OsString::into_string) {
            Some(Err(bytes)) => self.put(&format!("{key}_base64"), Some(Bytes::from(bytes).to_base64())),
            text => self.put(key, text.and_then(Result::ok)),
        }
    }
}
