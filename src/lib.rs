//! Fake external commands in tests.
