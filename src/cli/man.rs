use std::io;

use clap::Command;

use super::{Cli, Status, print};
use crate::error::Context;

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cmdshim man | man -l -")]
pub(super) struct Man {}

const CLOSING: &str = r#".SH ENVIRONMENT
.TP
.B CMDSHIM_DIR
The sandbox of a subcommand that has no \fB\-\-dir\fR.
.TP
.B CMDSHIM_UPDATE
If 1, snapshots are written, not checked.
.TP
.B NO_COLOR
If set, reports have no colour.
.SH "EXIT STATUS"
.TP
.B 1
A check failed.
.TP
.B 2
A bad argument or a bad file.
.TP
.B 125
From a stub, a call that it could not answer.
From a subcommand that runs CMD, failed set\-up or verification.
.TP
.B "126, 127"
CMD could not be executed, or was not found.
.SH "SEE ALSO"
The manual, in the \fIdocs\fR folder of a release, describes fixtures and patterns.
"#;

impl Man {
    pub fn run(self) -> Status {
        print(page().context(|| "cannot make the manual page")?)
    }
}

/// One page, with a section for each subcommand.
fn page() -> io::Result<String> {
    let cli = Cli::whole();
    let whole = clap_mangen::Man::new(cli.clone()).title("CMDSHIM");
    let mut page = text(|out| whole.render_title(out))?;
    page += &text(|out| whole.render_name_section(out))?;
    page += &text(|out| whole.render_synopsis_section(out))?;
    page += &example(&cli);
    for subcommand in cli.get_subcommands().filter(|command| !command.is_hide_set()) {
        page += &section(subcommand)?;
    }
    Ok(page + CLOSING)
}

fn section(subcommand: &Command) -> io::Result<String> {
    let man = clap_mangen::Man::new(subcommand.clone());
    let parts = text(|out| {
        man.render_synopsis_section(out)?;
        man.render_description_section(out)?;
        man.render_options_section(out)
    })?;
    let mut section = format!(".SH \"CMDSHIM {}\"\n", subcommand.get_name().to_uppercase());
    for line in parts.lines() {
        match line.strip_prefix(".SH ") {
            Some("SYNOPSIS" | "OPTIONS") => continue,
            Some("DESCRIPTION") => section += ".PP",
            Some(heading) => section += &format!(".SS {heading}"),
            None => section += line,
        }
        section.push('\n');
    }
    Ok(section + &example(subcommand))
}

/// The end of a command's help, with its lines kept. The generator would fill them into a paragraph.
fn example(command: &Command) -> String {
    let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let literal = help.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
    format!(".PP\n.nf\n\\&{}\n.fi\n", literal.replace('\n', "\n\\&"))
}

fn text(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<String> {
    let mut bytes = Vec::new();
    render(&mut bytes)?;
    String::from_utf8(bytes).map_err(io::Error::other)
}
