//! The protocol that the Python and Node packages speak.

mod checks;
pub mod client;
mod lifetime;
mod lines;
mod stacking;
mod sweeps;
