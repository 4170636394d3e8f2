//! Plots of the light's noise.

use super::log::Analysis;
use super::spectrum::Band;
use crate::base::numeric::statistics::extremes;
use crate::base::plot::{Chart, Series, Stroke};
use crate::base::units::format_digits;

pub(super) fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// Each spectrum as a staircase, with lines at each trap frequency and at twice it, where noise
/// heats the atoms.
pub(super) fn spectrum(spectra: &[Vec<Band>], trap_hz: &[f64]) -> Chart {
    let stairs = |(i, bands): (usize, &Vec<Band>)| Series {
        name: if i == 0 { "measured".into() } else { String::new() },
        points: bands
            .iter()
            .flat_map(|band| band.edges_hz.map(|hz| (hz, decibels(band.density))))
            .collect(),
        stroke: Stroke::Line,
        colour: 0,
    };
    let mut series: Vec<Series> = spectra.iter().enumerate().map(stairs).collect();
    let [low, high] = extremes(series.iter().flat_map(|it| &it.points).map(|point| point.1));
    let names = if trap_hz.len() == 1 { &["trap"][..] } else { &["lowest trap", "highest trap"] };
    for (i, (name, &hz)) in names.iter().zip(trap_hz).enumerate() {
        for (name, hz, stroke) in [
            (format!("{name} frequency"), hz, Stroke::Dashed),
            ("twice that".into(), 2.0 * hz, Stroke::Band),
        ] {
            let name = format!("{name}, {}", format_digits(hz, "Hz", 3));
            series.push(Series {
                name,
                points: vec![(hz, low - 3.0), (hz, high + 3.0)],
                stroke,
                colour: i + 1,
            });
        }
    }
    Chart {
        title: "Relative intensity noise".into(),
        x_label: "frequency (Hz)".into(),
        y_label: "one-sided density (dB/Hz)".into(),
        log_x: true,
        series,
        ..Chart::default()
    }
}

pub(super) fn course(name: &str, analysis: Analysis) -> Chart {
    let (size, unit) = if analysis.duration_s < 1.0 { (1e-3, "ms") } else { (1.0, "s") };
    let is_alone = analysis.courses.len() == 1;
    let line = |(i, course): (usize, &Vec<(f64, f64)>)| Series {
        name: match i {
            0 if is_alone => String::new(),
            0 => "mean of the beams".into(),
            _ => format!("beam {i} − beam {}", i + 1),
        },
        points: course.iter().map(|&(time_s, change)| (time_s / size, 100.0 * change)).collect(),
        stroke: Stroke::Line,
        colour: i,
    };
    Chart {
        title: format!("The light in {name}"),
        x_label: format!("time ({unit})"),
        y_label: "change from the mean (%)".into(),
        series: analysis.courses.iter().enumerate().map(line).collect(),
        ..Chart::default()
    }
}
