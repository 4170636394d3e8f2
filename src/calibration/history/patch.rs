//! Sets single values in TOML text, and leaves every other byte as it is.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::document::same_name;

/// One step on the way from the document's root to a table.
#[derive(Debug, Clone, Copy)]
pub(super) enum Step<'a> {
    Key(&'a str),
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

    /// Sets `key` to the TOML text `value`. A new key, which may be dotted, goes after the table's
    /// last value of one line.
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

    /// Removes `key` with all that it holds, however that is laid out.
    pub fn remove(&mut self, table: &[Step], key: &str) -> Option<()> {
        let inner = [table, &[Step::Key(key)]].concat();
        while let Some(spot) = self.spot(table, key) {
            let is_inline = spot.value.start > spot.key.end;
            match self.table(&inner).and_then(|(_, entries)| entries.into_iter().next()) {
                Some((first, _)) if !is_inline => self.remove(&inner, &first)?,
                _ => self.cut(&spot),
            }
        }
        self.table(&[]).map(drop)
    }

    /// Cuts out a key and its value, or a heading: the whole line, unless others share it.
    fn cut(&mut self, spot: &Spot) {
        let start = self.text[..spot.key.start].rfind(['\n', '{', ',']).map_or(0, |i| i + 1);
        let (before, after) = (&self.text[..start], &self.text[spot.value.end..]);
        let rest = after.trim_start_matches([' ', '\t', ',']);
        let end = self.text.len() - rest.len();
        let range = if rest.starts_with('}') {
            start - usize::from(before.ends_with(','))..spot.value.end
        } else if before.is_empty() || before.ends_with('\n') {
            let is_alone = rest.starts_with(['#', '\n']);
            start..end + if is_alone { rest.find('\n').map_or(rest.len(), |i| i + 1) } else { 0 }
        } else {
            start..end
        };
        self.text.replace_range(range, "");
    }

    fn insert(&mut self, table: &[Step], key: &str, value: &str) -> Option<()> {
        let (whole, spots) = self.table(table)?;
        let plain = spots.iter().filter(|(_, spot)| spot.value.start > spot.key.end);
        let line_end = |from| self.text[from..].find('\n').map_or(self.text.len(), |i| from + i);
        let place = |spot: &&Spot| (!self.text[spot.value.clone()].contains('\n'), spot.key.start);
        let drafts = match plain.map(|(_, spot)| spot).max_by_key(place) {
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
        let mut path: Vec<Step> = table.to_vec();
        path.extend(key.split('.').map(Step::Key));
        path.pop();
        let name = key.rsplit('.').next()?;
        // The first draft suits a table with a heading, the second an inline table.
        *self = drafts.into_iter().find_map(|(at, addition)| {
            let draft = Self { text: [&self.text[..at], &addition, &self.text[at..]].concat() };
            draft.has(&path, name).then_some(draft)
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
