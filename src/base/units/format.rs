//! Writes quantities for people. `unit` is an unprefixed symbol such as "Hz", or empty.

/// Six significant digits, with a fitting prefix: "358.036 nm".
pub(crate) fn format(value: f64, unit: &str) -> String {
    format_digits(value, unit, 6)
}

/// At most `digits` significant digits, with a fitting prefix and no trailing zeros.
pub(crate) fn format_digits(value: f64, unit: &str, digits: usize) -> String {
    // Rounding comes first, so that 999.9996 Hz becomes 1 kHz.
    let rounded = round(value, digits);
    let (scale, unit) = prefixed(rounded, unit);
    let number = round(rounded / scale, digits) + 0.0;
    let is_plain = number == 0.0 || (1e-4..1e9).contains(&number.abs());
    let text = if is_plain { format!("{number} {unit}") } else { format!("{number:e} {unit}") };
    text.trim_end().to_owned()
}

/// Both to the second digit of the standard error: "358.04 ± 0.12 nm".
pub(crate) fn format_with_sigma(value: f64, sigma: f64, unit: &str) -> String {
    if !(sigma > 0.0 && sigma.is_finite()) {
        return format(value, unit);
    }
    let (scale, unit) = prefixed(value.abs().max(sigma), unit);
    let (value, sigma) = (value / scale, round(sigma / scale, 2));
    let decimals = (1.0 - sigma.log10().floor()).clamp(0.0, 15.0) as usize;
    format!("{value:.decimals$} ± {sigma:.decimals$} {unit}").trim_end().to_owned()
}

/// As in "1 row" and "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// The size and the symbol of the multiple of `unit` that suits `value`.
fn prefixed(value: f64, unit: &str) -> (f64, String) {
    let multiples: &[(f64, &str)] = match unit {
        _ if value == 0.0 || !value.is_finite() => &[],
        "Hz" | "ohm" => &[(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, "")],
        "m" | "s" | "V" | "W" | "K" => &[(1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n")],
        _ => &[],
    };
    let fitting = multiples.iter().find(|(size, _)| value.abs() >= *size).or(multiples.last());
    let (size, prefix) = fitting.unwrap_or(&(1.0, ""));
    (*size, format!("{prefix}{unit}"))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::base::units::{Dimension, parse};

    #[test]
    fn picks_a_prefix_after_rounding() {
        assert_eq!(format(358.036e-9, "m"), "358.036 nm");
        assert_eq!(format(999.999_96, "Hz"), "1 kHz");
        assert_eq!(format(-0.0, "s"), "0 s");
        assert_eq!(format(1.44e-25, "kg"), "1.44e-25 kg");
        assert_eq!(format_digits(-0.003_796, "s", 3), "-3.8 ms");
        assert_eq!(format_with_sigma(358.036e-9, 0.123e-9, "m"), "358.04 ± 0.12 nm");
        assert_eq!(format_with_sigma(0.5, 0.000_996, ""), "0.5000 ± 0.0010");
    }

    #[test]
    fn what_is_written_reads_back() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for dimension in [Dimension::Length, Dimension::Time, Dimension::Energy, Dimension::Force] {
            for _ in 0..300 {
                let value = 10f64.powf(random.random_range(-20.0..20.0));
                let text = format(value, dimension.symbol());
                assert!((parse(&text, dimension).unwrap() / value - 1.0).abs() < 1e-5, "{text}");
            }
        }
    }
}
