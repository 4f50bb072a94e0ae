//! Turning records into the names of a root.

use std::collections::{BTreeMap, HashMap};

use alcedo_cas::{AssetName, Cas, Channel, Digest, Entry, Root};

use super::ledger::Ledger;
use super::record::{Emit, Record};
use crate::{Settings, SourcePath};

/// The current root, and which file each of its names is after.
pub(super) struct Names {
    root: Root,
    by_owner: HashMap<SourcePath, Vec<Entry>>,
    keep_last_good: bool,
    /// Whether the next update must make sure that every page is in the store.
    is_suspect: bool,
}

/// How a root differs from the one before.
#[derive(Default)]
pub(super) struct Edits {
    pub(super) set: Vec<Entry>,
    pub(super) removed: Vec<AssetName>,
}

impl Names {
    pub(super) fn new(settings: &Settings) -> Self {
        let mut root = Root::default();
        let quality = settings.quality.to_string();
        root.labels.insert("quality".to_owned(), quality);

        Self {
            root,
            by_owner: HashMap::new(),
            keep_last_good: settings.keep_last_good,
            is_suspect: false,
        }
    }

    pub(super) fn distrust_pages(&mut self) {
        self.is_suspect = !self.root.is_empty();
    }

    /// Stores and publishes the root that the ledger now describes. After an error, nothing has moved.
    pub(super) fn update(
        &mut self,
        cas: &Cas,
        ledger: &mut Ledger,
        channel: Option<&Channel>,
    ) -> alcedo_cas::Result<(Digest, Edits)> {
        let fresh: HashMap<SourcePath, Vec<Entry>> = ledger
            .renamed
            .iter()
            .map(|owner| (owner.clone(), self.entries_of(owner, ledger)))
            .collect();
        let edits = self.edits_towards(&fresh);

        let mut root = self.root.clone();
        match root.edit(cas, edits.set.clone(), edits.removed.clone()) {
            Err(error) if error.lost_blob().is_some() => root = self.rewritten(cas, &fresh)?,
            Ok(()) if self.is_suspect => root = self.rewritten(cas, &fresh)?,
            edited => edited?,
        }
        let digest = cas.put_node(&root)?;
        if let Some(channel) = channel {
            cas.publish(channel, digest)?;
        }

        (self.root, self.is_suspect) = (root, false);
        ledger.renamed.clear();
        for (owner, entries) in fresh {
            match entries.is_empty() {
                true => self.by_owner.remove(&owner),
                false => self.by_owner.insert(owner, entries),
            };
        }

        Ok((digest, edits))
    }

    fn edits_towards(&self, fresh: &HashMap<SourcePath, Vec<Entry>>) -> Edits {
        let before = fresh.keys().filter_map(|owner| self.by_owner.get(owner));
        let mut old: BTreeMap<&AssetName, &Entry> =
            before.flatten().map(|entry| (&entry.name, entry)).collect();

        let mut edits = Edits::default();
        for entry in fresh.values().flatten() {
            if old.remove(&entry.name) != Some(entry) {
                edits.set.push(entry.clone());
            }
        }

        edits.set.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        edits.removed = old.into_keys().cloned().collect();
        edits
    }

    /// Writes every page afresh, for when the store has lost one.
    fn rewritten(
        &self,
        cas: &Cas,
        fresh: &HashMap<SourcePath, Vec<Entry>>,
    ) -> alcedo_cas::Result<Root> {
        let kept = self.by_owner.iter();
        let kept = kept.filter(|(owner, _)| !fresh.contains_key(*owner));
        let all = kept.chain(fresh).flat_map(|(_, entries)| entries.clone());

        let mut root = Root::default();
        root.labels = self.root.labels.clone();
        root.edit(cas, all, [])?;
        Ok(root)
    }

    fn entries_of(&self, owner: &SourcePath, ledger: &Ledger) -> Vec<Entry> {
        let mut named: BTreeMap<String, &Emit> = BTreeMap::new();
        let own = ledger.records().get(owner).filter(|one| self.shows(one));
        for emit in own.iter().flat_map(|record| &record.product.own) {
            named.entry(emit.part.clone()).or_insert(emit);
        }

        let variants = self.variants_of(owner, ledger);
        let alone = named.is_empty() && variants.len() == 1;
        for emit in variants {
            let mut part = if alone { "" } else { &emit.part }.to_owned();
            let mut number = 1;
            while named.contains_key(&part) {
                number += 1;
                part = format!("{}-{number}", emit.part);
            }

            named.insert(part, emit);
        }

        let entry = |(part, emit): (String, &Emit)| match part.is_empty() {
            true => Entry::new(owner.as_str(), &emit.kind, emit.digest),
            false => Entry::new(format!("{owner}#{part}"), &emit.kind, emit.digest),
        };
        named.into_iter().map(entry).collect()
    }

    /// The distinct nodes that other sources made of `owner`. One that only a failed source still
    /// holds gives way to a current one of the same variant.
    fn variants_of<'a>(&self, owner: &SourcePath, ledger: &'a Ledger) -> Vec<&'a Emit> {
        let mut records: Vec<&Record> = ledger.sharers(owner).collect();
        records.retain(|record| self.shows(record));
        records.sort_by_key(|record| record.failure.is_some());

        let mut variants: Vec<&Emit> = Vec::new();
        for record in records {
            for emit in &record.product.shared {
                let covers = |other: &&Emit| {
                    other.part == emit.part
                        && (other.digest == emit.digest || record.failure.is_some())
                };

                if emit.owner == *owner && !variants.iter().any(covers) {
                    variants.push(emit);
                }
            }
        }

        variants
    }

    fn shows(&self, record: &Record) -> bool {
        record.failure.is_none() || self.keep_last_good
    }
}
