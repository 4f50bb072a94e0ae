//! One version of a whole project.

use alcedo_cas::{Cas, Change, Channel, Digest, Entry, Format, Root};

use crate::{Error, Result};

/// A root in a store that holds all of it. Clones are cheap, and every read is verified.
#[derive(Clone)]
pub struct Snapshot {
    cas: Cas,
    digest: Digest,
    root: Root,
}

impl Snapshot {
    /// Opens the root `digest`.
    pub fn open(cas: &Cas, digest: Digest) -> Result<Self> {
        Ok(Self {
            cas: cas.holding(digest),
            digest,
            root: cas.get_node(digest)?,
        })
    }

    /// Opens the root that `channel` has now, in a store or a pack.
    pub fn of_channel(cas: &Cas, channel: &Channel) -> Result<Self> {
        let digest = cas.refs().get(channel)?;

        Self::open(cas, digest.ok_or_else(|| Error::NoRoot(channel.clone()))?)
    }

    /// The digest of the root.
    pub fn root(&self) -> Digest {
        self.digest
    }

    /// The store that it is in.
    pub fn cas(&self) -> &Cas {
        &self.cas
    }

    /// How many sources failed in the root's build. Their assets are missing or out of date.
    pub fn failed_sources(&self) -> u64 {
        self.root.count(Root::ERRORS)
    }

    /// Every asset, in order of name.
    pub fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.root.entries(&self.cas)?)
    }

    /// Looks up a name.
    pub fn find(&self, name: &str) -> Result<Option<Entry>> {
        Ok(self.root.find(&self.cas, name)?)
    }

    /// Reads the asset with this name.
    pub fn load<T: Format>(&self, name: &str) -> Result<T> {
        let entry = self.find(name)?;

        self.node(
            entry
                .ok_or_else(|| Error::NoSuchAsset(name.to_owned()))?
                .digest,
        )
    }

    /// Reads a node that a name or another node gave the digest of.
    pub fn node<T: Format>(&self, digest: Digest) -> Result<T> {
        Ok(self.cas.get_node(digest)?)
    }

    /// Reads a blob that a node gave the digest of.
    pub fn blob(&self, digest: Digest) -> Result<Vec<u8>> {
        Ok(self.cas.get(digest)?)
    }

    /// What differs from an earlier snapshot in the same store, at a cost that follows the answer.
    pub fn changes_since(&self, earlier: &Self) -> Result<Vec<Change>> {
        Ok(earlier.root.diff(&self.cas, &self.root)?)
    }
}
