//! The roots that a channel had before its current one.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::{Cas, Channel, Digest, Error, Format, Link, Presence, Result, Root, Space};

/// A history that has twice this many entries moves the older half to a page, so that a
/// publication costs the same however long the history is.
const PAGE_ENTRIES: usize = 100;

/// A root that a channel has moved on from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FormerRoot {
    /// The root. Garbage collection may have taken it since.
    pub root: Digest,
    /// When the channel left it, in seconds since 1970.
    pub replaced: u64,
}

impl FormerRoot {
    /// Describes an entry of a history.
    pub fn new(root: Digest, replaced: u64) -> Self {
        Self { root, replaced }
    }
}

/// A channel's former roots, the latest first.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct History {
    entries: Vec<FormerRoot>,
    /// The entries before those, as histories with no pages of their own.
    pages: Vec<Page>,
}

#[derive(Serialize, Deserialize)]
struct Page {
    node: Digest,
    /// When the channel left the latest root on it.
    replaced: u64,
}

impl Format for History {
    const KIND: &'static str = "history";
    const VERSION: u32 = 2;

    /// A former root or a page is kept for its age, not for being listed.
    fn links(&self) -> Vec<Link> {
        Vec::new()
    }

    fn migrate(_version: u32, payload: &[u8]) -> Option<Self> {
        Some(Self {
            entries: postcard::from_bytes(payload).ok()?,
            pages: Vec::new(),
        })
    }
}

impl Cas {
    /// The roots that `channel` has left, the latest first. Past the last 100, garbage collection
    /// takes the entries along with their roots.
    pub fn history(&self, channel: &Channel) -> Result<Vec<FormerRoot>> {
        let current = self.root_to_replace(channel)?;
        let Some(top) = self.refs().get(&channel.history())? else {
            return Ok(Vec::new());
        };

        // A root is entered just before the channel leaves it, and that may never have happened.
        let (mut entries, _) = self.history_since(top, 0)?;
        if entries.first().is_some_and(|it| Some(it.root) == current) {
            entries.remove(0);
        }

        Ok(entries)
    }

    /// The roots of the history `top` that were replaced after `time`, and the pages that list them.
    pub(crate) fn history_since(
        &self,
        top: Digest,
        time: u64,
    ) -> Result<(Vec<FormerRoot>, Vec<Digest>)> {
        let History { mut entries, pages } = self.read_note(Some(top))?;
        let recent = pages.iter().filter(|page| page.replaced > time);
        let recent = Vec::from_iter(recent.map(|page| page.node));

        let earlier = self.overlap(&recent, |&page| self.read_note::<History>(Some(page)))?;
        entries.extend(earlier.into_iter().flat_map(|page| page.entries));
        entries.retain(|entry| entry.replaced > time);
        Ok((entries, recent))
    }

    /// Moves `channel` to the root `to`, or else to its previous one. Returns where it is now.
    pub fn roll_back(&self, channel: &Channel, to: Option<Digest>) -> Result<Digest> {
        let previous = || Ok::<_, Error>(self.history(channel)?.first().map(|it| it.root));
        let root = to.map_or_else(previous, |root| Ok(Some(root)))?;
        let root =
            root.ok_or_else(|| Error::Invalid(format!("{channel} has had no other root")))?;

        let checked = self.get_node::<Root>(root);
        match checked.and_then(|_| self.publish(channel, root)) {
            Err(error) if error.lost_blob().is_some() => Err(Error::Invalid(format!(
                "the store does not hold all of root {root}, so {channel} stays where it is; \
                 `alcedo gc` removes old roots unless they are pinned"
            ))),
            moved => moved.map(|()| root),
        }
    }

    /// Enters the root that `channel` is about to leave.
    pub(crate) fn retire(&self, channel: &Channel, root: Digest) -> Result<()> {
        let replaced = unix_seconds(SystemTime::now());

        self.amend(&channel.history(), |history: &mut History, cas| {
            history.entries.insert(0, FormerRoot { root, replaced });
            history.entries.dedup_by_key(|entry| entry.root);

            match history.entries.len() < 2 * PAGE_ENTRIES {
                true => Ok(()),
                false => cas.add_page(channel, history),
            }
        })
    }

    fn add_page(&self, channel: &Channel, history: &mut History) -> Result<()> {
        let page = History {
            entries: history.entries.split_off(PAGE_ENTRIES),
            pages: Vec::new(),
        };
        let node = self.put_node(&page)?;
        self.flush(vec![node], &channel.history())?;

        while let Some(oldest) = history.pages.last()
            && self.store.probe(Space::Blobs.key(oldest.node))? == Presence::Absent
        {
            history.pages.pop();
        }

        let replaced = page.entries.iter().map(|entry| entry.replaced).max();
        let replaced = replaced.unwrap_or_default();
        history.pages.insert(0, Page { node, replaced });
        Ok(())
    }
}

pub(crate) fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, |it| it.as_secs())
}
