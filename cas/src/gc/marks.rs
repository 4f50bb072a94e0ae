//! The objects that a collection must keep, whatever their age.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use crate::blobs::absent_if_corrupt;
use crate::error::ref_cure;
use crate::history::unix_seconds;
use crate::{
    ActionResult, Cas, Channel, Digest, Error, Key, Link, Presence, Result, Space, Stored,
};

pub(super) struct Marks<'a> {
    cas: &'a Cas,
    /// Roots that were replaced after this many seconds since 1970 are marked.
    history_cutoff: u64,
    keys: HashSet<Key>,
    followed: HashSet<Link>,
    /// Links that led nowhere. A build may restore one at any time, so each is tried again.
    lost: Vec<Link>,
    /// The lists whose chunks are marked, as they were listed.
    lists: HashMap<Key, Stored>,
}

impl<'a> Marks<'a> {
    pub(super) fn new(cas: &'a Cas, history_cutoff: SystemTime) -> Self {
        Self {
            cas,
            history_cutoff: unix_seconds(history_cutoff),
            keys: HashSet::new(),
            followed: HashSet::new(),
            lost: Vec::new(),
            lists: HashMap::new(),
        }
    }

    pub(super) fn has(&self, key: Key) -> bool {
        self.keys.contains(&key)
    }

    /// Marks from every ref and recent history. A second call walks only what is new.
    pub(super) fn add_refs(&mut self) -> Result<()> {
        let mut tops = std::mem::take(&mut self.lost);
        for link in &tops {
            self.followed.remove(link);
        }

        // A root enters the history before its channel leaves it. Reading in the other order finds
        // it in one or the other.
        let mut names = self.cas.refs().channels()?;
        names.sort_by_key(|name| name.is_history());

        let mut roots = Vec::new();
        for name in names {
            let Some(top) = self.cas.refs().get(&name)? else {
                continue;
            };

            if name.is_history() && !self.followed.contains(&Link::Node(top)) {
                let (entries, pages) = self.cas.history_since(top, self.history_cutoff)?;
                tops.extend(entries.iter().map(|entry| Link::Node(entry.root)));
                tops.extend(pages.into_iter().map(Link::Blob));
            }
            tops.push(Link::Node(top));
            roots.extend((!name.is_internal()).then_some((name, top)));
        }

        self.follow(tops)?;
        roots.iter().try_for_each(|it| self.check_root(&it.0, it.1))
    }

    /// A ref that leads nowhere may have been damaged, and then nothing says what it needs.
    fn check_root(&self, name: &Channel, root: Digest) -> Result<()> {
        if self.lost.contains(&Link::Node(root)) && self.cas.refs().get(name)? == Some(root) {
            return Err(Error::Invalid(format!(
                "the store lacks {root}, the root of {name}; {}",
                ref_cure(name)
            )));
        }

        Ok(())
    }

    /// Marks results and the blobs that they wrote.
    pub(super) fn add_results(
        &mut self,
        results: impl Iterator<Item = (Key, ActionResult)>,
    ) -> Result<()> {
        let mut blobs = Vec::new();
        for (key, result) in results {
            self.keys.insert(key);
            blobs.extend(result.blobs);
        }

        blobs.retain(|&blob| !self.followed.contains(&Link::Blob(blob)));
        let found = self.cas.overlap(&blobs, |&blob| self.objects_of(blob))?;

        self.keys.extend(found.into_iter().flatten());
        Ok(())
    }

    /// Marks the chunks of lists that stay. One that has not changed is not read again.
    pub(super) fn add_chunks(&mut self, lists: impl Iterator<Item = Stored>) -> Result<()> {
        let new: Vec<Stored> = lists
            .filter(|list| self.lists.insert(list.key, *list) != Some(*list))
            .collect();

        for batch in new.chunks(super::BATCH) {
            let read = |list: &Stored| absent_if_corrupt(self.cas.get_list(list.key.digest));
            let chunks = self.cas.overlap(batch, read)?.into_iter().flatten();

            self.keys
                .extend(chunks.flatten().map(|it| Space::Blobs.key(it.digest)));
        }

        Ok(())
    }

    /// Marks `level` and all that it leads to.
    pub(super) fn follow(&mut self, mut level: Vec<Link>) -> Result<()> {
        while !level.is_empty() {
            level.retain(|link| self.followed.insert(*link));
            let visits = self.cas.overlap(&level, |&link| self.visit(link))?;

            for (link, (keys, below)) in std::mem::take(&mut level).into_iter().zip(visits) {
                match below {
                    Some(below) if !keys.is_empty() => level.extend(below),
                    _ => self.lost.push(link),
                }
                self.keys.extend(keys);
            }
        }

        Ok(())
    }

    /// The objects that hold `link` and, unless it is a lost node, what it refers to.
    fn visit(&self, link: Link) -> Result<(Vec<Key>, Option<Vec<Link>>)> {
        let below = match link {
            Link::Blob(_) => Some(Vec::new()),
            Link::Node(digest) => match self.cas.links(digest) {
                Err(error) if error.lost_blob().is_some() => None,
                links => Some(links?),
            },
        };

        Ok((self.objects_of(link.digest())?, below))
    }

    /// The objects that hold a blob: itself, its list and chunks, or none if it is gone.
    fn objects_of(&self, blob: Digest) -> Result<Vec<Key>> {
        let whole = Space::Blobs.key(blob);
        if self.cas.store.probe(whole)? != Presence::Absent {
            return Ok(vec![whole]);
        }

        let Some(chunks) = absent_if_corrupt(self.cas.get_list(blob))? else {
            return Ok(Vec::new());
        };
        let chunks = chunks.iter().map(|chunk| Space::Blobs.key(chunk.digest));

        Ok(chunks.chain([Space::Lists.key(blob)]).collect())
    }
}
