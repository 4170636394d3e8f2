//! A store of costly results, so that no model is built twice.

use std::sync::{Mutex, PoisonError};

use crate::base::error::Result;

/// The results of a function for its most recently used arguments.
#[derive(Debug)]
pub(crate) struct Cache<K, V> {
    /// The most recently used first.
    entries: Mutex<Vec<(K, V)>>,
    capacity: usize,
}

impl<K: PartialEq, V: Clone> Cache<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: Mutex::default(), capacity }
    }

    /// The value stored under `key`, or else the one that `make` gives, which is then stored.
    pub fn get_or_make(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        let entries = || self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        {
            let mut entries = entries();
            if let Some(place) = entries.iter().position(|(known, _)| *known == key) {
                entries[..=place].rotate_right(1);
                return Ok(entries[0].1.clone());
            }
        }
        // The lock is free meanwhile, since `make` may run other tasks that use this cache.
        let value = make()?;
        let mut entries = entries();
        entries.insert(0, (key, value.clone()));
        entries.truncate(self.capacity);
        Ok(value)
    }
}
