//! The roots that a channel had before its current one.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::{Cas, Channel, Digest, Format, Link, Result};

const MAX_ENTRIES: usize = 100;

/// A root that a channel has moved on from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FormerRoot {
    /// The root. Garbage collection may have taken it since.
    pub root: Digest,
    /// When the channel left it, in seconds since 1970.
    pub replaced: u64,
}

/// A channel's former roots, the latest first.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct History(pub(crate) Vec<FormerRoot>);

impl Format for History {
    const KIND: &'static str = "history";
    const VERSION: u32 = 1;

    /// A former root is kept for its age, not for being listed.
    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}

impl Cas {
    /// The last 100 roots that `channel` has left, the latest first. Publish one to roll back.
    pub fn history(&self, channel: &Channel) -> Result<Vec<FormerRoot>> {
        let current = self.refs().get(channel)?;
        let History(mut entries) = self.read_note(self.refs().get(&channel.history())?)?;

        // A root is entered just before the channel leaves it, and that may never have happened.
        if entries.first().is_some_and(|it| Some(it.root) == current) {
            entries.remove(0);
        }

        Ok(entries)
    }

    /// Enters the root that `channel` is about to leave.
    pub(crate) fn retire(&self, channel: &Channel, root: Digest) -> Result<()> {
        let replaced = unix_seconds(SystemTime::now());

        self.amend(&channel.history(), |History(entries)| {
            entries.insert(0, FormerRoot { root, replaced });
            entries.dedup_by_key(|entry| entry.root);
            entries.truncate(MAX_ENTRIES);
        })
    }
}

pub(crate) fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |it| it.as_secs())
}
