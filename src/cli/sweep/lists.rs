//! Lists of values and ranges on the command line, such as `2,3,5..8`.

use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::config::sequence::{MAX_ATOMS, U_OVER_J};

pub(super) fn atoms(text: &str) -> Result<Vec<usize>> {
    let number = |text: &str| {
        text.trim().parse().ok().filter(|atoms| (1..=MAX_ATOMS).contains(atoms)).ok_or_else(|| {
            Error::input(format!("{text:?} is not a whole number from 1 to {MAX_ATOMS}"))
                .with_help("write a list such as 2,3,5..8")
        })
    };
    list(text, number, |first, last| (first..=last).collect())
}

/// A range becomes `points` values, evenly spaced in the logarithm.
pub(super) fn ratios(text: &str, points: u16) -> Result<Vec<f64>> {
    let number = |text: &str| {
        let ratio = units::parse_within(text, Dimension::Ratio, U_OVER_J);
        ratio.map_err(|error| error.with_help("write a list such as 1,2,4 or 0.5..40"))
    };
    list(text, number, |first, last| {
        let at = |i| first * (last / first).powf(f64::from(i) / f64::from(points - 1));
        (0..points - 1).map(at).chain([last]).collect()
    })
}

/// The values in rising order, each once.
fn list<T: Copy + PartialOrd>(
    text: &str,
    number: impl Fn(&str) -> Result<T>,
    range: impl Fn(T, T) -> Vec<T>,
) -> Result<Vec<T>> {
    let mut values = Vec::new();
    for item in text.split(',') {
        match item.split_once("..") {
            // Read as a range, "1...5" would end at 0.5.
            Some((first, last)) if !last.starts_with('.') => {
                let (a, b) = (number(first)?, number(last)?);
                values.extend(if a <= b { range(a, b) } else { range(b, a) });
            }
            _ => values.push(number(item)?),
        }
    }
    values.sort_by(|a, b| a.partial_cmp(b).expect("values are within finite limits"));
    values.dedup();
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expands_ranges_and_refuses_what_is_no_list() {
        assert_eq!(atoms("7..5, 2,5").unwrap(), [2, 5, 6, 7]);
        assert_eq!(ratios("0.5,1..16", 3).unwrap(), [0.5, 1.0, 4.0, 16.0]);
        for bad in ["", "0", "1,,2", "1..", "1...5", "1..2..3", "nan", "-1", "1e99"] {
            assert!(atoms(bad).is_err() && ratios(bad, 3).is_err(), "{bad}");
        }
    }
}
