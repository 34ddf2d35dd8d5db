//! Plans in the dialect of bats-mock.
