//! Finds the drive at which frequencies that were fitted before had been measured.
//!
//! A frequency without a drive belongs to the working drive, which its own fit then moves. Taken
//! at the new working drive, the same data would move the depth again with every refit.

use crate::base::source::Source;
use crate::calibration::fit::Fit;
use crate::calibration::history::{History, MARK, Note};
use crate::calibration::tables::DataFile;
use crate::config::calibration;
use crate::physics::trap::Calibration;

pub(super) struct Earlier {
    /// The first version that these data made.
    pub version: u32,
    /// The working drive just before it.
    pub drive: f64,
}

/// `fit` is that of the data at today's working drive. Versions that cannot be read are passed over.
pub(super) fn find(
    history: &History,
    data: &[DataFile],
    fit: &Fit,
    tweezer: usize,
    present: &Calibration,
) -> Option<Earlier> {
    let read = |version| calibration::parse(&history.read(version).ok()?).ok();
    let depth_hz =
        |calibration: &Calibration| Some(calibration.tweezers.get(tweezer)?.full_depth_hz);
    let earlier = |version: u32| {
        let note = history.note(version).ok()??;
        let is_same_file =
            note.data.iter().any(|old| data.iter().any(|new| new.sha256 == old.sha256));
        if !note.action.starts_with("refit trap-frequency")
            || !is_same_file && !has_frequency(&note, fit)
        {
            return None;
        }
        let (before, after) = (read(version.checked_sub(1)?)?, read(version)?);
        // A typed number may come up again by chance, once other fits have moved the depth.
        let still_holds = is_same_file || depth_hz(&after) == depth_hz(present);
        let drive = before.tweezers.get(tweezer)?.drive(before.trap.depth_hz).ok()?;
        (still_holds && depth_hz(&before) != depth_hz(&after)).then_some(Earlier { version, drive })
    };
    history.numbers().ok()?.into_iter().find_map(earlier)
}

/// Whether the file itself says that the tweezer's depth came from these data, as a copy does that
/// has left its history behind.
pub(super) fn is_noted(source: &Source, data: &[DataFile], tweezer: usize) -> bool {
    let start = format!("{MARK}tweezer {} full_depth on ", tweezer + 1);
    let mut lines = source.text.lines().filter(|line| line.starts_with(&start));
    lines.any(|line| data.iter().any(|file| line.contains(&file.sha256)))
}

/// Whether the same frequency was found, as from typed numbers or from a file that was saved again.
fn has_frequency(note: &Note, fit: &Fit) -> bool {
    let mut frequencies = fit.parameters.iter().filter(|it| it.name.ends_with("_frequency"));
    frequencies.any(|new| {
        let old = note.fit["parameters"][&new.name]["value"].as_f64();
        old.is_some_and(|old| (old / new.value - 1.0).abs() < 1e-7)
    })
}
