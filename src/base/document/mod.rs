//! Reads TOML so that every error points at its line and names its key.
//!
//! A [`Document`] gives its root [`Table`]; a table gives an [`Entry`] for each key; an entry
//! gives a checked value. Keys and named choices ignore letter case, `-` and `_`.

mod entry;
mod names;
mod quote;
mod syntax;
mod table;

pub(crate) use entry::Entry;
pub(crate) use names::{same_name, suggest};
pub(crate) use table::Table;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::error::{Error, Result};
use crate::base::source::Source;

/// The newest `format` that this release reads, and the one that it writes.
pub(crate) const FORMAT: usize = 1;
/// A few bytes make a table, which takes a kilobyte to parse.
const MAX_TABLES: usize = 200_000;

pub(crate) struct Document<'a> {
    source: &'a Source,
    root: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Source) -> Result<Self> {
        if nested_tables(&source.text) > MAX_TABLES {
            return Err(Error::input(format!(
                "{} is too large: it has more than {MAX_TABLES} steps or other tables",
                source.origin
            ))
            .with_help("check that this is the file you meant"));
        }
        let table =
            DeTable::parse(&source.text).map_err(|fault| syntax::explain(source, &fault))?;
        Ok(Self { source, root: Spanned::new(0..0, DeValue::Table(table.into_inner())) })
    }

    /// The top table, which may hold `format` and the `known` keys.
    pub fn root(&self, known: &[&str]) -> Result<Table<'_>> {
        let root = Entry::new(self.source, String::new(), &self.root).any_table()?;
        // A newer file may well have keys that we do not know, so its format is judged first.
        if let Some(entry) = root.get("format") {
            let format = entry.integer(1..=usize::MAX)?;
            if format > FORMAT {
                let fault = format!("the file has format {format}, newer than the {FORMAT} known");
                return Err(entry.error(fault).with_help("install a newer calc-hw to read it"));
            }
        }
        root.only(&[known, &["format"]].concat())?;
        Ok(root)
    }
}

/// About how many tables braces and dotted keys open. One dot may be a number's.
fn nested_tables(text: &str) -> usize {
    let opened =
        |part: &str| part.matches('{').count() + part.matches('.').count().saturating_sub(1);
    text.split([',', '=', '\n']).map(opened).sum()
}
