//! `calc-hw ports`.

use serde_json::json;

use super::context::Context;
use crate::base::error::Result;
use crate::instruments::serial_ports;

/// List this computer's serial ports, without opening any
#[derive(clap::Args)]
#[command(after_help = "Example:\n  calc-hw ports")]
pub(super) struct Args {}

pub(super) fn run(_args: Args, context: &Context) -> Result<()> {
    let ports = serial_ports()?;
    let width = ports.iter().map(|it| it.port.len()).max().unwrap_or(0);
    let mut lines: Vec<_> =
        ports.iter().map(|it| format!("{:width$}  {}", it.port, it.description)).collect();
    if lines.is_empty() {
        lines.push("No serial ports. An instrument on the network is tcp://HOST:PORT.".into());
    }
    let lines: Vec<_> = lines.iter().map(|line| line.trim_end()).collect();
    context.show(json!({ "ports": ports }), &lines.join("\n"));
    Ok(())
}
