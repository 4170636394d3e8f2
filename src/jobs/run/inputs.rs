//! The three files that every piece of work starts from.

use std::path::Path;

use super::knob::Purpose;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::source::{Origin, Source};
use crate::config::calibration;
use crate::config::hardware;
use crate::config::sequence::{self, Saved, SequenceFile};
use crate::instruments::Hardware;
use crate::jobs::earlier_fits;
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
        let hardware = Source::find(hardware, hardware::DEFAULT_PATH)?;
        Self::parse(
            sequence_source,
            hardware,
            Source::find(calibration, calibration::DEFAULT_PATH)?,
        )
    }

    pub fn parse(
        sequence_source: Source,
        hardware_source: Source,
        calibration_source: Source,
    ) -> Result<Self> {
        let SequenceFile { sequence, saved } = sequence::parse(&sequence_source)?;
        let hardware = hardware::parse(&hardware_source)?;
        let calibration = calibration::parse_for(&calibration_source, &hardware, &hardware_source)?;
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

    /// Warns of an outdated fit, and of files that describe no real lab if the words may reach one.
    pub(super) fn warn_of_examples(&self, purpose: Purpose, progress: &Progress) {
        let (calibration, source) = (&self.calibration, &self.calibration_source);
        earlier_fits::outdated_fit_warning(calibration, source).inspect(|it| progress.warn(it));
        let is_built_in = |source: &Source| matches!(source.origin, Origin::BuiltIn(_));
        if purpose == Purpose::RealRun && is_built_in(&self.hardware_source) {
            progress.warn(
                "the built-in hardware file is an example, with its own frequencies and \
                 `max_drive`; name yours with --hardware, or start one with `calc-hw init`",
            );
        }
        if purpose == Purpose::RealRun && is_built_in(&self.calibration_source) {
            progress.warn(
                "the built-in calibration is an example, not your trap; name yours with \
                 --calibration, or start one with `calc-hw init`",
            );
        }
        if purpose != Purpose::DryRun && earlier_fits::is_simulated(calibration, source) {
            progress.warn(&format!(
                "{} was fitted to simulated atoms, so no figure holds for a real trap; run \
                 `calc-hw calibrate` in the lab, or bring back a measured version with \
                 `calc-hw history restore`",
                self.calibration_source.origin
            ));
        }
    }

    pub(super) fn calibration_changed(&self) -> bool {
        let checksum = self.calibration_source.checksum();
        self.saved.as_ref().is_some_and(|saved| saved.calibration_checksum != checksum)
    }
}
