//! A record as a page of pictures.

use super::{Results, Run};
use crate::base::plot::{self, Bar, Bars, Chart, Section, Series, Stroke};
use crate::control::predict::{Cost, PlotData, TrapChoice};

/// More lines than this cannot be told apart.
const MOST_STATES: usize = 10;

const PARKED_STATES: &str = "The curves begin and end a little short of whole number states. In a \
    parked trap the stationary state still has a small share in the other well, which vanishes as \
    the trap is deepened for the picture. The fidelities and the final populations refer to these \
    parked states.";

/// `light` holds the lines of `light.csv`, and `inputs` each input's name and text.
pub(super) fn page(
    run: &Run,
    curves: &PlotData,
    light: &[Vec<f64>],
    inputs: Vec<(&str, String)>,
) -> String {
    let results = &run.results;
    let mut sections = vec![Section::Paragraph(format!(
        "Started at {} by calc-hw {}, with seed {}. Fidelities are predictions from the \
         calibration, not measurements.",
        run.started, run.version, results.seed
    ))];
    sections.extend(run.error.iter().map(|error| {
        Section::Warning(format!(
            "{}\n{}",
            error.message,
            error.help.as_deref().unwrap_or_default()
        ))
    }));
    sections.extend(results.warnings.iter().cloned().map(Section::Warning));
    let mut outcome = run.facts();
    let instruments = outcome.split_off(1);
    let all = [outcome, results.result_facts(), results.input_facts(), instruments];
    sections.push(Section::Table { header: Vec::new(), rows: all.concat() });
    sections.extend(chapters(results, curves, light, inputs));
    let kind = if run.dry_run { "Dry run" } else { "Run" };
    plot::page(&format!("{kind}: {}", results.task), &sections)
}

/// The page of a plan that has not been played.
pub(crate) fn plan_page(results: &Results, curves: &PlotData, light: &[Vec<f64>]) -> String {
    let mut sections: Vec<_> = results.warnings.iter().cloned().map(Section::Warning).collect();
    let rows = [results.result_facts(), results.input_facts()].concat();
    sections.push(Section::Table { header: Vec::new(), rows });
    sections.extend(chapters(results, curves, light, Vec::new()));
    plot::page(&format!("Plan: {}", results.task), &sections)
}

fn chapters(
    results: &Results,
    curves: &PlotData,
    light: &[Vec<f64>],
    inputs: Vec<(&str, String)>,
) -> Vec<Section> {
    let mut sections = Vec::new();
    let mut chapter = |heading: &str, parts: Vec<Section>| {
        if !parts.is_empty() {
            sections.push(Section::Heading(heading.into()));
            sections.extend(parts);
        }
    };
    let mut atoms = drawn([populations(curves)]);
    atoms.extend(atoms.first().map(|_| Section::Paragraph(PARKED_STATES.into())));
    chapter("The atoms", [atoms, drawn([potential(curves)])].concat());
    chapter("The choice of trap", drawn(trap_choices(&results.scan)));
    let (header, rows) = results.step_table();
    let steps = (!rows.is_empty()).then_some(Section::Table { header, rows });
    chapter("The light", drawn([depths(curves, light)]).into_iter().chain(steps).collect());
    chapter("The errors", [drawn([imbalance(curves)]), budget(&results.budget)].concat());
    let listing = |(name, text): (&str, String)| Section::Listing { title: name.into(), text };
    chapter("The inputs", inputs.into_iter().map(listing).collect());
    sections
}

/// A run that ended early has nothing to show in some charts.
fn drawn(charts: impl IntoIterator<Item = Chart>) -> Vec<Section> {
    let has_points = |chart: &Chart| chart.series.iter().any(|series| !series.points.is_empty());
    charts.into_iter().filter(has_points).map(Section::Chart).collect()
}

fn chart(title: &str, x_label: &str, y_label: &str, series: Vec<Series>) -> Chart {
    let (title, x_label, y_label) = (title.into(), x_label.into(), y_label.into());
    Chart { title, x_label, y_label, series, ..Chart::default() }
}

fn line(name: impl Into<String>, colour: usize, points: Vec<(f64, f64)>) -> Series {
    Series { name: name.into(), points, stroke: Stroke::Line, colour }
}

fn scaled(xs: &[f64], x_scale: f64, ys: &[f64], y_scale: f64) -> Vec<(f64, f64)> {
    xs.iter().zip(ys).map(|(x, y)| (x * x_scale, y * y_scale)).collect()
}

fn populations(curves: &PlotData) -> Chart {
    let peak = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let mut states: Vec<_> = curves.populations.iter().enumerate().collect();
    let mut title = "Populations of the number states".to_owned();
    if states.len() > MOST_STATES {
        title += &format!(" (the {MOST_STATES} fullest of {})", states.len());
        states.sort_by(|(_, a), (_, b)| peak(&b.1).total_cmp(&peak(&a.1)));
        states.truncate(MOST_STATES);
        states.sort_by_key(|&(index, _)| index);
    }
    let series = states.into_iter().enumerate().map(|(colour, (_, (name, values)))| {
        line(name, colour, scaled(&curves.time_s, 1e3, values, 1.0))
    });
    chart(&title, "time (ms)", "population", series.collect())
}

fn potential(curves: &PlotData) -> Chart {
    const BLACK: usize = 6;
    let bottom = curves.potential_hz.iter().copied().fold(0.0, f64::min);
    let mut series =
        vec![line("potential", BLACK, scaled(&curves.x_m, 1e9, &curves.potential_hz, 1e-3))];
    for (well, (energy_hz, orbital)) in curves.orbitals.iter().enumerate() {
        let raised: Vec<f64> = orbital.iter().map(|it| energy_hz - 0.25 * bottom * it).collect();
        let points = scaled(&curves.x_m, 1e9, &raised, 1e-3);
        series.push(line(format!("orbital of well {}", well + 1), well, points));
    }
    let title = "The untilted potential, and each orbital drawn from its energy";
    chart(title, "position (nm)", "energy / h (kHz)", series)
}

fn depths(curves: &PlotData, light: &[Vec<f64>]) -> Chart {
    let tweezers = light.first().map_or(0, |first| first.len() - 1);
    let mut series = Vec::new();
    for tweezer in 0..tweezers {
        let stairs = light.windows(2).flat_map(|pair| {
            [pair[0][0], pair[1][0]].map(|time| (time * 1e3, pair[0][tweezer + 1] * 1e-3))
        });
        let name = format!("tweezer {}", tweezer + 1);
        series.extend(curves.depths_hz.get(tweezer).map(|depths| Series {
            stroke: Stroke::Band,
            ..line(format!("{name}, delivered"), tweezer, scaled(&curves.time_s, 1e3, depths, 1e-3))
        }));
        series.push(line(format!("{name}, asked for"), tweezer, stairs.collect()));
    }
    let title = "Depths: asked for by the words, and delivered by each AOM";
    chart(title, "time (ms)", "depth / h (kHz)", series)
}

fn imbalance(curves: &PlotData) -> Chart {
    let points = curves.imbalance.iter().map(|&(share, fidelity)| (share * 100.0, fidelity));
    let x_label = "difference of neighbouring depths (% of the working depth)";
    chart("Fidelity against imbalance", x_label, "fidelity", vec![line("", 0, points.collect())])
}

/// The expected fidelity against U/J, and what limits it on either side of the best.
fn trap_choices(scan: &[TrapChoice]) -> [Chart; 2] {
    let mut scan = scan.to_vec();
    scan.sort_by(|a, b| a.u_over_j.abs().total_cmp(&b.u_over_j.abs()));
    let points = |figure: fn(&TrapChoice) -> f64| -> Vec<_> {
        scan.iter().map(|choice| (choice.u_over_j.abs(), figure(choice))).collect()
    };
    let x_label = if scan.iter().any(|it| it.u_over_j < 0.0) { "|U/J|" } else { "U/J" };
    let expected = points(|it| it.expected);
    let best = expected.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
    let best = Series { stroke: Stroke::Dots, ..line("the best", 1, Vec::from_iter(best)) };
    let fidelities = vec![line("the traps that were tried", 0, expected), best];
    let costs = vec![
        Series { stroke: Stroke::Band, ..line("in all", 0, points(|it| 1.0 - it.expected)) },
        line("calibration and shot-to-shot noise", 1, points(|it| it.errors_cost)),
        line("loss and intensity noise", 2, points(|it| it.loss_cost)),
        line("leakage to higher bands", 3, points(|it| it.leakage_cost)),
    ];
    let fidelities =
        chart("Expected fidelity against U/J", x_label, "expected fidelity", fidelities);
    let costs = chart("What limits it on either side", x_label, "fidelity lost", costs);
    [Chart { log_x: true, ..fidelities }, Chart { log_x: true, log_y: true, ..costs }]
}

fn budget(costs: &[Cost]) -> Vec<Section> {
    if costs.is_empty() {
        return Vec::new();
    }
    let bar = |cost: &Cost| Bar { name: cost.name(), value: cost.infidelity, pale: !cost.stated };
    let row = |cost: &Cost| {
        let size = format!("{}{}", cost.size, if cost.stated { "" } else { " (what if)" });
        vec![cost.name(), size, format!("{:.1e}", cost.infidelity), cost.advice.clone()]
    };
    let mut sections = vec![Section::Bars(Bars {
        title: "Error budget".into(),
        x_label: "fidelity lost".into(),
        bars: costs.iter().map(bar).collect(),
    })];
    if costs.iter().any(|cost| !cost.stated) {
        let note = "A pale bar is a what-if: the calibration states no uncertainty for it.";
        sections.push(Section::Paragraph(note.into()));
    }
    let header = ["source", "size", "cost", "what helps"].map(String::from).into();
    sections.push(Section::Table { header, rows: costs.iter().map(row).collect() });
    sections
}
