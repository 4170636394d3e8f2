//! An error as people and as scripts read it.

use std::io::IsTerminal;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource};
use serde_json::{Value, json};

use super::terminal::printable;
use crate::base::error::{Error, Place};

/// Longer lines would fill the screen, so only their number is given.
const LONGEST_QUOTATION: usize = 400;

pub(super) fn json(error: &Error) -> Value {
    json!({
        "status": error.kind().exit_status(),
        "message": error.to_string(),
        "help": error.help(),
        "file": error.place().map(|place| &place.file),
        "line": error.place().map(Place::line),
    })
}

pub(super) fn text(error: &Error) -> String {
    let mut diagnostic = MietteDiagnostic::new(printable(&error.to_string()));
    diagnostic.help = error.help().map(printable);
    let report = match error.place().and_then(quotation) {
        Some((source, label)) => {
            miette::Report::new(diagnostic.with_label(label)).with_source_code(source)
        }
        None => miette::Report::new(diagnostic),
    };
    let coloured = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let mut theme = if coloured { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    theme.characters.error = "error:".into();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    let mut text = String::new();
    match handler.render_report(&mut text, report.as_ref()) {
        Ok(()) => text.trim_start().to_owned(),
        Err(_) => format!("error: {report}"),
    }
}

/// The first line of `place` and the one above it, under their own numbers, and the stretch to underline.
fn quotation(place: &Place) -> Option<(NamedSource<String>, LabeledSpan)> {
    let (before, rest) = place.text.split_at_checked(place.bytes.start)?;
    let before = &before[before.rmatch_indices('\n').nth(1).map_or(0, |(at, _)| at + 1)..];
    let rest = rest.lines().next().unwrap_or_default();
    let (marked, after) = rest.split_at_checked(place.bytes.len().min(rest.len()))?;
    if before.len() + rest.len() > LONGEST_QUOTATION {
        return None;
    }
    let lead = "\n".repeat(place.line().saturating_sub(2)) + &printable(before);
    let marked = printable(marked);
    let label = LabeledSpan::underline(lead.len()..lead.len() + marked.len());
    let text = lead + &marked + &printable(after) + "\n";
    Some((NamedSource::new(printable(&place.file), text), label))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_at(text: &str, bytes: std::ops::Range<usize>) -> Error {
        let place = Place { file: "a.toml".into(), text: text.into(), bytes };
        Error::input("no unit").with_help("add one").at(place)
    }

    #[test]
    fn quotes_the_line_and_names_the_fix() {
        let shown = text(&error_at("[trap]\r\nwaist = 358\r\ndepth = 1\r\n", 16..19));
        for part in ["a.toml, line 2: no unit", "2 | waist = 358", "add one"] {
            assert!(shown.contains(part), "{shown}");
        }
        assert!(!shown.contains("depth"), "{shown}");
    }

    #[test]
    fn any_stretch_of_any_text_can_be_shown() {
        let source = "µ\t= \"\u{1b}[2J\"\r\n\n⟩\r";
        for start in 0..source.len() + 2 {
            for end in 0..source.len() + 2 {
                let shown = text(&error_at(source, start..end));
                assert!(shown.contains("no unit"), "{shown}");
                assert!(!shown.contains("\u{1b}[2J"), "{shown}");
            }
        }
    }
}
