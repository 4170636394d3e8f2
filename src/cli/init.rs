//! `calc-hw init`.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use crate::base::error::Result;
use crate::base::source::built_in;

/// Write starter hardware, calibration, sequence and example files, never over an existing file
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  calc-hw init\n  calc-hw init my-lab")]
pub(super) struct Args {
    /// Where to write them [default: the current directory]
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let directory = args.directory.or_else(|| context.common.out.clone()).unwrap_or_default();
    let (mut written, mut kept, mut text) = (Vec::new(), Vec::new(), String::new());
    for (name, content) in built_in::FILES {
        let path = directory.join(name);
        let shown = path.display().to_string();
        if built_in::write_new(&path, content)? {
            text += &format!("wrote {shown}\n");
            written.push(shown);
        } else {
            text += &format!("kept  {shown} (already there)\n");
            kept.push(shown);
        }
    }
    let place = match directory.as_os_str().is_empty() {
        true => String::new(),
        false => format!(", in {}", directory.display()),
    };
    text += &format!("\nNext{place}: calc-hw run sequences/transfer3.toml --dry-run");
    context.show(json!({ "written": written, "kept": kept }), &text);
    Ok(())
}
