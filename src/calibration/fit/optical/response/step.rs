//! When the drive stepped.

use super::MIN_READINGS;
use super::edges::{self, Edge, Edges};
use crate::base::error::{Error, Result};
use crate::calibration::fit::optical::Estimate;

/// What is known of the moment at which the drive changed.
pub(crate) enum Step {
    /// A scope's time zero is wherever it triggered, which may have been on the light itself.
    Unknown,
    At {
        seconds: f64,
    },
    /// The drive or its trigger, recorded at the same times as the light.
    Recorded(Vec<f64>),
    /// The same in a trace of its own, with the same time zero.
    Separate {
        times_s: Vec<f64>,
        drive: Vec<f64>,
    },
}

impl Step {
    /// The last step before `latest_s`. `times_s` are those of the light.
    pub(super) fn time(&self, times_s: &[f64], latest_s: f64) -> Result<Estimate> {
        let (times_s, drive) = match self {
            Self::Unknown => return Ok(Estimate { value: 0.0, sigma: 0.0 }),
            &Self::At { seconds } => return Ok(Estimate { value: seconds, sigma: 0.0 }),
            Self::Recorded(drive) => (times_s, drive),
            Self::Separate { times_s, drive } => (&times_s[..], drive),
        };
        let is_trace = drive.len() >= MIN_READINGS && times_s.is_sorted();
        is_trace.then(|| half_way(times_s, drive, latest_s)).flatten().ok_or_else(|| {
            Error::input("the reference has no edge before the light's")
                .with_help("check --reference")
        })
    }
}

/// When `drive` is half way through its last edge before `latest`.
fn half_way(times: &[f64], drive: &[f64], latest: f64) -> Option<Estimate> {
    let edges = Edges::find(drive)?;
    let (number, ..) = edges.list().take_while(|edge| times[edge.1] <= latest).last()?;
    let Edge { before, after, ramp: [start, end], .. } = edges.edge(number);
    let done = |i: usize| (drive[i] - before) / (after - before);
    let i = (start..end).find(|&i| done(i) < 0.5 && done(i + 1) >= 0.5)?;
    let (interval, jump) = (times[i + 1] - times[i], done(i + 1) - done(i));
    // A step within one interval may have come at any moment of it.
    let blur = edges::noise(drive) / (after - before).abs() * (times[end] - times[start]);
    Some(Estimate {
        value: times[i] + interval * (0.5 - done(i)) / jump,
        sigma: blur.hypot(jump * interval / 12f64.sqrt()),
    })
}
