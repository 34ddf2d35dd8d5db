//! Starts, signals and ends processes.
//!
//! | file | job |
//! |---|---|
//! | [`launch`] | what to start: the one description of CMD |
//! | [`confine`] | where it can write |
//! | [`tree`] | CMD and all that it starts, from the launch to the end of the last one |
//! | [`keeper`] | the process above CMD, which none of them can get away from |
//! | [`child`] | a single process that a shim runs in its own stead |
//! | [`signals`] | passing signals on, and ending as another process did |

mod child;
mod confine;
mod keeper;
mod launch;
mod signals;
mod tree;

pub(crate) use self::child::{CANNOT_EXECUTE, FAILED, NOT_FOUND, Stop, cannot_run, outcome, spawn};
pub(crate) use self::launch::Launch;
pub(crate) use self::signals::{
    end_as, keep_sigpipe, note_sigpipe, received_signal, relay_signals, relay_to,
};
pub(crate) use self::tree::{Ended, NO_FORK, Tree};
