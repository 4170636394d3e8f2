//! `calc-hw report`.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use crate::base::disk::make_directory;
use crate::base::error::Result;
use crate::jobs::record::{Record, file};

const EXAMPLES: &str = "\
Examples:
  calc-hw report runs/2026-03-01T140509Z
  calc-hw report runs/2026-03-01T140509Z --out pages";

/// Redraw a run's report.html from its record, there or in --out
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The record's directory
    #[arg(value_name = "DIR")]
    record: PathBuf,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let record = Record::at(&args.record);
    let page = record.report()?;
    let destination = match &context.common.out {
        Some(out) => {
            make_directory(out)?;
            Record::at(out)
        }
        None => record,
    };
    destination.write(file::REPORT, page)?;
    let path = destination.path(file::REPORT).display().to_string();
    context.show(json!({ "report": path }), &format!("Wrote {path}"));
    Ok(())
}
