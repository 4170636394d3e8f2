//! `calc-hw simulate`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::context::Context;
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::config;
use crate::instruments::Hardware;
use crate::instruments::simulator::{Fault, Lab, Options, Quirk, Server};

const EXAMPLES: &str = "\
Examples:
  calc-hw simulate
  calc-hw simulate --listen 127.0.0.1:7802 --light light.csv
  calc-hw simulate --hardware hardware/keysight.toml
  calc-hw simulate --fault altered-row@APPEND#12

The first line of output is the value for --port. With several instruments there is one line
each, NAME=PORT. Ctrl-C ends the simulator.";

/// Serve the hardware file's instruments, simulated, on a pseudo-terminal or on TCP
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Serve on TCP. Port 0 takes any free one; further instruments take the next ports
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address)]
    listen: Option<SocketAddr>,
    /// Inject a fault into the first instrument, once, at the Nth request that contains TEXT
    ///
    /// KIND is error, error-then-ok, silence, lost-request, dead, late, noise, half-reply,
    /// lost-row, altered-row or drop. From the start hold: busy, wrong-instrument, left-running.
    #[arg(long, value_name = "KIND[@TEXT][#N]")]
    fault: Vec<Fault>,
    /// Take the other behaviour where the maker's documents are silent (--help lists them)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    quirk: Vec<Quirk>,
    /// With trigger = "external": send a pulse once all have been armed this long, or "never"
    #[arg(long, value_name = "TIME", default_value = "200 ms", value_parser = trigger_wait)]
    trigger_after: TriggerWait,
    /// Write every change of an output to this CSV file
    #[arg(long, value_name = "FILE")]
    light: Option<PathBuf>,
}

#[derive(Clone)]
struct TriggerWait(Option<Duration>);

fn trigger_wait(text: &str) -> Result<TriggerWait> {
    if text.eq_ignore_ascii_case("never") {
        return Ok(TriggerWait(None));
    }
    let seconds = units::parse_within(text, Dimension::Time, 0.0..=86_400.0)?;
    Ok(TriggerWait(Some(Duration::from_secs_f64(seconds))))
}

fn address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let text = text.trim_start_matches("tcp://").replace("localhost", "127.0.0.1");
    text.parse().map_err(|_| "write an IP address and a port, such as 127.0.0.1:7802")
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let (hardware, source) = config::hardware::load(context.common.hardware.as_deref())?;
    let options = Options {
        quirks: args.quirk,
        faults: args.fault,
        trigger_after: args.trigger_after.0.filter(|_| hardware.is_external()),
        ..Options::default()
    };
    let server = Server::new(Lab::new(&hardware, &options))?;
    let ports = offer(&server, &hardware, args.listen)?;
    let path = args.light.unwrap_or_default();
    let mut log: Box<dyn Write> = if path.as_os_str().is_empty() {
        Box::new(io::sink())
    } else {
        let file = File::create(&path).map_err(|cause| Error::file("create", &path, cause))?;
        Box::new(BufWriter::new(file))
    };
    let named = || hardware.instruments.iter().zip(&ports);
    let listed: Vec<_> = named()
        .map(|(it, port)| json!({ "name": it.name, "driver": it.kind.name(), "port": port }))
        .collect();
    let lines = match ports.as_slice() {
        [only] => vec![only.clone()],
        _ => named().map(|(it, port)| format!("{}={port}", it.name)).collect(),
    };
    context.show(json!({ "port": ports[0], "instruments": listed }), &lines.join("\n"));
    context.progress.note(&format!("simulating {}; Ctrl-C ends it", source.origin));
    server.run(&mut log, &context.progress).map_err(|cause| Error::file("write", &path, cause))
}

/// Opens a port for each instrument.
fn offer(server: &Server, hardware: &Hardware, listen: Option<SocketAddr>) -> Result<Vec<String>> {
    let port_of = |index: usize| match listen {
        Some(mut address) => {
            if address.port() != 0 {
                address.set_port(address.port().saturating_add(index as u16));
            }
            server.listen(index, address)
        }
        None if hardware.instruments[index].kind.has_serial_port() => server.open_terminal(index),
        None => server.listen(index, (Ipv4Addr::LOCALHOST, 0).into()),
    };
    (0..hardware.instruments.len()).map(port_of).collect()
}
