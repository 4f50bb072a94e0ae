//! The action cache: what each action key produced.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::blobs::absent_if_corrupt;
use crate::{Access, Cas, Channel, Digest, Format, Link, Result, Space, object};

/// What one run of an action made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActionResult {
    /// The node that the action returned.
    pub output: Digest,
    /// Every blob and node that it wrote. The result counts only while all of them exist.
    pub blobs: Vec<Digest>,
    /// What it warned of, so that a cache hit warns too.
    pub warnings: Vec<String>,
}

impl ActionResult {
    /// Describes a run. `output` is added to `blobs`.
    pub fn new(output: Digest, mut blobs: Vec<Digest>, warnings: Vec<String>) -> Self {
        blobs.push(output);
        blobs.sort_unstable();
        blobs.dedup();

        Self {
            output,
            blobs,
            warnings,
        }
    }
}

/// The keys whose results have ever been purged.
#[derive(Default, Serialize, Deserialize)]
struct Purges(BTreeSet<Digest>);

impl Purges {
    fn channel() -> Channel {
        Channel::known("alcedo/purges")
    }
}

impl Format for Purges {
    const KIND: &'static str = "purges";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}

impl Cas {
    /// The result stored under `key`. One whose blobs are gone is a miss.
    pub fn result(&self, key: Digest) -> Result<Option<ActionResult>> {
        match absent_if_corrupt(self.read_result(key))? {
            Some(result) if self.missing(&result.blobs)?.is_empty() => Ok(Some(result)),
            _ => Ok(None),
        }
    }

    /// Offers a result for `key`, and returns the one that counts: the first that was stored.
    pub fn put_result(&self, key: Digest, result: ActionResult) -> Result<ActionResult> {
        let slot = Space::Results.key(key);
        let bytes = object::encode_record(key, &result)?;

        while !self.store.create(slot, &bytes)? {
            match absent_if_corrupt(self.read_result(key))? {
                Some(first) if self.missing(&first.blobs)?.is_empty() => return Ok(first),
                _ => self.store.remove(slot)?,
            }
        }

        Ok(result)
    }

    /// Removes the result under `key`, so that the action runs again. Returns whether there was
    /// one. Roots that hold its output stay whole.
    pub fn purge(&self, key: Digest) -> Result<bool> {
        if absent_if_corrupt(self.read_result(key))?.is_none() {
            return Ok(false);
        }

        let _no_sweep = self.refs().lock(Access::Shared)?;
        self.amend(&Purges::channel(), |purges: &mut Purges, _| {
            purges.0.insert(key);
            Ok(())
        })?;

        self.store.remove(Space::Results.key(key))?;
        Ok(true)
    }

    /// The keys that have ever been purged. Whoever remembers the output of one of them must ask
    /// for its [`result`](Self::result) again.
    pub fn purged(&self) -> Result<BTreeSet<Digest>> {
        let purges: Purges = self.read_note(self.refs().get(&Purges::channel())?)?;

        Ok(purges.0)
    }

    pub(crate) fn read_result(&self, key: Digest) -> Result<Option<ActionResult>> {
        self.read_checked(Space::Results.key(key), |bytes| {
            object::decode_record(key, &bytes)
        })
    }
}
