//! Turning records into the names of a root.

use std::collections::{BTreeMap, BTreeSet};

use alcedo_cas::{AssetName, Cas, Channel, Digest, Entry, Root};
use foldhash::HashMap;
use rayon::prelude::*;

use super::ledger::Ledger;
use super::record::{Emit, Record};
use crate::{Quality, Settings, SourcePath};

/// The current root, and which file each of its names is after.
pub(super) struct Names {
    root: Root,
    by_owner: HashMap<SourcePath, Vec<Entry>>,
    quality: Quality,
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

/// Some files in order, each with all the names that are after it now.
type Fresh = [(SourcePath, Vec<Entry>)];

impl Names {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            root: Root::default(),
            by_owner: HashMap::default(),
            quality: settings.quality,
            keep_last_good: settings.keep_last_good,
            is_suspect: false,
        }
    }

    pub(super) fn distrust_pages(&mut self) {
        self.is_suspect = !self.root.is_empty();
    }

    /// The quality of the current root.
    pub(super) fn quality(&self) -> Quality {
        match self.root.is_interim() {
            true => Quality::Draft,
            false => self.quality,
        }
    }

    /// Stores and publishes the root that the ledger now describes, and returns how its listed
    /// assets changed. After an error, nothing has moved.
    pub(super) fn update(
        &mut self,
        cas: &Cas,
        ledger: &mut Ledger,
        failed: &BTreeSet<SourcePath>,
        channel: Option<&Channel>,
    ) -> alcedo_cas::Result<(Digest, Edits)> {
        ledger.renamed.sort();
        ledger.renamed.dedup();

        let owners = ledger.renamed.par_iter().with_min_len(1024);
        let fresh = owners.map(|owner| (owner.clone(), self.entries_of(owner, ledger)));
        let fresh: Vec<_> = fresh.collect();
        let edits = self.edits_towards(&fresh, |_| true);

        let mut root = self.root.clone();
        match root.edit(cas, edits.set, edits.removed) {
            Err(error) if error.lost_blob().is_some() => root = self.rewritten(cas, &fresh)?,
            Ok(()) if self.is_suspect => root = self.rewritten(cas, &fresh)?,
            edited => edited?,
        }
        root.labels = self.labels(ledger, failed, &fresh);

        let digest = cas.put_node(&root)?;
        if let Some(channel) = channel {
            cas.publish(channel, digest)?;
        }

        let edits = self.edits_towards(&fresh, |entry| !entry.is_alias());
        (self.root, self.is_suspect) = (root, false);
        ledger.renamed = Vec::new();
        self.by_owner.reserve(fresh.len());
        for (owner, entries) in fresh {
            match entries.is_empty() {
                true => self.by_owner.remove(&owner),
                false => self.by_owner.insert(owner, entries),
            };
        }

        Ok((digest, edits))
    }

    fn labels(
        &self,
        ledger: &Ledger,
        failed: &BTreeSet<SourcePath>,
        fresh: &Fresh,
    ) -> BTreeMap<String, String> {
        let mut labels = match ledger.drafts().any(|record| self.shows(record)) {
            true => vec![
                ("quality", Quality::Draft.to_string()),
                (Root::AWAITS, self.quality.to_string()),
            ],
            false => vec![("quality", self.quality.to_string())],
        };

        let records = failed.iter().filter_map(|path| ledger.records().get(path));
        let stale = records.filter(|it| self.shows(it) && !it.product.own.is_empty());

        let (before, after) = (self.entries_before(fresh), entries_in(fresh));
        let aliases = self.root.count(Root::ALIASES) as usize
            + after.filter(|entry| entry.is_alias()).count()
            - before.filter(|entry| entry.is_alias()).count();

        for (label, count) in [
            (Root::ERRORS, failed.len()),
            (Root::STALE, stale.count()),
            (Root::ALIASES, aliases),
        ] {
            labels.extend((count > 0).then(|| (label, count.to_string())));
        }
        BTreeMap::from_iter(labels.into_iter().map(|(name, it)| (name.to_owned(), it)))
    }

    fn entries_before<'a>(&'a self, fresh: &'a Fresh) -> impl Iterator<Item = &'a Entry> {
        let known = fresh.iter().map(|(owner, _)| self.by_owner.get(owner));

        known.flatten().flatten()
    }

    fn edits_towards(&self, fresh: &Fresh, counts: impl Fn(&Entry) -> bool) -> Edits {
        let before = self.entries_before(fresh).filter(|entry| counts(entry));
        let mut old: BTreeMap<&AssetName, &Entry> = before.map(|it| (&it.name, it)).collect();

        let mut edits = Edits::default();
        for entry in entries_in(fresh).filter(|entry| counts(entry)) {
            if old.remove(&entry.name) != Some(entry) {
                edits.set.push(entry.clone());
            }
        }

        edits.set.sort_by(|a, b| a.name.cmp(&b.name));
        edits.removed = old.into_keys().cloned().collect();
        edits
    }

    /// Writes every page afresh, for when the store has lost one.
    fn rewritten(&self, cas: &Cas, fresh: &Fresh) -> alcedo_cas::Result<Root> {
        let mut all = HashMap::from_iter(&self.by_owner);
        all.extend(fresh.iter().map(|(owner, entries)| (owner, entries)));

        let mut root = Root::default();
        root.edit(cas, all.into_values().flatten().cloned(), [])?;
        Ok(root)
    }

    fn entries_of(&self, owner: &SourcePath, ledger: &Ledger) -> Vec<Entry> {
        let mut named: BTreeMap<String, (&str, Digest)> = BTreeMap::new();
        let own = ledger.records().get(owner).filter(|one| self.shows(one));
        for emit in own.iter().flat_map(|record| &record.product.own) {
            (named.entry(emit.part.clone())).or_insert((&emit.kind, emit.digest));
        }

        let variants = self.variants_of(owner, ledger);
        let is_alone = named.is_empty() && variants.len() == 1;
        for emit in &variants {
            let (mut part, mut number) = (emit.part.clone(), 1);
            while named.contains_key(&part) {
                number += 1;
                part = format!("{}-{number}", emit.part);
            }

            let is_alias = is_alone && !part.is_empty();
            let kind = if is_alias { Entry::ALIAS } else { &emit.kind };
            named.insert(part, (kind, emit.digest));
        }

        // The choice cannot follow which use came first, as a cold build must give the same root.
        let is_in_name = |emit: &Emit| owner.stem().to_lowercase().contains(&emit.part);
        if let Some(main) = variants.iter().min_by_key(|it| (!is_in_name(it), &it.part)) {
            (named.entry(String::new())).or_insert((&main.kind, main.digest));
        }

        let entry = |(part, (kind, digest)): (String, _)| match part.is_empty() {
            true => Entry::new(owner.as_str(), kind, digest),
            false => Entry::new(format!("{owner}#{part}"), kind, digest),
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

fn entries_in(fresh: &Fresh) -> impl Iterator<Item = &Entry> {
    fresh.iter().flat_map(|(_, entries)| entries)
}
