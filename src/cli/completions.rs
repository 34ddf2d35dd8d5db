use super::{Cli, Status, print};

/// Print a shell's completions for cmdshim
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(cmdshim completions bash)")]
pub(super) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Status {
        let mut script = Vec::new();
        // The hidden subcommands belong to the bindings, and the generator would offer them.
        let whole = Cli::whole();
        let public = whole.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
        let mut cli = clap::Command::new("cmdshim").version(env!("CARGO_PKG_VERSION")).subcommands(public);
        clap_complete::generate(self.shell, &mut cli, "cmdshim", &mut script);
        print(script)
    }
}
