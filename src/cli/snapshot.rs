//! The `--snapshot` option.
