//! One or two numbers that sum up many.

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The value that the fraction `share` of `values` lies below; NaN if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

/// The least and the greatest; ∞ and −∞ if there are none.
pub(crate) fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// The ends of one standard error about a `share` of so many `trials` (Wilson's interval), which
/// has a width even where the share is 0 or 1.
pub(crate) fn share_interval(share: f64, trials: f64) -> [f64; 2] {
    let half_width = (trials * share * (1.0 - share) + 0.25).sqrt();
    [-half_width, half_width].map(|side| (trials * share + 0.5 + side) / (trials + 1.0))
}
