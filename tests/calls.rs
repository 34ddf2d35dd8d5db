//! What one call gets, and what the checks make of the log. Each test drives the real binary.

mod bridge;
mod checks;
mod cli;
mod compat;
mod functions;
mod profiles;
mod rules;
mod support;
mod trust;
