//! The cost of interception.

use std::io;

use super::{Bench, Place};

pub fn add(_bench: &mut Bench, _place: &Place) -> io::Result<()> {
    Ok(())
}
