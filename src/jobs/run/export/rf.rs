//! A deflector's tones and samples as files, for a lab whose own program owns the generator.

use std::io::{self, Write};

use npyz::WriterBuilder;
use serde::Serialize;

use crate::base::error::Result;
use crate::control::compile::{Program, Rf, Sampling, Segment};
use crate::physics::trap::Deflector;

/// What `compile` says of the RF in its JSON.
#[derive(Serialize)]
pub(crate) struct RfFigures {
    pub rf_sample_rate_hz: f64,
    /// While the atoms tunnel.
    pub tone_frequencies_hz: Vec<f64>,
    /// Of the sine of each tone, at the start of every segment.
    pub tone_phases_rad: Vec<f64>,
    /// Of the loop to wait in, the shot and the loop to rest in.
    pub rf_samples: [usize; 3],
}

/// The RF of one program.
pub(super) struct RfFiles<'a> {
    program: &'a Program,
    rf: Rf,
    rate_hz: f64,
}

impl<'a> RfFiles<'a> {
    pub const TONES: &'static str = "tones.csv";

    pub fn new(program: &'a Program, sampling: Sampling) -> Result<Self> {
        Ok(Self { program, rf: Rf::new(program, sampling)?, rate_hz: sampling.rate_hz })
    }

    pub fn figures(&self) -> RfFigures {
        let Rf { wait, shot, rest } = &self.rf;
        RfFigures {
            rf_sample_rate_hz: self.rate_hz,
            tone_frequencies_hz: self.program.tones_hz(1.0),
            tone_phases_rad: Deflector::PHASES_RAD[..self.program.tracks.len()].to_vec(),
            rf_samples: [wait, shot, rest].map(Segment::len),
        }
    }

    /// Each file of samples, with the segments that it holds in turn.
    pub fn arrays(&self) -> [(&'static str, Vec<&Segment>); 4] {
        let Rf { wait, shot, rest } = &self.rf;
        [
            ("rf.npy", vec![wait, shot, rest]),
            ("rf-wait.npy", vec![wait]),
            ("rf-shot.npy", vec![shot]),
            ("rf-rest.npy", vec![rest]),
        ]
    }

    /// One line for each instant at which a tone changes, and one for the end.
    pub fn tones_csv(&self) -> String {
        let tones = 1..=self.program.tracks.len();
        let names: String = tones.map(|n| format!(",frequency{n}_hz,drive{n}")).collect();
        let mut csv = format!("time_s{names}\n");
        for instant in self.program.instants() {
            csv += &self.program.tick().seconds_text(instant.tick);
            for (hz, drive) in self.program.tones_hz(instant.spread).iter().zip(instant.drives) {
                csv += &format!(",{hz},{drive}");
            }
            csv.push('\n');
        }
        csv
    }
}

/// Writes `segments` as one array of `int16`, without ever holding their samples.
pub(super) fn write_npy(segments: &[&Segment], out: &mut impl Write) -> io::Result<()> {
    let shape = [segments.iter().map(|segment| segment.len() as u64).sum()];
    let options = npyz::WriteOptions::<i16>::new().default_dtype().shape(&shape);
    // The crate writes the header. It would take the samples one at a time, which is far slower.
    drop(options.writer(&mut *out).begin_nd()?);
    let mut bytes = Vec::new();
    let mut write = |block: &[i16]| {
        bytes.resize(block.len(), [0; 2]);
        bytes.iter_mut().zip(block).for_each(|(bytes, code)| *bytes = code.to_ne_bytes());
        out.write_all(bytes.as_flattened())
    };
    segments.iter().try_for_each(|segment| segment.stream(&mut write))
}
