//! Whole runs of a script: recorded, swept, intercepted or under stress. Each test drives the real binary.

mod docs;
mod examples;
mod faults;
mod intercept;
mod lines;
mod record;
mod support;
mod sweep;
