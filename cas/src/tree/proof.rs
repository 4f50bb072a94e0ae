//! Proofs that a root names an asset, of a size logarithmic in the number of assets.

use rs_merkle::MerkleProof;
use serde::{Deserialize, Serialize};

use super::page::{self, LEAF_ENTRIES, Page, PairHasher};
use crate::{Cas, Digest, Entry, Error, Result, Root, node};

const VERSION: u32 = 1;

/// Evidence that a root holds an entry, which anyone can check with the root's digest alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Proof {
    version: u32,
    /// The root that the proof was made for.
    pub root: Digest,
    /// The entry that is proved.
    pub asset: Entry,
    /// The root's node in hexadecimal. It holds the top of the Merkle tree.
    root_node: String,
    /// One path for each page, from the leaf up.
    levels: Vec<Level>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Level {
    index: usize,
    width: usize,
    siblings: Vec<Digest>,
}

impl Proof {
    /// Proves that `root` holds `name`. Returns `None` if it does not.
    pub fn new(cas: &Cas, root: Digest, name: &str) -> Result<Option<Self>> {
        let root_node = cas.get(root)?;
        let pages = node::decode::<Root>(root, &root_node)?.pages_towards(cas, name)?;
        let route = page::route(name);

        let Some(Page::Leaf(entries)) = pages.last() else {
            return Ok(None);
        };
        let Some(position) = entries.iter().position(|entry| entry.name.as_str() == name) else {
            return Ok(None);
        };

        let level = |(depth, page): (usize, &Page)| {
            let index = match page {
                Page::Leaf(_) => position,
                Page::Branch(children) => children[..page::slot(&route, depth)]
                    .iter()
                    .flatten()
                    .count(),
            };

            Level::new(page, index)
        };

        Ok(Some(Self {
            version: VERSION,
            root,
            asset: entries[position].clone(),
            root_node: hex::encode(root_node),
            levels: pages.iter().enumerate().rev().map(level).collect(),
        }))
    }

    /// How many sibling hashes the proof carries.
    pub fn hashes(&self) -> usize {
        self.levels.iter().map(|level| level.siblings.len()).sum()
    }

    /// Checks that the root with this digest holds [`Self::asset`]. Reads no store.
    pub fn check(&self, root: Digest) -> Result<()> {
        Error::check_version("the proof", self.version, VERSION)?;

        match self.leads_to(root) {
            Some(true) => Ok(()),
            _ => Err(Error::Invalid(format!(
                "the proof does not show that root {root} holds {} as {}",
                self.asset.name, self.asset.digest
            ))),
        }
    }

    fn leads_to(&self, root: Digest) -> Option<bool> {
        let root_node = hex::decode(&self.root_node).ok()?;
        let top = node::decode::<Root>(root, &root_node).ok()?.top?;

        let (leaf, branches) = self.levels.split_first()?;
        let mut hash = leaf.climb(page::hash_entry(&self.asset))?;
        for branch in branches {
            hash = branch.climb(page::hash_child(&hash))?;
        }

        Some(self.root == root && Digest::of(&root_node) == root && top.merkle.as_bytes() == &hash)
    }
}

impl Level {
    fn new(page: &Page, index: usize) -> Self {
        let tree = page.merkle_tree();
        let path = tree.proof(&[index]);

        Self {
            index,
            width: tree.leaves_len(),
            siblings: path
                .proof_hashes()
                .iter()
                .copied()
                .map(Digest::from_bytes)
                .collect(),
        }
    }

    /// The top of the page's Merkle tree, if `leaf` is its item at `index`.
    fn climb(&self, leaf: [u8; 32]) -> Option<[u8; 32]> {
        let in_range = self.index < self.width && self.width <= LEAF_ENTRIES;
        if !in_range || self.siblings.len() != self.siblings_needed() {
            return None;
        }

        let siblings = self.siblings.iter().map(|hash| *hash.as_bytes()).collect();
        MerkleProof::<PairHasher>::new(siblings)
            .root(&[self.index], &[leaf], self.width)
            .ok()
    }

    fn siblings_needed(&self) -> usize {
        let (mut index, mut width, mut needed) = (self.index, self.width, 0);
        while width > 1 {
            needed += usize::from(index ^ 1 < width);
            index /= 2;
            width = width.div_ceil(2);
        }

        needed
    }
}
