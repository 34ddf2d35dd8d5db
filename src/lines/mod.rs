//! The line of the user's code that made a call, and the lines that a suite reached.
//!
//! Bash tells its place through `hook.bash`, in the environment of each command. A shim checks that
//! against the script's source. So lines need the `cli` feature, and without it a call has none.

#[cfg(feature = "cli")]
pub(crate) mod coverage;
#[cfg(feature = "cli")]
pub(crate) mod lcov;
#[cfg(feature = "cli")]
mod setup;
#[cfg(feature = "cli")]
mod site;
#[cfg(feature = "cli")]
mod step;

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

#[cfg(not(feature = "cli"))]
pub(crate) use self::unread::{placed, unplaced};
#[cfg(feature = "cli")]
pub(crate) use self::{
    setup::Lines,
    site::{placed, unplaced},
};
use crate::error::Result;
use crate::rule::Bytes;
use crate::sandbox::Dir;

/// Holds the place of the command that gets it. Where it is set, even to nothing, every call gets its line.
pub(crate) const AT_VARIABLE: &str = "CMDSHIM_AT";
/// Names a folder that does not exist. In it, the hook tries to run each command that Bash cannot find.
#[cfg(target_os = "linux")]
pub(crate) const NOT_FOUND_VARIABLE: &str = "CMDSHIM_NOT_FOUND";

const HOOK: &str = include_str!("hook.bash");
const HOOK_NAME: &str = "cmdshim-hook.bash";

/// Variables to set, in order.
pub(crate) type Variables = Vec<(&'static str, OsString)>;

/// A call, and the process that made it.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct Caller<'a> {
    /// The process that started the call, or that is about to become it.
    pub pid: u32,
    pub command: &'a str,
    pub args: &'a [Bytes],
    /// The call's environment.
    pub variable: &'a dyn Fn(&str) -> Option<Bytes>,
}

#[cfg(not(feature = "cli"))]
mod unread {
    use super::{Caller, Dir};
    use crate::rule::{Call, Site};

    impl Caller<'_> {
        pub(crate) fn site(&self, _: &Dir) -> Site {
            Site::default()
        }
    }

    pub(crate) fn unplaced(_: u32) -> Site {
        Site::default()
    }

    pub(crate) fn placed(call: &Call) -> Call {
        call.clone()
    }
}

/// Puts the hook in the sandbox. The variables make Bash read it, and then the user's own `bash_env`.
pub(crate) fn hook(dir: &Dir, bash_env: Option<OsString>) -> Result<Variables> {
    let path = dir.put_for_shells(HOOK_NAME, HOOK)?;
    // Bash expands the variable as if it stood in double quotes.
    let mut escaped = Vec::new();
    for &byte in path.as_os_str().as_bytes() {
        escaped.extend(b"$`\\\"".contains(&byte).then_some(b'\\'));
        escaped.push(byte);
    }
    let mut variables = vec![("BASH_ENV", OsString::from_vec(escaped))];
    // Where it is an outer sandbox's hook, that has noted the user's file already.
    let own = bash_env.unwrap_or_default();
    if !own.as_bytes().ends_with(HOOK_NAME.as_bytes()) {
        variables.push(("CMDSHIM_BASH_ENV", own));
    }
    Ok(variables)
}
