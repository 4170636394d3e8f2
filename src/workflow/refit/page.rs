//! A refit's page: its numbers, and plots of data, fit and residuals.

use super::Outcome;
use crate::fit::Trace;
use crate::plot::{self, Chart, Section, Series, Stroke};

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
    for (label, remarks) in
        [("Objection", &fit.objections), ("Warning", &fit.warnings), ("Note", &fit.notes)]
    {
        sections.extend(remarks.iter().map(|text| Section::Paragraph(format!("{label}: {text}."))));
    }
    sections.push(table(&["parameter", "value"], outcome.parameter_rows()));
    if !outcome.differences.is_empty() {
        let rows = outcome.differences.iter().cloned().map(|d| vec![d.entry, d.old, d.new]);
        sections.push(table(&["entry", "old", "new"], rows.collect()));
    }
    sections.extend(fit.traces.iter().flat_map(charts).map(Section::Chart));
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
    let chart = |title: String, mut series: Vec<Series>| {
        series.retain(|series| !series.points.is_empty());
        let (x_label, y_label) = (trace.x_label.clone(), trace.y_label.clone());
        Chart { title, x_label, y_label, series, ..Chart::default() }
    };
    let data = |used: bool| {
        let points = trace.points.iter().filter(|point| point.fitted.is_some() == used);
        points.map(|point| (point.x, point.y)).collect()
    };
    let residuals = trace.points.iter().filter_map(|p| Some((p.x, p.y - p.fitted?))).collect();
    [
        chart(
            trace.title.clone(),
            vec![
                series("data", Stroke::Dots, 0, data(true)),
                series("left out", Stroke::Dots, 2, data(false)),
                series("fit", Stroke::Line, 1, trace.line.clone()),
            ],
        ),
        chart(
            format!("{}: residuals", trace.title),
            vec![series("data − fit", Stroke::Dots, 0, residuals)],
        ),
    ]
}
