//! The `cmdshim` binary: the command line, or a shim, by how it was called.
//!
//! A call through a sandbox's `bin/NAME` never gets here. `entry.rs` answers it before `main`.

fn main() -> std::process::ExitCode {
    cmdshim::__cli()
}
