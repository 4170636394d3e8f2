//! Sets single values in TOML text, and leaves every other byte as it is.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::document::same_name;

/// One step on the way from the document's root to a table.
#[derive(Debug, Clone, Copy)]
pub(super) enum Step {
    Key(&'static str),
    Index(usize),
}

/// Where a key and its value stand.
struct Spot {
    key: Range<usize>,
    value: Range<usize>,
}

/// A table's keys, each with its place.
type Entries = Vec<(String, Spot)>;

/// TOML text with LF line ends. Each method gives `None` if it cannot make its change.
pub(super) struct Patch {
    pub text: String,
}

impl Patch {
    pub fn has(&self, table: &[Step], key: &str) -> bool {
        self.spot(table, key).is_some()
    }

    /// Sets `key` to the TOML text `value`. A new key goes after the table's first plain value.
    pub fn set(&mut self, table: &[Step], key: &str, value: &str) -> Option<()> {
        let Some(spot) = self.spot(table, key) else { return self.insert(table, key, value) };
        let old = &self.text[spot.value.clone()];
        // A comment after the value stays in its column, where there is room.
        let after = &self.text[spot.value.end..];
        let gap = after.len() - after.trim_start_matches(' ').len();
        let aligned = gap > 1
            && after[gap..].starts_with('#')
            && !value.contains('\n')
            && !old.contains('\n');
        let width = if aligned { old.chars().count() + gap - 1 } else { 0 };
        let end = spot.value.end + if aligned { gap - 1 } else { 0 };
        // Comments between an old list's entries move to the lines above its key.
        let comments = old.lines().filter_map(|line| Some(&line[line.find('#')?..]));
        let comments: String = comments.map(|comment| format!("{comment}\n")).collect();
        let line_start = self.text[..spot.key.start].rfind('\n').map_or(0, |i| i + 1);
        self.text.replace_range(spot.value.start..end, &format!("{value:width$}"));
        self.text.insert_str(line_start, &comments);
        Some(())
    }

    pub fn rename(&mut self, table: &[Step], old: &str, new: &str) {
        if let Some(spot) = self.spot(table, old) {
            self.text.replace_range(spot.key, new);
        }
    }

    fn insert(&mut self, table: &[Step], key: &str, value: &str) -> Option<()> {
        let (whole, spots) = self.table(table)?;
        let plain = spots.iter().filter(|(_, spot)| spot.value.start > spot.key.end);
        let line_end = |from| self.text[from..].find('\n').map_or(self.text.len(), |i| from + i);
        let drafts = match plain.map(|(_, spot)| spot).min_by_key(|spot| spot.key.start) {
            Some(sibling) => {
                // Its indentation and any dotted path, such as "curve."
                let before = &self.text[..sibling.key.start];
                let lead = &before[before.rfind(['\n', '{', ',']).map_or(0, |i| i + 1)..];
                [
                    (line_end(sibling.value.end), format!("\n{lead}{key} = {value}")),
                    (sibling.value.end, format!(", {}{key} = {value}", lead.trim_start())),
                ]
            }
            None => [
                (line_end(whole.end), format!("\n{key} = {value}")),
                (whole.start + 1, format!(" {key} = {value} ")),
            ],
        };
        // The first draft suits a table with a heading, the second an inline table.
        *self = drafts.into_iter().find_map(|(at, addition)| {
            let draft = Self { text: [&self.text[..at], &addition, &self.text[at..]].concat() };
            draft.has(table, key).then_some(draft)
        })?;
        Some(())
    }

    fn spot(&self, table: &[Step], key: &str) -> Option<Spot> {
        let (_, spots) = self.table(table)?;
        spots.into_iter().find(|(name, _)| same_name(name, key)).map(|(_, spot)| spot)
    }

    fn table(&self, path: &[Step]) -> Option<(Range<usize>, Entries)> {
        let root = DeTable::parse(&self.text).ok()?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        let table = path.iter().try_fold(&root, |value, step| match *step {
            Step::Key(key) => {
                let mut entries = value.get_ref().as_table()?.iter();
                entries.find(|(name, _)| same_name(name.get_ref(), key)).map(|(_, value)| value)
            }
            Step::Index(i) => value.get_ref().as_array()?.get(i),
        })?;
        let spots = table.get_ref().as_table()?.iter().map(|(key, value)| {
            (key.get_ref().to_string(), Spot { key: key.span(), value: value.span() })
        });
        Some((table.span(), spots.collect()))
    }
}
