//! The difference between two trees, read only where their pages differ.

use std::collections::BTreeMap;

use serde::Serialize;

use super::page::{self, Page, Subtree};
use crate::{AssetName, Cas, Entry, Result, Root};

/// One name that differs between two roots.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The asset's name.
    pub name: AssetName,
    /// What it was, unless it is new.
    pub old: Option<Entry>,
    /// What it is, unless it was removed.
    pub new: Option<Entry>,
}

impl Root {
    /// What changed from this root to `newer`, in order of name.
    pub fn diff(&self, cas: &Cas, newer: &Root) -> Result<Vec<Change>> {
        let mut changes = Vec::new();
        compare(cas, self.top, newer.top, 0, &mut changes)?;

        changes.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Ok(changes)
    }
}

fn compare(
    cas: &Cas,
    old: Option<Subtree>,
    new: Option<Subtree>,
    depth: usize,
    changes: &mut Vec<Change>,
) -> Result<()> {
    if old == new {
        return Ok(());
    }

    let read = |subtree: Option<Subtree>| match subtree {
        Some(subtree) => Page::read(cas, subtree, depth),
        None => Ok(Page::Leaf(Vec::new())),
    };
    let flatten = |page: Page| match page {
        Page::Leaf(entries) => Ok(entries),
        Page::Branch(children) => page::entries_of_children(cas, &children, depth),
    };

    match (read(old)?, read(new)?) {
        (Page::Branch(old), Page::Branch(new)) => {
            for (old, new) in old.into_iter().zip(*new) {
                compare(cas, old, new, depth + 1, changes)?;
            }
        }
        (old, new) => compare_entries(flatten(old)?, flatten(new)?, changes),
    }

    Ok(())
}

fn compare_entries(old: Vec<Entry>, new: Vec<Entry>, changes: &mut Vec<Change>) {
    let mut pairs: BTreeMap<AssetName, (Option<Entry>, Option<Entry>)> = BTreeMap::new();
    for entry in old.into_iter().filter(|it| !it.is_alias()) {
        let pair = pairs.entry(entry.name.clone()).or_default();
        pair.0 = Some(entry);
    }
    for entry in new.into_iter().filter(|it| !it.is_alias()) {
        let pair = pairs.entry(entry.name.clone()).or_default();
        pair.1 = Some(entry);
    }

    let differing = pairs.into_iter().filter(|(_, (old, new))| old != new);
    changes.extend(differing.map(|(name, (old, new))| Change { name, old, new }));
}
