//! The words for a task, and what the atoms get from them.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Prediction, toml_text};
use crate::base::error::{Error, ErrorKind};
use crate::base::source::Source;
use crate::config::sequence;
use crate::control::compile::{Rf, Sampling};
use crate::control::predict::PlotData;
use crate::jobs::record::{self, LightTable, Results, summary};
use crate::jobs::run::{self, Planned};

const FORMAT: u64 = 1;

/// The words that do a task in one lab, with what the atoms get from them.
///
/// Its tables have the rows of `light.csv`, and one column a tweezer. A row holds from its time
/// until the next; the last marks the end. It prints as the summary of `calc-hw optimize`.
#[derive(Debug, Clone)]
pub struct Plan(pub(super) Box<Stored>);

/// A plan as its JSON holds it. Stored plans must always open, so a new field needs a default.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Stored {
    format: u64,
    pub results: Results,
    prediction: Prediction,
    steps: Vec<Step>,
    light: LightTable,
    time_step_s: f64,
    full_scale: Vec<u32>,
    /// For a deflector: the sample rate, the granule of lengths, and the least length.
    sampling: Option<(f64, usize, usize)>,
    curves: PlotData,
    /// A sequence file that plays the words again.
    replay: String,
    /// The message and the advice of a missed goal.
    miss: Option<(String, String)>,
}

/// One step of constant bias. Ramps join the steps.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The right well's energy minus the left one's, in Hz.
    pub bias_hz: f64,
    /// The bias over U; none where the atoms do not interact.
    pub tilt: Option<f64>,
    /// How long it lasts, in seconds.
    pub time_s: f64,
    /// 1 for wells 1 and 2, and 2 for wells 2 and 3.
    pub pair: usize,
}

/// The RF for a deflector, as three segments of which any may follow any with no jump of phase.
/// Code 32767 is drive 1.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RfSamples {
    /// The hardware's samples a second.
    pub sample_rate_hz: f64,
    /// A loop at the first level, to wait in.
    pub wait: Vec<i16>,
    /// The shot.
    pub shot: Vec<i16>,
    /// A loop at the last level, to rest in.
    pub rest: Vec<i16>,
}

impl Plan {
    pub(super) fn new(planned: Planned, sampling: Option<Sampling>) -> Self {
        let Planned { mut results, prediction, program, light, replay, verdict } = planned;
        let miss = verdict.err().map(|it| (it.to_string(), it.help().unwrap_or_default().into()));
        results.warnings.extend(miss.iter().map(|(message, _)| message.clone()));
        let goal = results.fidelity.as_ref().and_then(|fidelity| fidelity.goal);
        let steps = results.steps.iter().map(|step| Step {
            bias_hz: step.bias_hz,
            tilt: step.tilt,
            time_s: step.time_s,
            pair: step.pair,
        });
        Self(Box::new(Stored {
            format: FORMAT,
            prediction: Prediction::new(&prediction, goal, results.warnings.clone()),
            steps: steps.collect(),
            results,
            light,
            time_step_s: program.tick().seconds(),
            full_scale: program.tracks.iter().map(|track| track.full_scale).collect(),
            sampling: sampling.map(|it| (it.rate_hz, it.granule, it.shortest)),
            curves: prediction.plot_data,
            replay,
            miss,
        }))
    }

    /// The fidelities, the final populations, the error budget and the warnings.
    pub fn prediction(&self) -> &Prediction {
        &self.0.prediction
    }

    /// Fails with [`ErrorKind::Fidelity`], and with advice, if the plan misses its goal.
    pub fn check_goal(&self) -> Result<(), Error> {
        let missed = |(message, advice): &(String, String)| {
            Err(Error::new(ErrorKind::Fidelity, message).with_help(advice))
        };
        self.0.miss.as_ref().map_or(Ok(()), missed)
    }

    /// The steps that the words were made from.
    pub fn steps(&self) -> &[Step] {
        &self.0.steps
    }

    /// When each row starts, in seconds.
    pub fn times_s(&self) -> &[f64] {
        &self.0.light.times_s
    }

    /// The depths that the words ask for, in Hz, before each AOM's delay and rise time.
    pub fn depths_hz(&self) -> &[Vec<f64>] {
        &self.0.light.depths_hz
    }

    /// The drives, where 1 is the channel's full scale.
    pub fn drives(&self) -> &[Vec<f64>] {
        &self.0.light.drives
    }

    /// The integer words.
    pub fn words(&self) -> &[Vec<u32>] {
        &self.0.light.words
    }

    /// The word that means drive 1, for each tweezer.
    pub fn full_scale(&self) -> &[u32] {
        &self.0.full_scale
    }

    /// The output's time step in seconds, of which every time is a multiple.
    pub fn time_step_s(&self) -> f64 {
        self.0.time_step_s
    }

    /// Synthesises the RF, for a lab whose own program owns the card. It fails unless the plan is
    /// for the tones of one deflector.
    pub fn rf(&self) -> Result<RfSamples, Error> {
        let saved = sequence::parse(&self.replay()?)?.saved;
        let Some((saved, (rate_hz, granule, shortest))) = saved.zip(self.0.sampling) else {
            return Err(Error::input("the plan is not for a card that plays a deflector's tones")
                .with_help("optimise with such hardware, as in hardware/deflector.toml"));
        };
        let rf = Rf::new(&saved.program, Sampling { rate_hz, granule, shortest })?;
        let [wait, shot, rest] = [rf.wait, rf.shot, rf.rest].map(|segment| segment.samples());
        Ok(RfSamples { sample_rate_hz: rate_hz, wait, shot, rest })
    }

    pub(super) fn replay(&self) -> Result<Source, Error> {
        toml_text::source("the plan's words", &self.0.replay)
    }

    /// Writes a sequence file that `calc-hw run` plays unchanged, as `optimize --save` does. It
    /// replaces only such a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        run::save_replay(path.as_ref(), &self.0.replay)
    }

    /// A page with the summary, the plots and the error budget, which needs no network.
    pub fn to_html(&self) -> String {
        record::plan_page(&self.0.results, &self.0.curves, &self.0.light.lines())
    }

    /// The whole plan as JSON, to store it or to send it to another process.
    pub fn to_json(&self) -> String {
        serde_json::json!(self.0).to_string()
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this release or an earlier one.
    pub fn from_json(json: &str) -> Result<Self, Error> {
        let refuse = |why: String| {
            Error::input(format!("this is not a plan that calc-hw can read: {why}"))
                .with_help("optimise again, or install the calc-hw that made it")
        };
        let stored: Stored = serde_json::from_str(json).map_err(|it| refuse(it.to_string()))?;
        match stored.format {
            ..=FORMAT => Ok(Self(Box::new(stored))),
            newer => Err(refuse(format!("it has format {newer}"))),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&summary::results(&self.0.results, Vec::new()))
    }
}
