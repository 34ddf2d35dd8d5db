//! The `cmdshim` binary.

fn main() {}
