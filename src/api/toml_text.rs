//! Builds and edits the text of an input file, so that one parser checks every input.

use std::fmt::Display;

use toml::{Table, Value};

use crate::base::document::{Document, same_name};
use crate::base::error::{Error, Result};
use crate::base::source::{Origin, Source};

/// An input that lies in no file. `name` stands for it in errors and records.
pub(super) fn source(name: &str, text: &str) -> Result<Source> {
    Source::new(Origin::File(name.into()), text.into())
}

/// A number with its unit, as the files write it.
pub(super) fn quantity(value: f64, unit: &str) -> Value {
    format!("{value:e} {unit}").into()
}

pub(super) fn table<const N: usize>(entries: [(&str, Value); N]) -> Table {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

/// The text of `source` with `key` set to `value`, which is TOML or else plain text.
///
/// A key is a dotted path, in which a number picks from a list, counting from 1.
pub(super) fn with(source: &Source, key: &str, value: impl Display) -> Result<String> {
    Document::parse(source)?;
    let root: Table = source
        .text
        .parse()
        .map_err(|cause| Error::input(format!("{} is not valid TOML: {cause}", source.origin)))?;
    let (mut root, written) = (Value::Table(root), value.to_string());
    let mut place = &mut root;
    for part in key.split('.') {
        place = entry(place, part).ok_or_else(|| {
            Error::input(format!("{} has no place for `{key}`", source.origin))
                .with_help("name a key as in `trap.waist` or `tweezer.2.full_depth`")
        })?;
    }
    *place = written.parse().unwrap_or(Value::String(written));
    Ok(root.as_table().map(Table::to_string).unwrap_or_default())
}

/// A missing entry is made as a table.
fn entry<'a>(parent: &'a mut Value, name: &str) -> Option<&'a mut Value> {
    match parent {
        Value::Table(table) => {
            let known = table.keys().find(|known| same_name(known, name));
            let name = known.map_or(name, String::as_str).to_owned();
            Some(table.entry(name).or_insert(Table::new().into()))
        }
        Value::Array(list) => list.get_mut(name.parse::<usize>().ok()?.checked_sub(1)?),
        _ => None,
    }
}
