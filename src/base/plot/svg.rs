//! Draws one chart as SVG.

use std::collections::HashSet;
use std::error::Error;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, position};
use super::{Bars, Chart, Stroke};

/// Drawing units to a screen pixel: plotters rounds to whole units, which would show as jags.
const FINE: u32 = 4;
const WIDTH: u32 = 780 * FINE;
const INK: RGBColor = RGBColor(0x33, 0x33, 0x33);

type Drawn = Result<(), Box<dyn Error>>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

/// Okabe and Ito's colours, which stay distinct for colour-blind readers, without the yellow that
/// fades on white, and then three of Paul Tol's.
pub(super) fn colour(number: usize) -> RGBColor {
    const PALETTE: [u32; 10] = [
        0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7, 0xE69F00, 0x56B4E9, 0x000000, 0x882255, 0x999933,
        0x332288,
    ];
    let [_, red, green, blue] = PALETTE[number % PALETTE.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

pub(super) fn chart(chart: &Chart) -> String {
    let place = |&(x, y): &(f64, f64)| position(x, chart.log_x).zip(position(y, chart.log_y));
    let all = || chart.series.iter().flat_map(|series| &series.points).filter_map(place);
    let has_dots = chart.series.iter().any(|series| series.stroke == Stroke::Dots);
    let x = Axis::around(all().map(|at| at.0), chart.log_x, if has_dots { 0.02 } else { 0.0 });
    let y = Axis::around(all().map(|at| at.1), chart.log_y, 0.05);
    picture(340, |area| {
        let frame = frame(area, x, y, 84, &chart.x_label, Some(&chart.y_label))?;
        for series in &chart.series {
            let pixels = series.points.iter().filter_map(place).map(|at| frame.backend_coord(&at));
            let colour = colour(series.colour);
            match series.stroke {
                Stroke::Line => {
                    area.draw(&PathElement::new(outline(pixels), colour.stroke_width(7)))?;
                }
                Stroke::Band => {
                    let style = colour.mix(0.3).stroke_width(24);
                    area.draw(&PathElement::new(outline(pixels), style))?;
                }
                Stroke::Dashed => {
                    let style = colour.stroke_width(6);
                    area.draw(&DashedPathElement::new(outline(pixels), 24, 16, style))?;
                }
                Stroke::ErrorBars => {
                    for pair in series.points.chunks_exact(2) {
                        let ends = pair.iter().filter_map(place).map(|at| frame.backend_coord(&at));
                        let style = colour.mix(0.5).stroke_width(FINE);
                        area.draw(&PathElement::new(ends.collect::<Vec<_>>(), style))?;
                    }
                }
                Stroke::Dots => {
                    let mut taken = HashSet::new();
                    for pixel in pixels.filter(|&(x, y)| taken.insert((x / 10, y / 10))) {
                        area.draw(&Circle::new(pixel, 10, colour.mix(0.75).filled()))?;
                    }
                }
            }
        }
        Ok(())
    })
}

pub(super) fn bars(bars: &Bars) -> String {
    /// Smaller values get no bar: they would only squeeze those that matter.
    const LEAST: f64 = -8.0;
    let ends: Vec<f64> =
        bars.bars.iter().map(|bar| position(bar.value, true).unwrap_or(LEAST).max(LEAST)).collect();
    let decades = ends.iter().flat_map(|end| [(end - 0.2).floor().max(LEAST), (end + 0.01).ceil()]);
    let x = Axis::around(decades, true, 0.0);
    let y = Axis::around([0.0, -(ends.len() as f64)].into_iter(), false, 0.0);
    let start = x.low();
    picture(66 + 28 * ends.len() as u32, |area| {
        let frame = frame(area, x, y, 170, &bars.x_label, None)?;
        let name_style = font(13).pos(Pos::new(HPos::Right, VPos::Center));
        for (row, (bar, &end)) in bars.bars.iter().zip(&ends).enumerate() {
            let middle = -(row as f64) - 0.5;
            let corners = [(start, middle + 0.3), (end, middle - 0.3)];
            let style = colour(0).mix(if bar.pale { 0.3 } else { 1.0 }).filled();
            frame.plotting_area().draw(&Rectangle::new(corners, style))?;
            let (left, height) = frame.backend_coord(&(start, middle));
            area.draw_text(&bar.name, &name_style, (left - 32, height))?;
        }
        Ok(())
    })
}

fn picture(height: u32, draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn) -> String {
    let mut svg = String::new();
    let drawn = {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height * FINE)).into_drawing_area();
        draw(&area).and_then(|()| Ok(area.present()?))
    };
    if drawn.is_ok() { svg } else { "<p>This chart could not be drawn.</p>".to_owned() }
}

/// Draws the grid and the axes, with `left` pixels for the vertical one's labels.
fn frame<'a, 'b>(
    area: &'a DrawingArea<SVGBackend<'b>, Shift>,
    x: Axis,
    y: Axis,
    left: u32,
    x_label: &str,
    y_label: Option<&str>,
) -> Result<Frame<'a, 'b>, Box<dyn Error>> {
    let mut frame = ChartBuilder::on(area)
        .margin_top(10 * FINE)
        .margin_right(26 * FINE)
        .x_label_area_size(48 * FINE)
        .y_label_area_size(left * FINE)
        .build_cartesian_2d(x, y)?;
    frame
        .configure_mesh()
        .bold_line_style(RGBColor(0xE4, 0xE4, 0xE4).stroke_width(FINE))
        .axis_style(INK.stroke_width(FINE))
        .set_all_tick_mark_size(4 * FINE)
        .label_style(font(12))
        .axis_desc_style(font(14))
        .y_labels(if y_label.is_some() { 10 } else { 0 })
        .x_desc(x_label)
        .y_desc(y_label.unwrap_or_default())
        .draw()?;
    Ok(frame)
}

fn font(pixels: u32) -> TextStyle<'static> {
    // The SVG backend divides sizes by 1.24.
    ("sans-serif", 1.24 * f64::from(pixels * FINE)).into_font().color(&INK)
}

/// Keeps the first, highest, lowest and last point of each column, so that a trace of millions of
/// points looks the same in a few thousand.
fn outline(pixels: impl Iterator<Item = (i32, i32)>) -> Vec<(i32, i32)> {
    let mut columns: Vec<(i32, [i32; 4])> = Vec::new();
    for (x, y) in pixels {
        match columns.last_mut() {
            Some((column, [_, least, most, last])) if *column == x => {
                (*least, *most, *last) = (y.min(*least), y.max(*most), y);
            }
            _ => columns.push((x, [y; 4])),
        }
    }
    let mut path: Vec<_> = columns.into_iter().flat_map(|(x, ys)| ys.map(|y| (x, y))).collect();
    path.dedup();
    path
}
