//! What every command shares: the common options and the way out to the terminal.

mod diagnostic;
mod signals;
mod terminal;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::jobs::run::{DEFAULT_SEED, Inputs};
use terminal::Terminal;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub(super) struct Common {
    /// The hardware file [default: hardware/default.toml here or above, else the built-in copy]
    #[arg(long, global = true, value_name = "FILE")]
    pub hardware: Option<PathBuf>,
    /// The calibration file [default: calibration/default.toml here or above, else the built-in copy]
    #[arg(long, global = true, value_name = "FILE")]
    pub calibration: Option<PathBuf>,
    /// The directory for this command's files
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The seed of every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub seed: u64,
    /// Print one JSON object and nothing else on standard output
    #[arg(long, global = true)]
    pub json: bool,
}

impl Common {
    /// The `sequence` file, with the hardware and the calibration that these options name.
    pub fn inputs(&self, sequence: &Path) -> Result<Inputs> {
        let source = Source::read_or_built_in(sequence)?;
        Inputs::load(source, self.hardware.as_deref(), self.calibration.as_deref())
    }
}

pub(super) struct Context {
    pub common: Common,
    /// Shows progress, and is interrupted by Ctrl-C and SIGTERM.
    pub progress: Progress,
    terminal: Arc<Terminal>,
    shown: AtomicBool,
}

impl Context {
    pub fn new(common: Common) -> Self {
        let terminal = Arc::new(Terminal::new());
        let observer = Arc::clone(&terminal);
        let progress = Progress::observed(move |event| observer.tell(event));
        if let Err(cause) = signals::forward_to(progress.clone()) {
            progress.warn(&format!("Ctrl-C will end the program without tidying up: {cause}"));
        }
        Self { common, progress, terminal, shown: AtomicBool::new(false) }
    }

    /// Prints a command's result, once. The command may still return an error afterwards.
    pub fn show(&self, mut json: Value, text: &str) {
        if !self.common.json {
            self.terminal.result(&terminal::printable(text));
        } else if !self.shown.swap(true, Ordering::Relaxed) {
            let mut warnings = json["warnings"].as_array().cloned().unwrap_or_default();
            let shown = self.progress.warnings().into_iter().map(Value::from);
            let missing: Vec<_> = shown.filter(|it| !warnings.contains(it)).collect();
            warnings.extend(missing);
            json["warnings"] = warnings.into();
            self.terminal.result(&json.to_string());
        }
    }

    /// Prints a result that stands even if `outcome` is a failure, which the JSON then names.
    pub fn conclude(&self, mut json: Value, text: &str, outcome: Result<()>) -> Result<()> {
        if let Err(error) = &outcome {
            json["error"] = diagnostic::json(error);
        }
        self.show(json, text);
        outcome
    }

    /// Allows what it is told of if a flag has `granted` it, and otherwise asks the user.
    /// With no terminal to ask on, the answer is no.
    pub fn permission(&self, granted: bool) -> Box<dyn Fn(&str) -> bool> {
        let (terminal, progress) = (Arc::clone(&self.terminal), self.progress.clone());
        Box::new(move |what| granted || terminal.confirm(&format!("{what}\nGo on?"), &progress))
    }

    /// Reports a failure, and gives the exit status.
    pub fn finish(self, outcome: Result<()>) -> u8 {
        self.terminal.end_progress();
        let Err(error) = outcome.and_then(|()| self.terminal.check()) else {
            return 0;
        };
        self.show(json!({ "error": diagnostic::json(&error) }), "");
        self.terminal.remark(&diagnostic::text(&error));
        error.kind().exit_status()
    }
}

/// Ends a command line that names no work: `--help`, `--version`, or a mistake.
pub(super) fn finish_unparsed(reason: &clap::Error, wants_json: bool) -> u8 {
    let text = reason.render().to_string();
    let mistake = reason.use_stderr().then(|| {
        let (message, help) = text.split_once("\n\n").unwrap_or((&text, ""));
        Error::input(message.trim_start_matches("error: ")).with_help(help.trim())
    });
    if wants_json {
        let object = match &mistake {
            Some(error) => json!({ "error": diagnostic::json(error) }),
            None => json!({ "text": text }),
        };
        Terminal::new().result(&object.to_string());
    }
    if mistake.is_some() || !wants_json {
        // This fails only when nobody is reading.
        reason.print().ok();
    }
    mistake.map_or(0, |error| error.kind().exit_status())
}
