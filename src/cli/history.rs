//! `calc-hw history`.

use serde_json::{Value, json};

use super::context::Context;
use super::summary::{aligned, old_beside_new};
use crate::base::disk::checksum;
use crate::base::error::Result;
use crate::base::source::{Source, in_lab};
use crate::calibration::history::{self, Difference, History, Note, Writer};
use crate::config::calibration;

/// List, compare and restore the versions of the calibration
#[derive(clap::Args)]
#[command(after_help = "Examples:
  calc-hw history                list the versions
  calc-hw history compare 1      version 1 beside the file in use
  calc-hw history compare 1 3
  calc-hw history restore 1      bring it back, as a new version")]
pub(super) struct Args {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the versions, oldest first (the default)
    List,
    /// Show the entries in which two versions differ
    Compare {
        /// A version's number
        old: u32,
        /// Another version's number [default: the file in use]
        new: Option<u32>,
    },
    /// Make an earlier version the calibration again; the present one is kept too
    Restore {
        /// The version's number
        version: u32,
    },
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let given = context.common.calibration.as_deref();
    let history = History::at(given.unwrap_or(&in_lab(calibration::DEFAULT_PATH)));
    // A damaged or deleted calibration is just when its history is needed.
    let in_use = Source::find(given, calibration::DEFAULT_PATH);
    match args.action.unwrap_or(Action::List) {
        Action::List => list(&history, in_use, context),
        Action::Compare { old, new } => {
            let new = new.map_or(in_use, |number| history.read(number))?;
            let differences = compare(&history.read(old)?, &new)?;
            let text = if differences.is_empty() {
                "No value differs.".into()
            } else {
                old_beside_new(&differences)
            };
            context.show(json!({ "changes": differences }), &text);
            Ok(())
        }
        Action::Restore { version } => restore(&history, version, context),
    }
}

fn compare(old: &Source, new: &Source) -> Result<Vec<Difference>> {
    Ok(history::differences(&calibration::parse(old)?, &calibration::parse(new)?))
}

fn list(history: &History, in_use: Result<Source>, context: &Context) -> Result<()> {
    let numbers = history.numbers()?;
    let in_use = if numbers.is_empty() { Some(in_use?) } else { in_use.ok() };
    let current = in_use.as_ref().and_then(|source| history::version(source).number);
    let mut rows = vec![["version", "date (UTC)", "sha256", "made by"].map(String::from).to_vec()];
    let mut versions = Vec::new();
    for &number in &numbers {
        let note = history.note(number).unwrap_or_else(|error| {
            let help = error.help().map_or(String::new(), |help| format!(": {help}"));
            context.progress.warn(&format!("{error}{help}"));
            None
        });
        let sha256 = checksum(&history.bytes(number)?);
        let made_by = note.as_ref().map_or("not known".into(), |note| {
            note.data.iter().fold(note.action.clone(), |text, data| text + " " + &data.file)
        });
        let mark = if current == Some(number) { " (in use)" } else { "" };
        let date = note.as_ref().map_or(String::new(), |note| note.date.clone());
        rows.push(vec![format!("{number}{mark}"), date, sha256[..12].into(), made_by]);
        let file = history.file(number, "toml").display().to_string();
        versions.push(json!({ "version": number, "file": file, "sha256": sha256, "note": note }));
    }
    let name =
        in_use.map_or(history.path.display().to_string(), |source| source.origin.to_string());
    let text = match current {
        _ if numbers.is_empty() => format!("{name} has no history yet; the first refit starts it."),
        Some(_) => format!("Versions of {name}:\n{}", aligned(&rows)),
        None => format!(
            "Versions of {}, which is now none of them:\n{}",
            history.path.display(),
            aligned(&rows)
        ),
    };
    context.show(json!({ "calibration": name, "in_use": current, "versions": versions }), &text);
    Ok(())
}

fn restore(history: &History, number: u32, context: &Context) -> Result<()> {
    let wanted = history.read(number)?;
    calibration::parse(&wanted)?;
    let writer = Writer::lock(history, &context.progress)?;
    let differences = writer.current.as_ref().and_then(|current| compare(current, &wanted).ok());
    let differences = differences.unwrap_or_default();
    let note = Note::now(format!("restore {number}"), Vec::new(), Value::Null);
    let version = writer.commit(&wanted.bytes, &note)?;
    let path = history.path.display().to_string();
    let table = if differences.is_empty() { String::new() } else { old_beside_new(&differences) };
    let text = format!("{table}Restored version {number} of {path} as version {version}.");
    context.show(json!({ "calibration": path, "version": version, "changes": differences }), &text);
    Ok(())
}
