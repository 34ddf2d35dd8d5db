//! Starts the code under test in a sandbox.

use std::ffi::OsStr;
use std::process::Command;

use super::Sandbox;
use crate::error::Result;
use crate::intercept::{self, Options};
use crate::process::Launch;
use crate::rule::Bytes;
use crate::sandbox::DIR_VARIABLE;

/// # Starting the code under test
impl Sandbox {
    /// A command that runs inside the sandbox.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        self.configure(&mut command);
        command
    }

    /// Makes a command run inside the sandbox, by setting its `PATH` and `CMDSHIM_DIR`. A later
    /// `env_clear` undoes that.
    ///
    /// ```
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("git").returns("clean\n")?;
    ///
    /// let mut status = std::process::Command::new("git");
    /// assert_eq!(sandbox.configure(status.env_clear()).output()?.stdout, b"clean\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn configure<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("PATH", self.path())
            .env(DIR_VARIABLE, self.dir())
            .envs(super::lock(&self.variables).clone())
    }

    /// The value of `PATH` inside the sandbox, for any other way of starting a process.
    pub fn path(&self) -> &OsStr {
        &self.path
    }

    /// Like [`command`](Self::command), but the stubs also take calls by absolute path, or on
    /// another `PATH`. The program itself is never a stub. Only Linux can do this.
    ///
    /// ```
    /// # if cfg!(not(target_os = "linux")) { return Ok(()); }
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.stub("lvs").returns("data\n")?;
    ///
    /// let output = sandbox.intercept("sh")?.args(["-c", "/usr/sbin/lvs"]).output()?;
    /// assert_eq!(output.stdout, b"data\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn intercept(&self, program: impl AsRef<OsStr>) -> Result<Command> {
        self.intercepted(program.as_ref(), &Options::default())
    }

    /// Like [`intercept`](Self::intercept), and no real program may run except `program` and these
    /// names, paths and folders. Any other is a failed call.
    ///
    /// ```
    /// # if cfg!(not(target_os = "linux")) { return Ok(()); }
    /// let sandbox = cmdshim::Sandbox::new()?;
    /// sandbox.intercept_only("sh", &["ls"])?.args(["-c", "ls | sort"]).output()?;
    /// assert!(sandbox.verify().unwrap_err().to_string().contains("sort"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn intercept_only(&self, program: impl AsRef<OsStr>, programs: &[&str]) -> Result<Command> {
        self.intercepted(program.as_ref(), &only(programs))
    }

    fn intercepted(&self, program: &OsStr, options: &Options) -> Result<Command> {
        let launch = self.noting(intercept::supervised(&self.dir, options, Launch::of([program])))?;
        let mut command = launch.command();
        self.configure(&mut command);
        Ok(command)
    }
}

pub(super) fn only(programs: &[&str]) -> Options {
    let programs = programs.iter().map(|program| Bytes::from(program.as_bytes()));
    Options { only: Some(programs.collect()), ..Options::default() }
}
