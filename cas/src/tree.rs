//! A root: the tree that maps asset names to digests.
//!
//! The tree is a trie on the SHA-256 of each name, so its shape depends on its contents and not on
//! the order of edits, and an edit rewrites one page on each level.

mod diff;
mod edit;
mod page;
mod proof;

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

pub use diff::Change;
use page::{Page, Subtree};
pub use proof::Proof;

use crate::{Cas, Digest, Format, Link, Result};

/// The stable name of an asset: its source's path, then `#part` for something inside the source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AssetName(String);

impl AssetName {
    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<String> for AssetName {
    fn from(name: String) -> Self {
        Self(name)
    }
}

impl From<&str> for AssetName {
    fn from(name: &str) -> Self {
        Self(name.to_owned())
    }
}

impl Borrow<str> for AssetName {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for AssetName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One named asset.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Which asset this is.
    pub name: AssetName,
    /// The [`Format::KIND`] of its node.
    pub kind: String,
    /// Its node.
    pub digest: Digest,
}

impl Entry {
    /// The kind of a second name for an asset. [`Root::find`] knows it, and nothing lists it.
    pub const ALIAS: &str = "alias";

    /// Whether its kind is [`Self::ALIAS`].
    pub fn is_alias(&self) -> bool {
        self.kind == Self::ALIAS
    }

    /// Names a node.
    pub fn new(name: impl Into<AssetName>, kind: impl Into<String>, digest: Digest) -> Self {
        Self {
            name: name.into(),
            kind: kind.into(),
            digest,
        }
    }
}

/// One version of a whole project. The default is the empty root.
///
/// Store it with [`Cas::put_node`] to get the digest that is published.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Root {
    /// Facts about the built data as a whole, such as its `quality`.
    pub labels: BTreeMap<String, String>,
    top: Option<Subtree>,
}

impl Format for Root {
    const KIND: &'static str = "root";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        self.top.iter().map(|top| Link::Node(top.page)).collect()
    }
}

impl Root {
    /// The label of a root that holds drafts while a builder makes their finals. It names the
    /// quality that is on its way.
    pub const AWAITS: &str = "awaits";

    /// The label that counts the sources that failed in the root's build, if any did. Their assets
    /// are missing, or are those of an earlier version.
    pub const ERRORS: &str = "errors";

    /// The label that counts those of the failed sources whose last good assets the root holds.
    pub const STALE: &str = "stale";

    /// The label that counts the root's [aliases](Entry::ALIAS).
    pub const ALIASES: &str = "aliases";

    /// The number in one of the labels that count. It is 0 if there is no such label.
    pub fn count(&self, label: &str) -> u64 {
        let count = self.labels.get(label).and_then(|it| it.parse().ok());

        count.unwrap_or(0)
    }

    /// Whether the root has the label [`Self::AWAITS`].
    pub fn is_interim(&self) -> bool {
        self.labels.contains_key(Self::AWAITS)
    }

    /// How many assets the root names.
    pub fn len(&self) -> u64 {
        let names = self.top.map_or(0, |top| top.count);

        names.saturating_sub(self.count(Self::ALIASES))
    }

    /// Whether the root names no asset.
    pub fn is_empty(&self) -> bool {
        self.top.is_none()
    }

    /// Looks up one name, reading one page on each level.
    pub fn find(&self, cas: &Cas, name: &str) -> Result<Option<Entry>> {
        let Some(Page::Leaf(entries)) = self.pages_towards(cas, name)?.pop() else {
            return Ok(None);
        };

        let mut found = entries.into_iter().find(|it| it.name.as_str() == name);
        if let Some(alias) = found.as_mut().filter(|entry| entry.is_alias()) {
            alias.kind = cas.header(alias.digest)?.kind;
        }
        Ok(found)
    }

    /// Every asset, in order of name.
    pub fn entries(&self, cas: &Cas) -> Result<Vec<Entry>> {
        let mut entries = page::entries_below(cas, self.top, 0)?;
        entries.retain(|entry| !entry.is_alias());
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));

        Ok(entries)
    }

    /// Whether the store has every page of the tree. It reads only the branches.
    pub fn has_pages(&self, cas: &Cas) -> Result<bool> {
        self.top.map_or(Ok(true), |top| page::has_all(cas, top, 0))
    }

    /// The pages from the top down to where `name` is or would be.
    fn pages_towards(&self, cas: &Cas, name: &str) -> Result<Vec<Page>> {
        let route = page::route(name);
        let mut pages = Vec::new();
        let mut next = self.top;

        while let Some(subtree) = next {
            let page = Page::read(cas, subtree, pages.len())?;
            next = match &page {
                Page::Leaf(_) => None,
                Page::Branch(children) => children[page::slot(&route, pages.len())],
            };
            pages.push(page);
        }

        Ok(pages)
    }
}
