use std::path::PathBuf;

use super::options::Place;
use super::{FAILED_CHECK, Status, print};
use crate::error::Context;
use crate::files::{self, Inputs};
use crate::job::{self, Request};
use crate::rule::Outcome;
use crate::{process, text};

/// Run the `run:` steps of a GitHub Actions job, in a sandbox
///
/// It starts no container, service or action. Exits 1 if the job fails, and 2 if it cannot be run.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cmdshim run -f gh.json -- cmdshim job ci.yml publish --set inputs.tag=v2"
)]
pub(super) struct Job {
    /// A workflow, or a composite action's action.yml
    file: PathBuf,
    /// The job's id, or `runs` for an action. Without it, the jobs and their steps are listed
    job: Option<String>,
    #[command(flatten)]
    request: Request,
    /// Write the outcome and the outputs of the job and of each step, as JSON
    #[arg(long, value_name = "FILE", requires = "job")]
    outputs: Option<PathBuf>,
    #[command(flatten)]
    place: Place,
}

impl Job {
    pub fn run(self) -> Status {
        let Some(id) = &self.job else { return print(job::listing(&self.file)?) };
        let dir = self.place.open().context(|| "a job runs only in a sandbox, as under `cmdshim run --`")?;
        if let Some(file) = &self.outputs {
            let mut inputs = Inputs::default();
            inputs.add(&self.file, "the workflow");
            self.request.context.iter().for_each(|file| inputs.add(file, "the context"));
            inputs.claim(file, "the outputs").context(|| format!("cannot write {}", text::path(file)))?;
        }
        let report = job::run(&self.file, id, &self.request, &dir);
        process::received_signal().inspect(|&signal| process::end_as(&Outcome::Signal(signal)));
        let report = report?;
        match self.outputs {
            Some(file) if file.as_os_str() == "/dev/stdout" => drop(print(format!("{report:#}\n"))?),
            Some(file) => files::replace(&file, format!("{report:#}\n").as_bytes())?,
            None => {}
        }
        Ok(if report["outcome"] == "success" { 0 } else { FAILED_CHECK }.into())
    }
}
