//! A refit's page: its numbers, and plots of data, fit and residuals.

use super::Outcome;
use crate::base::numeric::statistics::extremes;
use crate::base::plot::{self, Chart, Section, Series, Stroke};
use crate::base::units::counted;
use crate::calibration::fit::{Point, Trace};

pub(super) fn html(outcome: &Outcome) -> String {
    let fit = &outcome.fit;
    let table = |header: &[&str], rows| Section::Table {
        header: header.iter().map(|&name| name.into()).collect(),
        rows,
    };
    let mut sections = vec![
        Section::Paragraph(format!("Fitted {}: {}.", fit.model, outcome.goodness())),
        Section::Paragraph(format!("Outcome: {}.", outcome.verdict())),
    ];
    for (label, remarks) in [("Objection", &fit.objections), ("Warning", &fit.warnings)] {
        sections.extend(remarks.iter().map(|text| Section::Warning(format!("{label}: {text}."))));
    }
    sections.push(table(&["parameter", "value"], outcome.parameter_rows()));
    if !outcome.differences.is_empty() {
        let rows = outcome.differences.iter().cloned().map(|d| vec![d.entry, d.old, d.new]);
        sections.push(table(&["entry", "old", "new"], rows.collect()));
    }
    sections.extend(fit.traces.iter().flat_map(charts).map(Section::Chart));
    sections.extend(fit.charts.iter().cloned().map(Section::Chart));
    if !fit.notes.is_empty() {
        sections.push(Section::Heading("Notes".into()));
        sections.extend(fit.notes.iter().map(|note| Section::Paragraph(format!("• {note}"))));
    }
    if !outcome.data.is_empty() {
        sections.push(Section::Heading("Data".into()));
        sections.extend(outcome.data.iter().map(|data| {
            Section::Paragraph(format!("{}: {}. SHA-256 {}", data.file, data.used, data.sha256))
        }));
    }
    plot::page(&format!("calc-hw {}", outcome.action), &sections)
}

fn charts(trace: &Trace) -> [Chart; 2] {
    let series =
        |name: &str, stroke, colour, points| Series { name: name.into(), points, stroke, colour };
    let chart = |title: String, y_label: String, mut series: Vec<Series>| {
        series.retain(|series| !series.points.is_empty());
        Chart { title, x_label: trace.x_label.clone(), y_label, series, ..Chart::default() }
    };
    let data = |used: bool| -> Vec<(f64, f64)> {
        let points = trace.points.iter().filter(|point| point.fitted.is_some() == used);
        points.map(|point| (point.x, point.y)).collect()
    };
    let (used, mut left_out) = (data(true), data(false));
    let [xs, ys] = [extremes(used.iter().map(|p| p.0)), extremes(used.iter().map(|p| p.1))];
    // One wild reading must not flatten the plot.
    let count = left_out.len();
    left_out.retain(|point| (2.0 * ys[0] - ys[1]..=2.0 * ys[1] - ys[0]).contains(&point.1));
    let title = match count - left_out.len() {
        0 => trace.title.clone(),
        hidden => format!("{} ({} off the scale)", trace.title, counted(hidden, "outlier")),
    };
    let residuals = trace.points.iter().filter_map(|p| Some((p.x, p.y - p.fitted?))).collect();
    let bars = |less: fn(&Point) -> Option<f64>| {
        let ends =
            |p: &Point| p.error_bar.zip(less(p)).map(|(ends, less)| ends.map(|y| (p.x, y - less)));
        series("", Stroke::ErrorBars, 0, trace.points.iter().filter_map(ends).flatten().collect())
    };
    let unit = trace.y_label.find(" (").map_or("", |start| &trace.y_label[start..]);
    [
        chart(
            title,
            trace.y_label.clone(),
            vec![
                bars(|point| point.fitted.map(|_| 0.0)),
                series("data", Stroke::Dots, 0, used),
                series("left out", Stroke::Dots, 3, left_out),
                series("fit", Stroke::Line, 1, trace.line.clone()),
            ],
        ),
        chart(
            format!("{}: residuals", trace.title),
            format!("data − fit{unit}"),
            vec![
                bars(|point| point.fitted),
                series("", Stroke::Dots, 0, residuals),
                series("", Stroke::Line, 1, xs.map(|x| (x, 0.0)).to_vec()),
            ],
        ),
    ]
}
