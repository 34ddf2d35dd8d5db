//! Stands in for what only the command line can put in a sandbox: recording, and Bats plans.

pub(super) mod capture {
    use crate::process::Stop;
    use crate::rule::{Call, Outcome};
    use crate::sandbox::Rules;
    use crate::shim::{Invocation, reply::Reply};

    pub fn run(_: &Invocation, _: &Call, _: &Rules, _: Option<&Reply>) -> Result<Outcome, Stop> {
        Err(super::refusal().into())
    }
}

pub(super) mod plan {
    use crate::error::Result;
    use crate::process::Stop;
    use crate::rule::Outcome;
    use crate::shim::Invocation;

    pub enum Bash {}

    #[derive(Default)]
    pub struct Expansions {}

    pub struct Ruling {
        pub answer: Result<Bash, Outcome>,
    }

    pub fn judge(_: &Invocation, _: &[u8], _: u64) -> Result<Result<Ruling, Bash>> {
        Err(super::refusal())
    }

    pub fn expand(_: &mut Invocation, bash: Bash) -> Result<()> {
        match bash {}
    }

    pub fn carry_out(_: &Invocation, _: &Ruling) -> Result<Outcome, Stop> {
        Err(super::refusal().into())
    }
}

fn refusal() -> crate::Error {
    crate::Error::new("this rule needs the `cmdshim` binary, and the shim is a Rust test")
}
