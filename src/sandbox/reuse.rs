//! Lets one sandbox serve test after test.
