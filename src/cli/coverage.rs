use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::{Status, conclude, print};
use crate::error::{Context, ensure};
use crate::lines::lcov::{Lcov, reached};
use crate::rule::Rows;
use crate::script::{Script, Spots};
use crate::text;

/// Show each script's coverage, and the lines that no run reached
///
/// Exits 1 below the minimum.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim coverage lcov.info --min 80")]
pub(super) struct Coverage {
    /// The LCOV file that --coverage or $CMDSHIM_COVERAGE named
    file: PathBuf,
    /// The share of all lines that must have run
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    min: Option<f64>,
}

impl Coverage {
    pub fn run(self) -> Status {
        fs::metadata(&self.file).context(|| format!("cannot read {}", text::path(&self.file)))?;
        let lcov = Lcov::read(&self.file)?;
        let (mut report, mut hit, mut all) = (String::new(), 0, 0);
        for (script, counts) in &lcov.scripts {
            let _ = writeln!(report, "{}  {}", share(reached(counts), counts.len()), shown(script));
            (hit, all) = (hit + reached(counts), all + counts.len());
        }
        if lcov.scripts.len() > 1 {
            let _ = writeln!(report, "{}  in all", share(hit, all));
        }
        for script in &lcov.untraced {
            let _ = writeln!(report, "{:>16}  {}", "not traced", shown(script));
        }
        print(report + &never_reached(&lcov))?;

        let Some(min) = self.min else { return conclude(None::<&str>) };
        ensure!(all > 0, "{} has no script that was traced", text::path(&self.file));
        ensure!(lcov.untraced.is_empty(), "the minimum cannot be proved, since a script was not traced");
        let is_low = 100.0 * (hit as f64) < min * all as f64;
        conclude(is_low.then(|| format!("{hit} of {all} lines ran, which is less than {min}%")))
    }
}

fn never_reached(lcov: &Lcov) -> String {
    let (mut calls, mut others) = (Vec::new(), Vec::new());
    for (script, counts) in &lcov.scripts {
        let source = String::from_utf8_lossy(&fs::read(script).unwrap_or_default()).into_owned();
        let source: Vec<_> = source.lines().collect();
        let spots = Script::load(script).map(|script| Spots::of(&script).all).unwrap_or_default();
        for (&line, _) in counts.iter().filter(|(_, count)| **count == 0) {
            let mut here = spots.iter().filter(|spot| spot.line == line);
            let calls_stub =
                here.any(|spot| lcov.stubbed.iter().any(|command| spot.words_after(command).is_some()));
            let code = (line as usize).checked_sub(1).and_then(|index| source.get(index)).unwrap_or(&"");
            let list = if calls_stub { &mut calls } else { &mut others };
            list.push((format!("{}:{line}", shown(script)), code.trim().to_owned()));
        }
    }
    let mut report = String::new();
    for (heading, lines) in
        [("Calls to stubs that were never reached:", calls), ("Other lines never reached:", others)]
    {
        let mut rows = Rows::new(heading);
        for (place, code) in &lines {
            rows.source(place, code);
        }
        if !lines.is_empty() {
            let _ = writeln!(report, "\n{rows}");
        }
    }
    report
}

/// It is rounded down, so that 100% means every line.
fn share(hit: usize, all: usize) -> String {
    format!("{:3}% {:>11}", 100 * hit / all.max(1), format!("{hit}/{all}"))
}

fn shown(script: &Path) -> String {
    text::path(script.strip_prefix(env::current_dir().unwrap_or_default()).unwrap_or(script))
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("it must be a number from 0 to 100")
}
