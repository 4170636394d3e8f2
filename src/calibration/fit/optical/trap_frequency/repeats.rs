//! Several measurements of one frequency.

use crate::calibration::fit::optical::{Estimate, percent};
use crate::calibration::fit::{Fit, Point, Trace};

/// Plots repeated frequencies about their mean, and objects if they disagree.
pub(super) fn judge(frequencies: &[Estimate], mean: Estimate, axis: &str, fit: &mut Fit) {
    let freedom = frequencies.len() - 1;
    let reduced = |scale: &dyn Fn(&Estimate) -> f64| {
        frequencies.iter().map(|one| ((one.value - mean.value) / scale(one)).powi(2)).sum::<f64>()
            / freedom as f64
    };
    let scatter = reduced(&|_| mean.value).sqrt();
    if scatter > 0.1 {
        fit.objections
            .push(format!("the {axis} frequencies differ by {} at one depth", percent(scatter)));
    }
    fit.goodness.degrees_of_freedom += freedom;
    fit.goodness.relative_rms = Some(scatter.max(fit.goodness.relative_rms.unwrap_or(0.0)));
    fit.goodness.reduced_chi_squared =
        Some(reduced(&|one| one.sigma)).filter(|chi| chi.is_finite());
    let khz = mean.value / 1e3;
    let point = |(i, one): (usize, &Estimate)| Point {
        x: i as f64 + 1.0,
        y: one.value / 1e3,
        fitted: Some(khz),
        error_bar: (one.sigma > 0.0)
            .then(|| [-1.0, 1.0].map(|side| (one.value + side * one.sigma) / 1e3)),
    };
    fit.traces.push(Trace {
        title: format!("The {axis} frequency at the working depth"),
        x_label: "measurement".into(),
        y_label: "frequency (kHz)".into(),
        points: frequencies
            .iter()
            .enumerate()
            .step_by(frequencies.len() / 2000 + 1)
            .map(point)
            .collect(),
        line: vec![(1.0, khz), (frequencies.len() as f64, khz)],
    });
}
