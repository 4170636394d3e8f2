//! What a calibration file and its history tell of fits that earlier versions of calc-hw made.

use crate::base::source::Source;
use crate::calibration::fit::atoms::MODEL;
use crate::calibration::history::{History, MARK, Note};
use crate::calibration::tables::DataFile;
use crate::config::calibration;
use crate::physics::lab::ErrorSource;
use crate::physics::trap::{Calibration, Geometry};

const DRY_RUN: &str = "calibrate --dry-run";

/// What the user of `calibration`, which was read from `source`, should know of its earlier fits.
pub(crate) fn outdated_fit_warning(calibration: &Calibration, source: &Source) -> Option<String> {
    let is_3d = matches!(calibration.trap.geometry, Geometry::Beams { .. });
    let counts = is_3d.then(|| outdated_counts(calibration, source))??;
    Some(format!(
        "the scattering length in {} was fitted in the older 3d model of calc-hw 0.1, and has that \
         model's error of up to a few percent folded in. `calc-hw refit atoms {counts}` fits it \
         again from the kept counts, with no new shots",
        source.origin
    ))
}

/// Whether the values come from a dry run, also one from before files had `simulated`.
pub(crate) fn is_simulated(calibration: &Calibration, source: &Source) -> bool {
    let by_dry_run = |line: &str| line.contains(&format!(" by {DRY_RUN}"));
    calibration.is_simulated
        || origin_line(source, &["simulated"]).is_none()
            && origin_line(source, &["waist", "separation"]).is_some_and(by_dry_run)
}

/// Whether the history of `source` knows any of `files` as the counts of a dry run.
pub(crate) fn are_of_dry_run(files: &[DataFile], source: &Source) -> bool {
    let is_given = |known: &DataFile| files.iter().any(|file| file.sha256 == known.sha256);
    notes(&History::of(source))
        .any(|(_, note)| note.action.starts_with(DRY_RUN) && note.data.iter().any(is_given))
}

/// The counts files from which the older model fitted the scattering length that is now in use.
fn outdated_counts(calibration: &Calibration, source: &Source) -> Option<String> {
    let history = History::of(source);
    let (mut fits, mut has_fits) = (notes(&history), false);
    let gave_this_length = |(number, note): &(u32, Note)| {
        let has_length = !note.fit["parameters"]["scattering_length"].is_null();
        has_fits |= has_length;
        let stored = || history.read(*number).and_then(|it| calibration::parse(&it));
        let length_m = calibration.atom.scattering_length_m;
        has_length && stored().is_ok_and(|it| it.atom.scattering_length_m == length_m)
    };
    if let Some((_, note)) = fits.find(gave_this_length) {
        let files = shell_words::join(note.data.iter().map(|data| &data.file));
        return (note.fit["model"] != MODEL).then_some(files);
    }
    // A file without its history tells by itself: only the newer fit stores correlations.
    let line = origin_line(source, &["scattering_length"]).filter(|_| !has_fits)?;
    let length = ErrorSource::ScatteringLength;
    let is_correlated = |it| it != length && calibration.uncertainty.correlation(it, length) != 0.0;
    let files = line.split(", from ").skip(1).filter_map(|it| Some(it.split_once(" (sha256 ")?.0));
    (!ErrorSource::ALL.into_iter().any(is_correlated)).then(|| shell_words::join(files))
}

/// The versions that can be read, the newest first.
fn notes(history: &History) -> impl Iterator<Item = (u32, Note)> {
    let numbers = history.numbers().unwrap_or_default().into_iter().rev();
    numbers.filter_map(|number| Some((number, history.note(number).ok()??)))
}

/// The latest of the file's lines that say where one of these `entries` came from.
fn origin_line<'a>(source: &'a Source, entries: &[&str]) -> Option<&'a str> {
    let is_about = |line: &str, entry| line.starts_with(&format!("{MARK}{entry} on "));
    source.text.lines().rfind(|line| entries.iter().any(|entry| is_about(line, entry)))
}
