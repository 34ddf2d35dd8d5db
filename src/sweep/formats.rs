//! A sweep's report in the forms that CI systems read.

use std::env;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{SweepReport, SweepRun};
use crate::rule::Call;

/// A form of a sweep's report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// The report for a person
    Text,
    /// One line of JSON for each run
    Json,
    /// An annotation of GitHub Actions for each finding
    Github,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// JUnit XML, with a test case for each place
    Junit,
}

impl SweepReport {
    /// The report as `cmdshim sweep --format` prints it.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Text => format!("{self}\n"),
            Format::Json => self.runs.iter().map(|run| format!("{}\n", run.to_json())).collect(),
            Format::Github => self.worst_by_place().iter().map(|run| self.annotation(run)).collect(),
            Format::Sarif => format!("{:#}\n", self.sarif()),
            Format::Junit => self.junit(),
        }
    }

    fn annotation(&self, run: &SweepRun) -> String {
        let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
        let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
        let place = self
            .place(run)
            .map(|(file, line)| format!("file={},line={line},", property(&file.to_string_lossy())));
        format!(
            "::error {}title={}::{}\n",
            place.unwrap_or_default(),
            property(&run.headline()),
            data(&run.to_string())
        )
    }

    fn sarif(&self) -> Value {
        let mut results = Vec::new();
        for run in self.worst_by_place() {
            let location = self.place(run).map(|(file, line)| {
                json!({"physicalLocation": {"artifactLocation": {"uri": uri(&file)}, "region": {"startLine": line}}})
            });
            // Braces stand for arguments in a message, and brackets for links.
            let text =
                run.to_string().replace('{', "{{").replace('}', "}}").replace('[', r"\[").replace(']', r"\]");
            let rule = run.cause().map_or(json!(run.verdict), |cause| json!(cause));
            results.push(json!({
                "ruleId": rule, "level": "error", "message": {"text": text}, "locations": location.as_slice(),
            }));
        }
        let tool = json!({"driver": {"name": "cmdshim", "version": env!("CARGO_PKG_VERSION")}});
        let invocation = json!({"executionSuccessful": !self.is_interrupted()});
        json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{"tool": tool, "invocations": [invocation], "results": results}],
        })
    }

    fn junit(&self) -> String {
        let findings = self.worst_by_place();
        let mut cases = findings.clone();
        for run in self.runs.iter().filter(|run| !run.is_finding()) {
            if !cases.iter().any(|other| other.has_place_of(run)) {
                cases.push(run);
            }
        }
        let errors = usize::from(self.is_interrupted());
        let counts =
            format!(r#"tests="{}" failures="{}" errors="{errors}""#, cases.len() + errors, findings.len());
        let mut xml = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n");
        let _ = writeln!(xml, r#"  <testsuite name="cmdshim sweep" {counts}>"#);
        for run in cases {
            let class =
                self.place(run).map_or("sweep".into(), |(file, _)| file.to_string_lossy().into_owned());
            let lines: Vec<_> = run.call.site.at.iter().map(ToString::to_string).collect();
            let place = if run.usage.is_some() {
                lines.join(", from ")
            } else {
                format!("call {} ({})", run.call.seq, run.fault)
            };
            let name = format!("{place}: {}", run.call.command);
            let _ =
                write!(xml, r#"    <testcase classname="{}" name="{}">"#, escaped(&class), escaped(&name));
            if run.is_finding() {
                let _ = write!(
                    xml,
                    r#"<failure message="{}">{}</failure>"#,
                    escaped(&run.headline()),
                    escaped(&run.to_string())
                );
            }
            xml += "</testcase>\n";
        }
        if self.is_interrupted() {
            xml += "    <testcase classname=\"sweep\" name=\"the other runs\"><error message=\"interrupted\"/></testcase>\n";
        }
        let _ = writeln!(xml, "    <system-out>{}</system-out>", escaped(&self.remarks()));
        xml + "  </testsuite>\n</testsuites>\n"
    }

    /// GitHub wants a file's path from the top of the repository, wherever the step ran.
    fn place(&self, run: &SweepRun) -> Option<(PathBuf, u32)> {
        let frame = run.call.site.at.first()?;
        let top = env::var_os("GITHUB_WORKSPACE").and_then(|top| Path::new(&top).canonicalize().ok());
        let from_top =
            top.and_then(|top| Some(self.folder.join(frame.file()).strip_prefix(top).ok()?.to_owned()));
        Some((from_top.unwrap_or_else(|| frame.file().into()), frame.line))
    }
}

impl SweepRun {
    pub(crate) fn to_json(&self) -> Value {
        let Call { seq, command, args, site, .. } = &self.call;
        let mut line = json!({
            "seq": seq, "command": command, "args": args, "fault": self.fault, "verdict": self.verdict,
            "exit": self.exit(), "after": self.after, "finding": self.is_finding(), "report": self.to_string(),
            "at": Some(&site.at).filter(|at| !at.is_empty()), "handled": self.is_handled(), "cause": self.cause(),
        });
        if let Some(first) = &self.first {
            line["first"] = json!(first);
        }
        line
    }
}

fn uri(file: &Path) -> String {
    let mut uri = String::from(if file.is_absolute() { "file://" } else { "" });
    for &byte in file.as_os_str().as_bytes() {
        match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            true => uri.push(byte.into()),
            false => uri += &format!("%{byte:02X}"),
        }
    }
    uri
}

/// Text for an element or an attribute. XML cannot hold most control characters at all.
fn escaped(text: &str) -> String {
    let mut xml = String::new();
    for c in text.chars() {
        match c {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '"' => xml += "&quot;",
            '\n' => xml.push(c),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => xml.extend(c.escape_default()),
            _ => xml.push(c),
        }
    }
    xml
}
