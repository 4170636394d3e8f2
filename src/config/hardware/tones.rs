//! The rules for tweezers that are tones of one deflector.

use crate::base::document::Table;
use crate::base::error::Result;
use crate::instruments::{Channel, SafeLevel};

/// `instruments` and `tweezers` are the file's tables, and `tones` what the latter gave.
pub(super) fn check(
    instruments: &[Table<'_>],
    tweezers: &[Table<'_>],
    tones: &[Channel],
) -> Result<()> {
    if let [_, second, ..] = instruments {
        return Err(second
            .error("a card starts some tens of microseconds late, so no other can start with it")
            .with_help("make every tweezer a tone of the card, and remove the other instruments"));
    }
    let frequency_hz = |n: usize| tones[n].output.frequency_hz().unwrap_or_default();
    let spacing_hz = |n: usize| frequency_hz(n) - frequency_hz(n - 1);
    for (n, table) in tweezers.iter().enumerate().skip(1) {
        let frequency = table.require("frequency", "\"80 MHz\"")?;
        if tones[n].number != tones[0].number {
            return Err(table
                .require("channel", "1")?
                .error("calc-hw drives one channel of a card, with a tone for each tweezer")
                .with_help(format!("give every tweezer channel = {}", tones[0].number)));
        } else if spacing_hz(n) == 0.0 {
            return Err(frequency
                .error("two tones have the same frequency, and so make one beam")
                .with_help("give each tweezer the frequency that puts it in its place"));
        } else if spacing_hz(n) * spacing_hz(1) < 0.0 {
            return Err(frequency
                .error("the tones must rise or fall from left to right")
                .with_help("list the tweezers in the order of their places"));
        }
    }
    let drive =
        |it: &Channel| if let SafeLevel::Drive(drive) = it.safe_level { drive } else { 0.0 };
    if tones.iter().map(drive).sum::<f64>() > 0.9999 {
        return Err(tweezers[tweezers.len() - 1]
            .error("the tones' safe levels add up to 1 or more, and would clip")
            .with_help("lower `safe_level`"));
    }
    Ok(())
}
