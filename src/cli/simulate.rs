//! `calc-hw simulate`.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use serde_json::json;

use super::context::Context;
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::config;
use crate::instruments::simulator::{Fault, Options, Server, SimulatedRig};
use crate::instruments::{Hardware, MAKES};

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
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = quirks())]
    quirk: Vec<String>,
    /// With trigger = "external": send a pulse once all have been armed this long, or "never"
    #[arg(long, value_name = "TIME", default_value = "200 ms", value_parser = trigger_wait)]
    trigger_after: TriggerWait,
    /// Write every change of an output to this CSV file, which must be new or an earlier such log
    #[arg(long, value_name = "FILE")]
    light: Option<PathBuf>,
}

#[derive(Clone)]
struct TriggerWait(Option<Duration>);

/// The quirks of the makes that can be served.
fn quirks() -> PossibleValuesParser {
    let served = MAKES.iter().filter(|make| make.connector.is_link());
    PossibleValuesParser::new(served.flat_map(|make| {
        let value =
            |&(name, meaning)| PossibleValue::new(name).help(format!("{}: {meaning}", make.name));
        make.quirks.iter().map(value)
    }))
}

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
    if let Some(card) = hardware.instruments.iter().find(|it| !it.make.connector.is_link()) {
        let what =
            format!("`{}` is reached through a library, so it has no port to serve", card.name);
        return Err(
            Error::input(what).with_help("`calc-hw run --dry-run` plays on a simulated one")
        );
    }
    let options = Options {
        quirks: args.quirk,
        faults: args.fault,
        trigger_after: args.trigger_after.0.filter(|_| hardware.is_external()),
        ..Options::default()
    };
    let server = Server::new(SimulatedRig::new(&hardware, &options))?;
    let ports = offer(&server, &hardware, args.listen)?;
    let path = args.light.unwrap_or_default();
    let mut log: Box<dyn Write> = if path.as_os_str().is_empty() {
        Box::new(io::sink())
    } else {
        Box::new(BufWriter::new(create_log(&path)?))
    };
    let named = || hardware.instruments.iter().zip(&ports);
    let listed: Vec<_> = named()
        .map(|(it, port)| json!({ "name": it.name, "driver": it.make.name, "port": port }))
        .collect();
    let lines = match ports.as_slice() {
        [only] => vec![only.clone()],
        _ => named().map(|(it, port)| format!("{}={port}", it.name)).collect(),
    };
    context.show(json!({ "port": ports[0], "instruments": listed }), &lines.join("\n"));
    context.progress.note(&format!("simulating {}; Ctrl-C ends it", source.origin));
    server.run(&mut log, &context.progress).map_err(|cause| Error::file("write", &path, cause))
}

/// Opens the log of the outputs. Of the files that hold anything, it replaces only an earlier log.
fn create_log(path: &Path) -> Result<File> {
    if path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
        let mut head = Vec::new();
        let header = format!("{}\n", Server::LOG_HEADER);
        let read =
            File::open(path).and_then(|it| it.take(header.len() as u64).read_to_end(&mut head));
        read.map_err(|cause| Error::file("read", path, cause))?;
        if head != header.as_bytes() {
            let what = format!("{} exists, and `simulate` did not write it", path.display());
            return Err(Error::input(what).with_help("give --light another name"));
        }
    }
    File::create(path).map_err(|cause| Error::file("create", path, cause))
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
        None if hardware.instruments[index].make.connector.has_serial_port() => {
            server.open_terminal(index)
        }
        None => server.listen(index, (Ipv4Addr::LOCALHOST, 0).into()),
    };
    (0..hardware.instruments.len()).map(port_of).collect()
}
