//! Turns Ctrl-C, SIGTERM and a closed terminal into an interruption that work can tidy up after.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use crate::base::error::ErrorKind;
use crate::base::progress::Progress;

/// Signals that follow the first within this time are ignored, so that an impatient second Ctrl-C
/// cannot stop the light being made safe.
const GRACE: Duration = Duration::from_secs(5);

#[derive(PartialEq)]
enum Signal {
    /// Somebody asks the program to end.
    Request,
    /// The terminal has gone. That may be told twice, and is no reason to hurry.
    Hangup,
}

/// The handlers are in place when this returns.
pub(super) fn forward_to(progress: Progress) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut next = runtime.block_on(async { listen() })?;
    let forward = move || {
        runtime.block_on(next());
        progress.interrupt();
        let first = Instant::now();
        while runtime.block_on(next()) == Signal::Hangup || first.elapsed() < GRACE {}
        let warning = "stopped without tidying up: the state of any instrument in use is unknown";
        writeln!(io::stderr(), "{warning}").ok();
        std::process::exit(ErrorKind::Interrupted.exit_status().into())
    };
    std::thread::Builder::new().name("signals".into()).spawn(forward).map(drop)
}

/// Returns a function that awaits the next signal.
#[cfg(unix)]
fn listen() -> io::Result<impl AsyncFnMut() -> Signal + Send> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut quit = signal(SignalKind::quit())?;
    let mut hangup = (!ignores_hangup()).then(|| signal(SignalKind::hangup())).transpose()?;
    Ok(async move || {
        tokio::select! {
            _ = interrupt.recv() => Signal::Request,
            _ = terminate.recv() => Signal::Request,
            _ = quit.recv() => Signal::Request,
            Some(()) = async { hangup.as_mut()?.recv().await } => Signal::Hangup,
        }
    })
}

/// Whether the program was started to outlive its terminal, as by `nohup`.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    if let Ok(status) = std::fs::read_to_string("/proc/self/status") {
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let mask = mask.and_then(|it| u128::from_str_radix(it.trim(), 16).ok());
        // SIGHUP is signal 1, and so the lowest bit.
        return mask.is_some_and(|mask| mask & 1 == 1);
    }
    // A shell inherits an ignored signal, and so survives sending it to itself.
    let probe = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status();
    probe.is_ok_and(|status| status.success())
}

/// Returns a function that awaits the next signal. After a close event, Windows allows about five
/// seconds before it ends the process.
#[cfg(windows)]
fn listen() -> io::Result<impl AsyncFnMut() -> Signal + Send> {
    use tokio::signal::windows;
    let (mut ctrl_c, mut ctrl_break) = (windows::ctrl_c()?, windows::ctrl_break()?);
    let (mut close, mut shutdown) = (windows::ctrl_close()?, windows::ctrl_shutdown()?);
    Ok(async move || {
        tokio::select! {
            _ = ctrl_c.recv() => Signal::Request,
            _ = ctrl_break.recv() => Signal::Request,
            _ = close.recv() => Signal::Hangup,
            _ = shutdown.recv() => Signal::Hangup,
        }
    })
}
