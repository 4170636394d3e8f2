//! A table's keys.

use toml::de::DeTable;

use super::quote::{excerpt, located};
use super::{Entry, same_name, suggest};
use crate::base::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct Table<'a> {
    pub(super) entry: Entry<'a>,
    pub(super) keys: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        let (_, value) = self.keys.iter().find(|(name, _)| same_name(name.get_ref(), key))?;
        Some(Entry::new(self.entry.source, self.path_to(key), value))
    }

    /// `example` is a value to show if the key is missing, as it would be typed.
    pub fn require(&self, key: &str, example: &str) -> Result<Entry<'a>> {
        self.get(key).ok_or_else(|| {
            self.error(format!("`{key}` is missing")).with_help(format!("add {key} = {example}"))
        })
    }

    /// Reads the key's value if it is there.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Entry<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// A `[key]` table that must be there, with only the `known` keys.
    pub fn table(&self, key: &str, known: &[&str]) -> Result<Table<'a>> {
        let missing = || {
            self.error(format!("the table [{key}] is missing"))
                .with_help(format!("add it, with its keys: {}", known.join(", ")))
        };
        self.get(key).ok_or_else(missing)?.table(known)
    }

    /// Each `[[key]]` table, with only the `known` keys; none if the key is absent.
    pub fn tables(&self, key: &str, known: &[&str]) -> Result<Vec<Table<'a>>> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        if entry.is_table() {
            let help = format!("write [[{key}]], with double brackets, above each one");
            return Err(entry.error("expected a list of tables").with_help(help));
        }
        entry.list()?.iter().map(|item| item.table(known)).collect()
    }

    /// Refuses a key that is not `known`, or that stands twice in different spellings.
    pub fn only(&self, known: &[&str]) -> Result<()> {
        let mut written: Vec<_> = self.keys.keys().collect();
        written.sort_by_key(|key| key.span().start);
        let mut seen = vec![false; known.len()];
        for key in written {
            let name = excerpt(key.get_ref());
            let error = match known.iter().position(|known| same_name(known, key.get_ref())) {
                Some(index) if !std::mem::replace(&mut seen[index], true) => continue,
                Some(_) => Error::input(format!("the key `{}` stands twice", self.path_to(&name)))
                    .with_help("keep one of the two"),
                None => Error::input(format!("unknown key `{}`", self.path_to(&name)))
                    .with_help(suggest(&name, known)),
            };
            return Err(located(error, self.entry.source, key.span()));
        }
        Ok(())
    }

    /// Refuses any of `keys`, which are known but have no meaning here; `reason` says why.
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<()> {
        match keys.iter().find_map(|key| self.get(key)) {
            Some(entry) => Err(entry.error(reason).with_help("remove this key")),
            None => Ok(()),
        }
    }

    /// An error at the table's header.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }

    pub fn locate(&self, error: Error) -> Error {
        self.entry.locate(error)
    }

    fn path_to(&self, key: &str) -> String {
        if self.entry.path.is_empty() { key.into() } else { format!("{}.{key}", self.entry.path) }
    }
}
