//! The rows of a sweep, as CSV and as a page.

use serde::Serialize;

use crate::base::error::Result;
use crate::base::plot::{self, Chart, Section, Series, Stroke};
use crate::base::progress::{Progress, Stop};
use crate::base::units::format;
use crate::control::ideal;
use crate::jobs::record::fidelity_text;
use crate::physics::task::{Sequence, Task};

pub(super) const TITLE: &str = "calc-hw sweep";
/// Smaller infidelities show only where a search happened to stop.
const LEAST_DRAWN: f64 = 1e-8;

/// The fields are the CSV's columns. Durations are in 1/J.
#[derive(Serialize)]
pub(super) struct Row {
    atoms: usize,
    u_over_j: f64,
    analytic_fidelity: f64,
    analytic_duration: f64,
    optimised_fidelity: f64,
    optimised_duration: f64,
    optimised_steps: usize,
    /// Of the optimised sequence, over the `[robust]` ranges.
    worst_fidelity: Option<f64>,
    pub stop: Stop,
}

impl Row {
    pub fn of(sequence: &Sequence, u_over_j: f64, seed: u64, progress: &Progress) -> Result<Self> {
        let analytic = ideal::analytic(&sequence.task, u_over_j);
        let optimised = ideal::optimise(sequence, u_over_j, seed, progress)?;
        Ok(Self {
            atoms: match sequence.task {
                Task::Transistor { atoms } => atoms,
                _ => sequence.task.goal().most_atoms(),
            },
            u_over_j,
            analytic_fidelity: ideal::fidelity(&sequence.task, u_over_j, &analytic),
            analytic_duration: ideal::duration(&analytic),
            optimised_fidelity: optimised.fidelity,
            optimised_duration: ideal::duration(&optimised.steps),
            optimised_steps: optimised.steps.len(),
            worst_fidelity: optimised.worst_fidelity,
            stop: optimised.stop,
        })
    }
}

pub(super) fn csv(rows: &[Row]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.serialize(row)).expect("a row is flat");
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes any write")).into_owned()
}

pub(super) fn page(tasks: &[String], rows: &[Row]) -> String {
    let infidelity = |fidelity: f64| (1.0 - fidelity).max(LEAST_DRAWN);
    let mut losses = chart(rows, "Infidelity", "1 − F", |row| infidelity(row.analytic_fidelity));
    // The optimised curves would all lie on the floor, so only the worst of them is drawn.
    let optimised = chart(rows, "", "", |row| infidelity(row.optimised_fidelity)).series;
    let worst = optimised.into_iter().reduce(|mut worst, other| {
        worst.points.iter_mut().zip(other.points).for_each(|(a, b)| a.1 = a.1.max(b.1));
        worst
    });
    losses.series.extend(worst.map(|it| Series {
        name: "optimised, at worst".into(),
        colour: 6,
        ..it
    }));
    let stretch = |row: &Row| row.optimised_duration / row.analytic_duration;
    let sections = [
        Section::Paragraph(format!(
            "In the ideal Bose-Hubbard model: {}. Infidelities below {LEAST_DRAWN:e} are drawn at that level.",
            tasks.join("; ")
        )),
        Section::Chart(chart(rows, "Fidelity of the analytic sequences", "F", |row| {
            row.analytic_fidelity
        })),
        Section::Chart(Chart {
            log_y: true,
            title: "Infidelity, analytic and optimised".into(),
            ..losses
        }),
        Section::Chart(chart(
            rows,
            "Duration of the optimised sequences",
            "duration (1/J)",
            |row| row.optimised_duration,
        )),
        Section::Chart(chart(rows, "Optimised over analytic duration", "ratio", stretch)),
        Section::Heading("Values".into()),
        values(rows),
    ];
    plot::page(TITLE, &sections)
}

fn values(rows: &[Row]) -> Section {
    let header = ["N", "U/J", "analytic F", "optimised F", "duration (1/J)", "steps", "worst F"];
    let columns = header.len() - usize::from(rows.iter().all(|row| row.worst_fidelity.is_none()));
    let cells = |row: &Row| {
        let cells = [
            row.atoms.to_string(),
            format(row.u_over_j, ""),
            fidelity_text(row.analytic_fidelity),
            fidelity_text(row.optimised_fidelity),
            format(row.optimised_duration, ""),
            row.optimised_steps.to_string(),
            row.worst_fidelity.map(fidelity_text).unwrap_or_default(),
        ];
        cells[..columns].to_vec()
    };
    let header = header.map(String::from)[..columns].to_vec();
    Section::Table { header, rows: rows.iter().map(cells).collect() }
}

/// Draws `figure` against U/J, or against N if there is only one U/J.
fn chart(rows: &[Row], title: &str, y_label: &str, figure: impl Fn(&Row) -> f64) -> Chart {
    let by_ratio = rows.iter().any(|row| row.u_over_j != rows[0].u_over_j);
    let x = |row: &Row| if by_ratio { row.u_over_j } else { row.atoms as f64 };
    let mut series = Vec::new();
    for (colour, curve) in rows.chunk_by(|a, b| !by_ratio || a.atoms == b.atoms).enumerate() {
        let name = match by_ratio {
            true => format!("N = {}", curve[0].atoms),
            false => format!("U/J = {}", curve[0].u_over_j),
        };
        let points = curve.iter().map(|row| (x(row), figure(row))).collect();
        let stroke = if curve.len() == 1 { Stroke::Dots } else { Stroke::Line };
        series.push(Series { name, points, stroke, colour });
    }
    let x_label = if by_ratio { "U/J" } else { "atoms" }.into();
    Chart {
        title: title.into(),
        x_label,
        y_label: y_label.into(),
        log_x: by_ratio,
        log_y: false,
        series,
    }
}
