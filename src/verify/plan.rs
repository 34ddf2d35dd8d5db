//! Checks a bats-mock plan against its calls.
