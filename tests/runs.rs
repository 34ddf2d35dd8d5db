//! Whole runs of a script: recorded, swept, intercepted or under stress. Each test drives the real binary.

#[cfg(target_os = "linux")]
mod confine;
mod docs;
#[cfg(target_os = "linux")]
mod draft;
mod examples;
mod faults;
mod intercept;
mod job;
mod lines;
mod record;
mod support;
mod sweep;
