//! `calc-hw completions`.

use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;

use super::Cli;
use super::context::Context;
use crate::base::error::Result;

const EXAMPLES: &str = "\
Examples:
  calc-hw completions bash > ~/.local/share/bash-completion/completions/calc-hw
  calc-hw completions powershell >> $PROFILE";

/// Print the script that lets a shell complete calc-hw's commands and options
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell to write the script for
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "calc-hw", &mut script);
    // clap_complete spells a hyphenated name in two ways for bash, and then completes no option.
    let script = String::from_utf8_lossy(&script).replace("calc__subcmd__hw", "calc__hw");
    context.show(json!({ "script": script }), &script);
    Ok(())
}
