//! Times of day, such as 16:52:25.864, as power meters log them.

const HALF_DAY_S: f64 = 12.0 * 3600.0;

/// The seconds since midnight of the time in `cell`, which may hold a date too.
///
/// Half days are added or taken away to come nearest to `previous_s`, which carries a log across
/// midnight, on a clock of 12 hours or of 24.
pub(super) fn seconds(cell: &str, previous_s: Option<f64>) -> Option<f64> {
    let mut parts = cell.splitn(3, ':');
    let hours = parts.next()?.rsplit(|c: char| !c.is_ascii_digit()).next()?;
    let minutes = parts.next().filter(|minutes| minutes.len() == 2)?;
    let seconds = parts.next()?.split(|c: char| !c.is_ascii_digit() && !".,".contains(c)).next()?;
    let [hours, minutes] = [hours, minutes].map(|part| part.parse::<u16>().ok().map(f64::from));
    let seconds = seconds.replace(',', ".").parse().ok().filter(|seconds: &f64| *seconds < 62.0)?;
    let time_s = 3600.0 * hours? + 60.0 * minutes? + seconds;
    Some(time_s + previous_s.map_or(0.0, |it| HALF_DAY_S * ((it - time_s) / HALF_DAY_S).round()))
}

#[cfg(test)]
mod tests {
    use super::seconds;

    #[test]
    fn a_log_runs_on_across_noon_and_midnight() {
        for (before, after) in [
            ("16:52:25.5", "16:52:26,5"),
            ("2025-03-01T23:59:59.5+01:00", "2025-03-02T00:00:00.5+01:00"),
            ("3/1/2025 12:59:59 PM", "3/1/2025 1:00:00 PM"),
        ] {
            let first = seconds(before, None).unwrap();
            assert_eq!(seconds(after, Some(first)), Some(first + 1.0), "{after}");
        }
        assert_eq!(seconds("ratio 1:2", None), None);
    }
}
