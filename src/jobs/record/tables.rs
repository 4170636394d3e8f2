//! The words and the light as CSV.

use crate::base::error::{Cause, Result};
use crate::control::compile::Program;
use crate::physics::trap::Calibration;

/// One line for each row of each tweezer's table.
pub(crate) fn words_csv(program: &Program) -> String {
    let mut csv = "tweezer,row,start_us,duration_us,word,drive\n".to_owned();
    for (tweezer, track) in (1..).zip(&program.tracks) {
        for (number, (start, row)) in (1..).zip(track.timed_rows()) {
            let [start, duration] = [start, row.ticks].map(|ticks| track.tick.microseconds(ticks));
            let (word, drive) = (row.word, track.drive(row.word));
            csv += &format!("{tweezer},{number},{start},{duration},{word},{drive}\n");
        }
    }
    csv
}

/// One line for each instant at which the light is told to change, and one for the end.
pub(crate) fn light_csv(program: &Program, calibration: &Calibration) -> Result<String> {
    let moves = program.tones.as_ref().is_some_and(|tones| !tones.movement.is_empty());
    let header = light_header(program.tracks.len());
    let mut csv = header.join(",") + if moves { ",separation_m\n" } else { "\n" };
    for instant in program.instants() {
        csv += &program.tick().seconds_text(instant.tick);
        let separation_m = moves.then_some(instant.spread * calibration.trap.separation_m);
        for value in calibration.depths_hz(&instant.drives)?.into_iter().chain(separation_m) {
            csv += &format!(",{value}");
        }
        csv.push('\n');
    }
    Ok(csv)
}

/// Each line of `light.csv`: the time, then the depths.
pub(super) fn read_light(bytes: &[u8]) -> std::result::Result<Vec<Vec<f64>>, Cause> {
    let mut reader = csv::Reader::from_reader(bytes);
    let mut header: Vec<&str> = reader.headers()?.iter().collect();
    header.pop_if(|name| *name == "separation_m");
    let columns = header.len();
    if columns < 2 || header != light_header(columns - 1) {
        return Err("its columns are not those that `run` wrote; restore it, or remove it".into());
    }
    let mut lines: Vec<Vec<f64>> = reader.deserialize().collect::<csv::Result<_>>()?;
    lines.iter_mut().for_each(|line| line.truncate(columns));
    Ok(lines)
}

fn light_header(tweezers: usize) -> Vec<String> {
    let depths = (1..=tweezers).map(|number| format!("depth{number}_hz"));
    std::iter::once("time_s".to_owned()).chain(depths).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::compile::{Row, Tick, Track};

    #[test]
    fn light_merges_tracks_that_change_at_different_times() {
        let track = |rows: &[(u32, u64)]| Track {
            full_scale: 12,
            tick: Tick::MICROSECOND,
            rows: rows.iter().map(|&(word, ticks)| Row { word, ticks }).collect(),
        };
        let program = Program::new(vec![track(&[(2, 3), (3, 7)]), track(&[(4, 5), (6, 5)])]);
        let csv = light_csv(&program, &Calibration::reference()).unwrap();
        // sin² of 30°, 45°, 60° and 90°, times 112 kHz.
        let wanted =
            [[0.0, 28e3, 84e3], [3e-6, 56e3, 84e3], [5e-6, 56e3, 112e3], [1e-5, 56e3, 112e3]];
        let lines = read_light(csv.as_bytes()).unwrap();
        assert_eq!(lines.len(), wanted.len());
        for (got, want) in lines.iter().flatten().zip(wanted.as_flattened()) {
            assert!((got - want).abs() <= 1e-12 * want, "{csv}");
        }
        assert!(read_light(b"depth1_hz,time_s\n1,0\n").is_err());
        assert!(words_csv(&program).ends_with("2,2,5,5,6,0.5\n"));
    }
}
