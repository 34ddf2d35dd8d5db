//! What a shim is told when interception sent a call to it.

use std::path::Path;

use crate::rule::Bytes;

pub(crate) struct Redirect {
    pub path: Bytes,
    pub leading_args: Vec<Bytes>,
}

pub(crate) fn receive(_executed: &Path) -> Option<Redirect> {
    None
}
