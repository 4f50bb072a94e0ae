use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Weak};

use crate::error::Result;

/// Finds values that something else keeps alive.
pub(super) struct Cache<K, V>(RefCell<HashMap<K, Weak<V>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl<K: Eq + Hash, V> Cache<K, V> {
    pub(super) fn get_or_load(&self, key: K, load: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        if let Some(value) = self.0.borrow().get(&key).and_then(Weak::upgrade) {
            return Ok(value);
        }

        let value = Arc::new(load()?);
        self.0.borrow_mut().insert(key, Arc::downgrade(&value));
        Ok(value)
    }

    pub(super) fn forget_unused(&self) {
        let mut entries = self.0.borrow_mut();

        entries.retain(|_, value| value.strong_count() > 0);
    }
}
