//! Times whole processes, taking turns so that a slow moment of the machine falls on all alike.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const ROUNDS: usize = 200;

pub struct Program {
    pub path: PathBuf,
    args: Vec<String>,
    is_piped: bool,
}

pub struct Case {
    label: String,
    program: Program,
    /// The label of the case that this is a ratio to, and the ratio aimed at.
    baseline: Option<(String, Option<f64>)>,
    /// It runs `batch` times in every `stride`th round.
    batch: usize,
    stride: usize,
    samples: Vec<Duration>,
}

#[derive(Default)]
pub struct Bench(Vec<Case>);

impl Program {
    pub fn new(path: impl Into<PathBuf>, args: &[&str]) -> Self {
        Self { path: path.into(), args: args.iter().map(|&arg| arg.into()).collect(), is_piped: false }
    }

    /// Its stdout is read from a pipe, instead of going to `/dev/null`.
    pub fn piped(self) -> Self {
        Self { is_piped: true, ..self }
    }

    /// From spawn to exit. A failure ends the benchmark, since it would be quick for the wrong reason.
    pub fn time(&self) -> Duration {
        let mut command = Command::new(&self.path);
        command.args(&self.args).stdin(Stdio::null()).stdout(if self.is_piped {
            Stdio::piped()
        } else {
            Stdio::null()
        });
        let start = Instant::now();
        let status = command.spawn().and_then(|mut child| {
            child.stdout.take().map_or(Ok(()), drain)?;
            child.wait()
        });
        assert!(status.as_ref().is_ok_and(|status| status.success()), "{command:?}: {status:?}");
        start.elapsed()
    }

    /// A file that was just written starts faster than one that was read back from disk, by enough
    /// to decide a comparison. This makes every program one of the second kind.
    fn drop_from_cache(&self) -> io::Result<()> {
        let file = File::open(&self.path)?;
        file.sync_all()?;
        #[cfg(target_os = "linux")]
        nix::fcntl::posix_fadvise(file, 0, 0, nix::fcntl::PosixFadviseAdvice::POSIX_FADV_DONTNEED)?;
        Ok(())
    }

    /// Peak memory, as GNU time reports it. A child of this process would inherit this one's peak.
    fn peak_mib(&self) -> Option<f64> {
        let mut time = Command::new("time");
        let output =
            time.args(["-f", "%M"]).arg(&self.path).args(&self.args).stdout(Stdio::null()).output().ok()?;
        Some(String::from_utf8_lossy(&output.stderr).trim().parse::<f64>().ok()? / 1024.0)
    }
}

fn drain(mut pipe: impl Read) -> io::Result<()> {
    let mut buffer = vec![0; 128 << 10];
    while pipe.read(&mut buffer)? > 0 {}
    Ok(())
}

impl Case {
    pub fn new(label: impl Into<String>, program: Program) -> Self {
        Self { label: label.into(), program, baseline: None, batch: 10, stride: 1, samples: Vec::new() }
    }

    pub fn against(self, baseline: &str, target: Option<f64>) -> Self {
        Self { baseline: Some((baseline.into(), target)), ..self }
    }

    pub fn slow(self) -> Self {
        Self { batch: 1, stride: 2, ..self }
    }

    pub fn rare(self) -> Self {
        Self { batch: 1, stride: 40, ..self }
    }

    fn median(&self) -> f64 {
        let mut sorted = self.samples.clone();
        sorted.sort();
        sorted[sorted.len() / 2].as_secs_f64()
    }
}

impl Bench {
    pub fn add(&mut self, case: Case) {
        self.0.push(case);
    }

    /// Runs every case, and prints a Markdown table of medians.
    pub fn run(&mut self) -> io::Result<()> {
        for case in &self.0 {
            case.program.drop_from_cache()?;
        }
        for round in 0..ROUNDS {
            for case in self.0.iter_mut().filter(|case| round % case.stride == 0) {
                case.samples.extend((0..case.batch).map(|_| case.program.time()));
            }
        }
        println!("| case | median ms | peak MiB | ratio | to | target |\n|---|--:|--:|--:|---|---|");
        for case in &self.0 {
            let peak = case.program.peak_mib().map_or_else(String::new, |peak| format!("{peak:.1}"));
            println!(
                "| {} | {:.3} | {peak} | {} |",
                case.label,
                case.median() * 1000.0,
                self.comparison(case)
            );
        }
        Ok(())
    }

    fn comparison(&self, case: &Case) -> String {
        let Some((label, target)) = &case.baseline else { return " | | ".into() };
        let baseline = self.0.iter().find(|other| other.label == *label).expect("a baseline is a case");
        let ratio = case.median() / baseline.median();
        let verdict =
            target.map(|target| format!("{target}, {}", if ratio <= target { "met" } else { "missed" }));
        format!("{ratio:.2} | {label} | {}", verdict.unwrap_or_default())
    }
}
