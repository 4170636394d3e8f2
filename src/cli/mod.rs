//! The command line. Only this module prints.

mod calibrate;
mod compile;
mod completions;
mod context;
mod errors;
mod history;
mod init;
mod optics;
mod optimize;
mod ports;
mod refit;
mod report;
mod run;
mod simulate;
mod solve;
mod summary;
mod sweep;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use context::{Common, Context};

const EXAMPLES: &str = "\
Examples:
  calc-hw init
  calc-hw run sequences/transfer3.toml --dry-run
  calc-hw run sequences/transfer3.toml --port /dev/ttyUSB0

Exit status: 0 done, 2 bad input, 3 instrument fault, 4 fidelity not reached, 130 interrupted.";

/// Experiment control for a few atoms in optical tweezers.
#[derive(Parser)]
#[command(name = "calc-hw", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Solve(solve::Args),
    Optimize(optimize::Args),
    Compile(compile::Args),
    Simulate(simulate::Args),
    Refit(Box<refit::Args>),
    Calibrate(calibrate::Args),
    History(history::Args),
    Sweep(sweep::Args),
    Errors(errors::Args),
    Report(report::Args),
    Ports(ports::Args),
    Init(init::Args),
    Completions(completions::Args),
}

/// Runs the `calc-hw` program on this process's arguments.
pub fn command_line() -> ExitCode {
    command_line_with(std::env::args_os()).into()
}

/// Runs the `calc-hw` program on `arguments`, of which the first is its name, and returns its exit
/// status. It takes over Ctrl-C for the rest of the process.
pub fn command_line_with(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let cli = match Cli::try_parse_from(&arguments) {
        Ok(cli) => cli,
        Err(reason) => {
            return context::finish_unparsed(&reason, arguments.iter().any(|it| it == "--json"));
        }
    };
    let context = Context::new(cli.common);
    let outcome = match cli.command {
        Command::Run(args) => run::run(args, &context),
        Command::Solve(args) => solve::run(args, &context),
        Command::Optimize(args) => optimize::run(args, &context),
        Command::Compile(args) => compile::run(args, &context),
        Command::Simulate(args) => simulate::run(args, &context),
        Command::Refit(args) => refit::run(*args, &context),
        Command::Calibrate(args) => calibrate::run(args, &context),
        Command::History(args) => history::run(args, &context),
        Command::Sweep(args) => sweep::run(args, &context),
        Command::Errors(args) => errors::run(args, &context),
        Command::Report(args) => report::run(args, &context),
        Command::Ports(args) => ports::run(args, &context),
        Command::Init(args) => init::run(args, &context),
        Command::Completions(args) => completions::run(args, &context),
    };
    context.finish(outcome)
}
