//! Roots of functions of one variable.

/// Where `f` crosses zero between `low` and `high`, to within `tolerance` in the argument.
///
/// This is regula falsi with the Illinois correction. `None` means that the ends have one sign.
pub(crate) fn between(
    mut f: impl FnMut(f64) -> f64,
    low: f64,
    high: f64,
    tolerance: f64,
) -> Option<f64> {
    let (mut a, mut b) = (low, high);
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 {
        return Some(a);
    }
    if fa * fb > 0.0 || (fa * fb).is_nan() {
        return None;
    }
    for _ in 0..200 {
        if fb == 0.0 || (b - a).abs() <= tolerance {
            break;
        }
        let c = (a * fb - b * fa) / (fb - fa);
        let fc = f(c);
        if fc * fb < 0.0 {
            (a, fa) = (b, fb);
        } else {
            fa /= 2.0;
        }
        (b, fb) = (c, fc);
    }
    Some(b)
}

#[cfg(test)]
mod tests {
    use super::between;

    #[test]
    fn finds_a_cube_root_and_refuses_a_bracket_without_one() {
        let root = between(|x| x.powi(3) - 2.0, 0.0, 5.0, 1e-14).unwrap();
        assert!((root - 2f64.cbrt()).abs() < 1e-13);
        assert_eq!(between(|x| x * x + 1.0, -1.0, 1.0, 1e-9), None);
    }
}
