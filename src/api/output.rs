//! An output that the lab drives by its own means.

use crate::base::error::Error;
use crate::control::compile::{ChannelLimits, Tick};

/// As many rows as a saved sequence holds.
const MOST_ROWS: usize = 100_000;

/// A DAC or synthesiser for which calc-hw has no driver, with one channel a tweezer.
///
/// ```
/// use calc_hw::{Lab, Output, Task};
///
/// let output = Output::new(2.5e-6, 16, 200);
/// let plan = Lab::find()?.optimize_for(&Task::transfer(2), output)?;
/// assert!(plan.times_s().len() <= 200 && plan.time_step_s() == 2.5e-6);
/// assert!(plan.prediction().fidelity.delivered > 0.999);
/// # Ok::<(), calc_hw::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Output {
    time_step_s: f64,
    bits: u32,
    pub(super) max_rows: usize,
    full_scale: Option<u32>,
    max_time_steps: Option<u64>,
}

impl Output {
    /// Words from 0 to 2^`bits` − 1 that change on multiples of `time_step_s`, in one table of at
    /// most `max_rows` rows for all tweezers. For signed codes, give one bit fewer.
    pub fn new(time_step_s: f64, bits: u32, max_rows: usize) -> Self {
        Self { time_step_s, bits, max_rows, full_scale: None, max_time_steps: None }
    }

    /// Sets the word that means drive 1, which is otherwise the largest.
    pub fn full_scale(self, word: u32) -> Self {
        Self { full_scale: Some(word), ..self }
    }

    /// Limits the length of the table, for an output that stores one sample each time step.
    pub fn max_time_steps(self, count: u64) -> Self {
        Self { max_time_steps: Some(count), ..self }
    }

    pub(super) fn limits(&self, max_drive: f64) -> Result<ChannelLimits, Error> {
        let check = |is_sound: bool, what: String, range: &str| match is_sound {
            true => Ok(()),
            false => Err(Error::input(format!("the output cannot have {what}"))
                .with_help(format!("give {range}"))),
        };
        let Self { time_step_s, bits, max_rows, .. } = *self;
        let step = format!("a time step of {time_step_s} s");
        check((1e-9..=1e-2).contains(&time_step_s), step, "1 ns to 10 ms, in seconds")?;
        check((4..=30).contains(&bits), format!("{bits} bits"), "4 to 30")?;
        check(max_rows >= 8, format!("{max_rows} rows"), "8 or more")?;
        let largest = (1 << bits) - 1;
        let full_scale = self.full_scale.unwrap_or(largest);
        check(full_scale >= 15, format!("a full scale of {full_scale}"), "15 or more")?;
        let max_total_ticks = self.max_time_steps.unwrap_or(u64::MAX).min(u32::MAX.into());
        Ok(ChannelLimits {
            tick: Tick::from_seconds(time_step_s),
            full_scale,
            max_word: largest.min((max_drive * f64::from(full_scale) + 1e-9) as u32),
            // The table's last row only marks its end.
            max_rows: (max_rows - 1).min(MOST_ROWS),
            max_row_ticks: max_total_ticks,
            max_total_ticks,
        })
    }
}
