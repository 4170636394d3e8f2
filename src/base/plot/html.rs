//! Lays sections out as one HTML page.

use plotters::style::RGBColor;

use super::{Section, Series, Stroke, svg};

const STYLE: &str = include_str!("page.css");

/// A whole HTML page. All text is escaped.
pub(crate) fn page(title: &str, sections: &[Section]) -> String {
    let title = escape(title);
    let body: String = sections.iter().map(|part| section(part) + "\n").collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n\
         <body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    )
}

fn section(section: &Section) -> String {
    match section {
        Section::Heading(text) => element("h2", text),
        Section::Paragraph(text) => format!("<p>{}</p>", prose(text)),
        Section::Warning(text) => format!("<p class=\"warning\">{}</p>", prose(text)),
        Section::Table { header, rows } => {
            let line = |tag: &str, cells: &[String]| {
                let cells: String = cells.iter().map(|cell| table_cell(tag, cell)).collect();
                format!("<tr>{cells}</tr>\n")
            };
            let rows: String = rows.iter().map(|cells| line("td", cells)).collect();
            if header.is_empty() {
                format!("<table class=\"facts\">\n{rows}</table>")
            } else {
                format!("<table>\n{}{rows}</table>", line("th", header))
            }
        }
        Section::Chart(chart) => {
            let named = chart.series.iter().filter(|series| !series.name.is_empty());
            figure(&chart.title, &named.map(legend_entry).collect::<String>(), &svg::chart(chart))
        }
        Section::Bars(bars) => figure(&bars.title, "", &svg::bars(bars)),
        Section::Listing { title, text } => {
            format!("{}\n{}", element("h3", title), element("pre", text))
        }
    }
}

/// The legend is text above the picture, where it hides no data and wraps by itself.
fn figure(title: &str, legend: &str, svg: &str) -> String {
    let caption = element("figcaption", title);
    format!("<figure>\n{caption}\n<div class=\"legend\">{legend}</div>\n{svg}</figure>")
}

fn legend_entry(series: &Series) -> String {
    let RGBColor(red, green, blue) = svg::colour(series.colour);
    let class = match series.stroke {
        Stroke::Line | Stroke::ErrorBars => "line",
        Stroke::Dashed => "dashed",
        Stroke::Dots => "dots",
        Stroke::Band => "band",
    };
    let mark = format!("<i class=\"{class}\" style=\"color:#{red:02X}{green:02X}{blue:02X}\"></i>");
    format!("<span>{mark}{}</span>", escape(&series.name))
}

/// A short cell stays on one line, where a browser would break 1e-4 at its hyphen.
fn table_cell(tag: &str, text: &str) -> String {
    let class = if text.chars().count() <= 20 { " class=\"short\"" } else { "" };
    format!("<{tag}{class}>{}</{tag}>", prose(text))
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

/// Escaped text, in which what stands between two backticks is set as code.
fn prose(text: &str) -> String {
    let text = escape(text);
    let (mut html, mut rest) = (String::new(), text.as_str());
    while let [before, code, after] = rest.splitn(3, '`').collect::<Vec<_>>()[..] {
        html += &format!("{before}<code>{code}</code>");
        rest = after;
    }
    html + rest
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::plot::{Bar, Bars, Chart};

    fn chart(text: &str, points: Vec<(f64, f64)>) -> Section {
        let series = [Stroke::Line, Stroke::Dashed, Stroke::Dots].map(|stroke| Series {
            name: text.into(),
            points: points.clone(),
            stroke,
            colour: 12,
        });
        Section::Chart(Chart {
            title: text.into(),
            x_label: text.into(),
            y_label: text.into(),
            series: series.into(),
            ..Chart::default()
        })
    }

    #[test]
    fn text_never_becomes_markup() {
        let text = || "</svg><script>&".to_owned();
        let bar = Bar { name: text(), value: 0.0, pale: false };
        let sections = [
            Section::Heading(text()),
            Section::Paragraph(text()),
            Section::Warning(text()),
            Section::Table { header: vec![text()], rows: vec![vec![text()]] },
            Section::Listing { title: text(), text: text() },
            Section::Bars(Bars { title: text(), x_label: text(), bars: vec![bar] }),
            chart(&text(), vec![(0.0, 1.0), (f64::NAN, 2.0)]),
        ];
        let page = page(&text(), &sections);
        assert!(!page.contains("<script"));
        assert_eq!(page.matches("&lt;/svg&gt;&lt;script&gt;&amp;").count(), 18);
    }

    #[test]
    fn backticks_become_code_except_in_a_listing() {
        let text = "set `a<b`, or `c".to_owned();
        let listing = Section::Listing { title: String::new(), text: text.clone() };
        let page = page("", &[Section::Paragraph(text), listing]);
        assert!(page.contains("<p>set <code>a&lt;b</code>, or `c</p>"));
        assert!(page.contains("<pre>set `a&lt;b`, or `c</pre>"));
    }

    #[test]
    fn a_long_trace_makes_a_small_page() {
        let points = (0..500_000).map(f64::from).map(|x| (x, (x / 1e5).sin())).collect();
        let page = page("trace", &[chart("trace", points), chart("empty", Vec::new())]);
        assert_eq!(page.matches("<svg").count(), 2);
        assert!(page.len() < 300_000, "{} bytes", page.len());
    }
}
