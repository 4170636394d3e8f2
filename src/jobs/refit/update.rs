//! Makes a fit the calibration's next version.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Outcome, page};
use crate::base::disk;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Origin;
use crate::base::source::Source;
use crate::calibration::fit::Fit;
use crate::calibration::history::{self, History, Note, Writer};
use crate::calibration::tables::DataFile;
use crate::config::calibration;
use crate::instruments::Hardware;
use crate::physics::trap::Calibration;

/// What to do with a fit once it is made.
#[derive(Debug, Clone, Default)]
pub(crate) struct Policy {
    /// Leave the calibration and its history alone.
    pub preview: bool,
    /// Use the fit in spite of its objections.
    pub force: bool,
    /// Where the plots go, if not into the history.
    pub out: Option<PathBuf>,
}

/// The calibration file that a fit starts from and replaces.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub source: &'a Source,
    /// With it, the fit sees the tones of this hardware's deflector.
    pub hardware: Option<(&'a Hardware, &'a Source)>,
}

impl<'a> From<&'a Source> for Target<'a> {
    fn from(source: &'a Source) -> Self {
        Self { source, hardware: None }
    }
}

/// Fits, and makes the result the next version of the `target` calibration.
///
/// `action` names the command, as in "refit curve". If the file has changed since it was read,
/// `fit` is called again with what it holds now, so that nobody's work is undone.
/// A refused fit is not an error here: see [`Outcome::refusal`].
pub(crate) fn update<'a>(
    target: impl Into<Target<'a>>,
    action: &str,
    data: &[DataFile],
    mut fit: impl FnMut(&Calibration) -> Result<Fit>,
    policy: &Policy,
    progress: &Progress,
) -> Result<Outcome> {
    let Target { source, hardware } = target.into();
    let parse = |source: &Source| match hardware {
        Some((hardware, its_source)) => calibration::parse_for(source, hardware, its_source),
        None => calibration::parse(source),
    };
    let history = History::of(source);
    let mut propose = |source: &Source| -> Result<(Outcome, Option<(Source, Note)>)> {
        let old = parse(source)?;
        let mut fit = fit(&old)?;
        progress.check()?;
        // Warnings from reading the data belong in the history and on the page too.
        let mut earlier = progress.warnings();
        earlier.retain(|warning| !fit.warnings.contains(warning));
        fit.warnings.splice(0..0, earlier);
        let mut outcome = Outcome {
            action: action.into(),
            data: data.to_vec(),
            differences: history::differences(&old, &fit.applied_to(&old)),
            refused: !policy.force && !fit.objections.is_empty(),
            forced: policy.force && !fit.objections.is_empty(),
            fit,
            from: source.origin.clone(),
            path: history.path.clone(),
            version: None,
            plot: None,
        };
        if outcome.refused || outcome.fit.changes.is_empty() {
            return Ok((outcome, None));
        }
        let action = format!("{action}{}", if outcome.forced { " --force" } else { "" });
        let note = Note::now(action, data.to_vec(), outcome.fit_json());
        let new = history::edited(source, &outcome.fit.changes, &note)?;
        outcome.differences = history::differences(&old, &parse(&new)?);
        Ok((outcome, Some((new, note)).filter(|_| !policy.preview)))
    };

    let (mut outcome, mut draft) = propose(source)?;
    if draft.is_some() {
        let writer = Writer::lock(&history, progress)?;
        let vanished =
            || Error::file("update", &history.path, "it has been deleted or damaged meanwhile");
        let current = writer.current.as_ref().ok_or_else(vanished)?;
        if current.bytes != source.bytes {
            progress.note("the calibration has changed meanwhile; fitting again on top of it");
            (outcome, draft) = propose(current)?;
        }
        if let Some((new, note)) = draft {
            outcome.version = Some(writer.commit(&new.bytes, &note)?);
        }
    }
    if matches!(outcome.from, Origin::BuiltIn(_)) && outcome.version.is_some() {
        let path = history.path.display();
        outcome.fit.warnings.push(format!(
            "{path} is new: apart from this fit it holds the built-in example's values, so put in your own"
        ));
    }
    let in_history = outcome.version.map(|number| history.file(number, "html"));
    if let Some(path) = policy.out.as_ref().map(|out| out.join("refit.html")).or(in_history) {
        // The calibration may be written by now, so a failure here must not look like a refusal.
        match write_page(&path, &outcome) {
            Ok(()) => outcome.plot = Some(path),
            Err(error) => outcome.fit.warnings.push(error.to_string()),
        }
    }
    outcome.fit.warnings.iter().for_each(|warning| progress.warn(warning));
    Ok(outcome)
}

fn write_page(path: &Path, outcome: &Outcome) -> Result<()> {
    path.parent().map_or(Ok(()), disk::make_directory)?;
    disk::replace(path, |file| file.write_all(page::html(outcome).as_bytes()))
}
