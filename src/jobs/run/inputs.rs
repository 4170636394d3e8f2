//! The three files that every piece of work starts from.

use std::path::Path;

use crate::base::error::Result;
use crate::base::source::Source;
use crate::config::calibration;
use crate::config::hardware;
use crate::config::sequence::{self, Saved, SequenceFile};
use crate::instruments::Hardware;
use crate::jobs::record::{self, Input, Results};
use crate::physics::task::Sequence;
use crate::physics::trap::Calibration;

pub(crate) struct Inputs {
    pub sequence: Sequence,
    pub saved: Option<Saved>,
    pub hardware: Hardware,
    pub calibration: Calibration,
    pub sequence_source: Source,
    pub hardware_source: Source,
    pub calibration_source: Source,
}

impl Inputs {
    /// Without a path, the default file or its built-in copy is used.
    pub fn load(
        sequence_source: Source,
        hardware: Option<&Path>,
        calibration: Option<&Path>,
    ) -> Result<Self> {
        let SequenceFile { sequence, saved } = sequence::parse(&sequence_source)?;
        let (hardware, hardware_source) = hardware::load(hardware)?;
        let (calibration, calibration_source) =
            calibration::load_for(calibration, &hardware, &hardware_source)?;
        Ok(Self {
            sequence,
            saved,
            hardware,
            calibration,
            sequence_source,
            hardware_source,
            calibration_source,
        })
    }

    /// Results that so far only name the work.
    pub(super) fn blank_results(&self, seed: u64) -> Results {
        let inputs = record::Inputs {
            sequence: Input::of(&self.sequence_source),
            hardware: Input::of(&self.hardware_source),
            calibration: Input::of_calibration(&self.calibration_source),
            truth: None,
        };
        Results { task: record::describe(&self.sequence.task), seed, inputs, ..Results::default() }
    }

    pub(super) fn calibration_changed(&self) -> bool {
        let checksum = self.calibration_source.checksum();
        self.saved.as_ref().is_some_and(|saved| saved.calibration_checksum != checksum)
    }
}
