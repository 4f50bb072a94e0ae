//! Freeing the roots that a store in memory was sent, once nothing reads them any more.

use std::collections::HashSet;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::{Access, Cas, Digest, Guard, Key, Result};

#[derive(Clone, Default)]
pub(crate) struct Holds {
    /// Those of all clones of the store.
    all: Arc<Mutex<Vec<Weak<Digest>>>>,
    _own: Option<Arc<Digest>>,
}

impl Cas {
    /// A clone of the store. While it or a clone of it lives, [`Self::release`] leaves `root` whole.
    #[must_use]
    pub fn holding(&self, root: Digest) -> Self {
        let mut cas = self.clone();

        if let Some(holds) = &mut cas.holds {
            let (own, mut all) = (Arc::new(root), holds.all.lock());
            all.retain(|hold| hold.strong_count() > 0);
            all.push(Arc::downgrade(&own));
            holds._own = Some(own);
        }
        cas
    }

    /// Keeps [`Self::release`] waiting, from before a root is fetched until it is
    /// [held](Self::holding).
    pub fn delay_releases(&self) -> Result<Guard> {
        match self.holds.is_some() {
            true => self.refs().lock(Access::Shared),
            false => Ok(Guard::new(())),
        }
    }

    /// In a store in memory, removes what `roots` lead to and no held root or ref does. Those of
    /// them that are held stay in `roots`. Returns how many objects are still in use.
    pub fn release(&self, roots: &mut Vec<Digest>) -> Result<usize> {
        let Some(holds) = &self.holds else {
            roots.clear();
            return Ok(0);
        };
        let _no_fetches = self.refs().lock(Access::Exclusive)?;

        let held = Vec::from_iter(holds.all.lock().iter().filter_map(Weak::upgrade));
        let mut in_use = Vec::from_iter(held.iter().map(|root| **root));
        for channel in self.refs().channels()? {
            in_use.extend(self.refs().get(&channel)?);
        }

        // Another follower of the same store may have released some of them.
        let kept: HashSet<Key> = self.keys_present_below(&in_use)?.into_iter().collect();
        for key in self.keys_present_below(roots)? {
            if !kept.contains(&key) {
                self.store.remove(key)?;
            }
        }

        roots.retain(|root| in_use.contains(root));
        Ok(kept.len())
    }
}
