//! One test for each way in which stubbing a command commonly goes wrong.

mod concurrency;
mod environment;
mod honesty;
mod streams;
