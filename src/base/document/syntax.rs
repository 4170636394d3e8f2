//! Explains the usual ways in which a typed file fails to be TOML.

use super::quote::{excerpt, located};
use crate::base::error::Error;
use crate::base::source::Source;

pub(super) fn explain(source: &Source, fault: &toml::de::Error) -> Error {
    let text = &source.text;
    let bytes = fault.span().unwrap_or(0..0);
    let line_start = text.get(..bytes.start).and_then(|before| before.rfind('\n'));
    let line = text[line_start.map_or(0, |at| at + 1)..].lines().next().unwrap_or_default();
    let line = line.split('#').next().unwrap_or_default();
    let mut error = Error::input(format!("not valid TOML: {}", fault.message()));
    let (key, value) = line.split_once('=').unwrap_or_default();
    let (key, value) = (excerpt(key.trim()), excerpt(value.trim()));
    if !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) {
        error = error.within(format!("`{key}`"));
    }
    let is_numeric = |text: &str| text.chars().all(|c| c.is_ascii_digit() || "+-.,eE".contains(c));
    let help = if fault.message().contains("duplicate") {
        "give each key and each [table] once".into()
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes (\"), not typographic ones".into()
    } else if line.contains(['−', '–']) {
        "use a plain hyphen (-) as the minus sign".into()
    } else if line.chars().any(|c| c.is_whitespace() && !c.is_ascii()) {
        "this line holds a no-break space; type a plain one".into()
    } else if value.contains('\\') {
        "put text with backslashes in single quotes, as in 'C:\\lab'".into()
    } else if value.is_empty() {
        "each line is `key = value`, a `[table]` or a `# comment`".into()
    } else if is_numeric(&value) {
        "write a number with a decimal point between digits, as in 0.5, and a list in [ ]".into()
    } else if ["true", "false"].contains(&value.to_lowercase().as_str()) {
        format!("write {key} = {}", value.to_lowercase())
    } else if !value.contains(['"', '\'', '[', '{']) {
        format!("text and quantities go in quotes: {key} = \"{value}\"")
    } else {
        "check the quotes, commas and brackets here; write numbers as in 0.5".into()
    };
    located(error.with_help(help), source, bytes)
}
