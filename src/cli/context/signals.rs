//! Turns Ctrl-C and SIGTERM into an interruption that work can tidy up after.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::base::error::ErrorKind;
use crate::base::progress::Progress;

/// Signals that follow the first within this time are ignored, so that an impatient second Ctrl-C
/// cannot stop the light being made safe.
const GRACE: Duration = Duration::from_secs(5);

/// The handlers are in place when this returns.
pub(super) fn forward_to(progress: Progress) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (mut interrupt, mut terminate) = runtime.block_on(async { listeners() })?;
    let mut next = async move || {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    };
    let listen = move || {
        runtime.block_on(next());
        progress.interrupt();
        let first = Instant::now();
        while first.elapsed() < GRACE {
            runtime.block_on(next());
        }
        let warning = "stopped without tidying up: the state of any instrument in use is unknown";
        writeln!(io::stderr(), "{warning}").ok();
        std::process::exit(ErrorKind::Interrupted.exit_status().into())
    };
    std::thread::Builder::new().name("signals".into()).spawn(listen).map(drop)
}

#[cfg(unix)]
fn listeners() -> io::Result<(tokio::signal::unix::Signal, tokio::signal::unix::Signal)> {
    use tokio::signal::unix::{SignalKind, signal};
    Ok((signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?))
}

#[cfg(windows)]
fn listeners() -> io::Result<(tokio::signal::windows::CtrlC, tokio::signal::windows::CtrlBreak)> {
    Ok((tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_break()?))
}
