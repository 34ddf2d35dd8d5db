//! The builders write fixture JSON, so that one reader checks every rule however it was made.

use std::fmt;

use serde::Serialize;

use crate::error::{Context, Result};

/// JSON text, or why a value had none. The error waits for the end of the builder's chain.
pub(super) type Json = Result<String>;

pub(super) fn to_json(value: impl Serialize) -> Json {
    serde_json::to_string(&value).context(|| "cannot write a stub as JSON")
}

pub(super) fn array(items: impl IntoIterator<Item = Json>) -> Json {
    Ok(format!("[{}]", items.into_iter().collect::<Result<Vec<_>>>()?.join(",")))
}

/// An object whose values keep their spelling.
#[derive(Clone, Default)]
pub(super) struct Object(Vec<(String, Json)>);

impl Object {
    /// A later value replaces an earlier one.
    pub fn insert(&mut self, key: &str, value: Json) {
        self.0.retain(|(other, _)| other != key);
        self.0.push((key.into(), value));
    }

    pub fn with(mut self, key: &str, value: Json) -> Self {
        self.insert(key, value);
        self
    }

    /// Adds an object, unless it is empty.
    pub fn with_object(self, key: &str, object: &Self) -> Self {
        if object.0.is_empty() { self } else { self.with(key, object.finish()) }
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn finish(&self) -> Json {
        let member = |(key, value): &(String, Json)| Ok(format!("{}:{}", to_json(key)?, value.clone()?));
        Ok(format!("{{{}}}", self.0.iter().map(member).collect::<Result<Vec<_>>>()?.join(",")))
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.finish().unwrap_or_else(|error| error.to_string()))
    }
}
