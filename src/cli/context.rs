//! What every command shares: the common options and the way out to the terminal.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::error::Result;
use crate::watch::Watch;

#[derive(clap::Args)]
pub(super) struct Common {
    /// The hardware file [default: hardware/default.toml, else the built-in copy]
    #[arg(long, global = true, value_name = "FILE")]
    pub hardware: Option<PathBuf>,
    /// The calibration file [default: calibration/default.toml, else the built-in copy]
    #[arg(long, global = true, value_name = "FILE")]
    pub calibration: Option<PathBuf>,
    /// The directory for this command's files
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The seed of every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Print one JSON object and nothing else on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

pub(super) struct Context {
    pub common: Common,
    /// Shows progress, and is interrupted by Ctrl-C and SIGTERM.
    pub watch: Watch,
}

impl Context {
    pub fn new(common: Common) -> Self {
        Self { common, watch: Watch::default() }
    }

    /// Prints a command's result, once. The command may still return an error afterwards.
    pub fn show(&self, json: serde_json::Value, text: &str) {
        if self.common.json { println!("{json}") } else { println!("{}", text.trim_end()) }
    }

    pub fn finish(self, outcome: Result<()>) -> ExitCode {
        outcome.map_or_else(
            |error| {
                eprintln!("error: {error}\n{}", error.help().unwrap_or_default());
                error.kind().exit_status().into()
            },
            |()| ExitCode::SUCCESS,
        )
    }
}
