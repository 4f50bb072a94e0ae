//! Moving refs, so that none ever leads to a blob that garbage collection took.

use std::collections::HashSet;

use crate::{Access, Cas, Channel, Digest, Error, Format, Guard, Link, Result, Space};

impl Cas {
    /// Moves `channel` to `root` from wherever it is, and adds the old root to its history.
    ///
    /// If the store lacks any of what `root` adds to the old root, the channel stays, and the error
    /// has a [`lost_blob`](Error::lost_blob). [`Channel::records`] are moved without that check.
    pub fn publish(&self, channel: &Channel, root: Digest) -> Result<()> {
        if channel.is_pin() || channel.is_the_stores() {
            return Err(reserved(channel));
        }
        if self.root_to_replace(channel)? == Some(root) {
            return Ok(());
        }

        let no_sweep = self.refs().lock(Access::Shared)?;
        loop {
            let current = self.root_to_replace(channel)?;
            if current == Some(root) {
                return Ok(());
            }

            if !channel.is_internal() {
                self.require_whole(root, current)?;
                current.map(|old| self.retire(channel, old)).transpose()?;
            }

            no_sweep.check()?;
            if !self.refs().swap(channel, current, root)? {
                continue;
            }
            if channel.is_internal() {
                return Ok(());
            }

            self.confirm_whole(root, current, no_sweep)?;
            return self.flush(Vec::new(), channel);
        }
    }

    /// A clone whose [`publish`](Self::publish) does not wait for the disk, for a watch. A power cut
    /// in the next few milliseconds can take its channel back by one root.
    #[must_use]
    pub fn flushing_in_background(mut self) -> Self {
        self.flushes_in_background = true;
        self
    }

    /// The root of a channel that is about to be moved or removed, which mends a damaged ref.
    pub fn root_to_replace(&self, channel: &Channel) -> Result<Option<Digest>> {
        absent_if_damaged(self.refs().get(channel))
    }

    /// Puts some small blobs on the disk, and then the ref that leads to them.
    pub(crate) fn flush(&self, blobs: Vec<Digest>, name: &Channel) -> Result<()> {
        let (cas, name) = (self.clone(), name.clone());
        let flush = move || {
            let keys = blobs.into_iter().map(|blob| Space::Blobs.key(blob));
            cas.store.flush(&Vec::from_iter(keys))?;
            cas.refs().flush_ref(&name)
        };

        match self.flushes_in_background {
            // If this fails, the system still writes them in its own time.
            true => drop(std::thread::Builder::new().spawn(flush)),
            false => flush()?,
        }
        Ok(())
    }

    /// Keeps all of `root` under [`Channel::pin`] until that ref is removed. A pin never moves.
    pub fn pin(&self, name: &str, root: Digest) -> Result<Channel> {
        let pin = Channel::pin(name)?;

        let no_sweep = self.refs().lock(Access::Shared)?;
        self.require_whole(root, None)?;

        // Its sources will change, and then nothing can build it again.
        if !self.is_remote() {
            self.store.flush(&self.keys_below(&[root])?)?;
        }
        no_sweep.check()?;

        if self.refs().swap(&pin, None, root)? || self.refs().get(&pin)? == Some(root) {
            self.confirm_whole(root, None, no_sweep)?;
            return self.refs().flush_ref(&pin).map(|()| pin);
        }
        Err(Error::Invalid(format!(
            "{pin} holds another root; unpin it first, or choose another name"
        )))
    }

    /// Removes a pin, or a channel with its history and records. Returns the root that it had.
    pub fn remove_channel(&self, channel: &Channel) -> Result<Option<Digest>> {
        if channel.is_internal() {
            return Err(reserved(channel));
        }

        // The channel goes last, so that a removal that is cut short can be repeated.
        let root = self.root_to_replace(channel)?;
        for name in [&channel.records(), &channel.history(), channel] {
            self.refs().delete(name)?;
        }

        Ok(root)
    }

    /// Reads the node of one of the store's own refs. One that is absent or lost is empty.
    pub(crate) fn read_note<T: Format + Default>(&self, node: Option<Digest>) -> Result<T> {
        match node.map(|node| self.get_node(node)) {
            Some(Err(error)) if error.lost_blob().is_some() => Ok(T::default()),
            Some(read) => read,
            None => Ok(T::default()),
        }
    }

    /// Changes the node of one of the store's own refs. The caller holds the shared lock.
    pub(crate) fn amend<T: Format + Default>(
        &self,
        name: &Channel,
        change: impl Fn(&mut T, &Self) -> Result<()>,
    ) -> Result<()> {
        let mut locked = self.clone();
        locked.excludes_sweeps = true;

        loop {
            let old = self.root_to_replace(name)?;
            let mut note = self.read_note(old)?;
            change(&mut note, &locked)?;

            let new = locked.put_node(&note)?;
            if self.refs().swap(name, old, new)? {
                return self.flush(vec![new], name);
            }
        }
    }

    /// Checks `root` again if the lock lapsed while a ref was being moved to it, as a sweep may
    /// have come first. The error then tells the builder what to restore.
    fn confirm_whole(&self, root: Digest, published: Option<Digest>, lock: Guard) -> Result<()> {
        if !lock.has_lapsed() {
            return Ok(());
        }

        drop(lock);
        let _no_sweep = self.refs().lock(Access::Shared)?;
        self.require_whole(root, published)
    }

    /// Fails unless the store has all that `root` leads to.
    ///
    /// It walks `published` in step and skips what the two share, which no sweep can have taken.
    /// So an edit costs the depth of the tree.
    fn require_whole(&self, root: Digest, published: Option<Digest>) -> Result<()> {
        let mut seen = HashSet::new();
        let mut new = vec![Link::Node(root)];
        let mut old = Vec::from_iter(published.map(Link::Node));

        while !new.is_empty() {
            old = self.skip_shared(&mut new, old, &mut seen)?;
            new = self.overlap_by(8, &new, |it| self.require(*it))?.concat();
        }

        Ok(())
    }

    /// One step down two trees at once. It drops from the level `new` what is in the level `old` or
    /// has been `seen`, and returns the level below the part of `old` that `new` does not share.
    pub fn skip_shared(
        &self,
        new: &mut Vec<Link>,
        mut old: Vec<Link>,
        seen: &mut HashSet<Link>,
    ) -> Result<Vec<Link>> {
        let wanted: HashSet<Link> = new.iter().copied().collect();
        old.retain(|link| seen.insert(*link) && !wanted.contains(link));
        new.retain(|link| seen.insert(*link));

        // What cannot be read of the old tree only leaves more of the new one to look at.
        old.retain(|link| matches!(link, Link::Node(_)) && !new.is_empty());
        let links = |node: &Link| Ok(self.links(node.digest()).unwrap_or_default());
        Ok(self.overlap_by(8, &old, links)?.concat())
    }

    /// Fails unless the store has `link`, and returns what it refers to.
    fn require(&self, link: Link) -> Result<Vec<Link>> {
        match link {
            // Reading a node proves nothing if it comes from a cache.
            Link::Node(digest) if self.is_remote() && !self.has(digest)? => {
                Err(Error::Missing(digest))
            }
            Link::Node(digest) => self.links(digest),
            Link::Blob(digest) if self.has(digest)? => Ok(Vec::new()),
            Link::Blob(digest) => Err(Error::Missing(digest)),
        }
    }
}

pub(crate) fn absent_if_damaged(read: Result<Option<Digest>>) -> Result<Option<Digest>> {
    match read {
        Err(Error::DamagedRef(_)) => Ok(None),
        other => other,
    }
}

fn reserved(channel: &Channel) -> Error {
    Error::Invalid(format!(
        "the name {channel} is reserved; choose one that is not under pins/, records/ or alcedo/"
    ))
}
