//! The records of a project, indexed so that a change costs only what it reaches.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;

use alcedo_cas::Digest;

use super::record::Record;
use crate::{Reference, SourcePath};

/// For each key, the sources whose records mention it.
struct Mentions<K>(HashMap<K, BTreeSet<SourcePath>>);

impl<K> Default for Mentions<K> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<K: Clone + Eq + Hash> Mentions<K> {
    fn set(&mut self, key: &K, by: &SourcePath, present: bool) {
        let sources = self.0.entry(key.clone()).or_default();

        if present {
            sources.insert(by.clone());
        } else {
            sources.remove(by);
        }

        if sources.is_empty() {
            self.0.remove(key);
        }
    }

    fn of(&self, key: &K) -> impl Iterator<Item = &SourcePath> + use<'_, K> {
        self.0.get(key).into_iter().flatten()
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    records: BTreeMap<SourcePath, Record>,
    askers: Mentions<Reference>,
    users: Mentions<SourcePath>,
    sharers: Mentions<SourcePath>,
    actions: Mentions<Digest>,
    /// The sources that have a failure or a warning.
    noisy: BTreeSet<SourcePath>,
    /// The files whose names in the root may have changed, until they are taken.
    pub(super) renamed: BTreeSet<SourcePath>,
    /// The files that may have gained or lost their last user, until they are taken.
    pub(super) reused: BTreeSet<SourcePath>,
}

impl Ledger {
    pub(super) fn records(&self) -> &BTreeMap<SourcePath, Record> {
        &self.records
    }

    pub(super) fn insert(&mut self, path: SourcePath, record: Record) {
        self.remove(&path);
        self.index(&path, &record, true);
        self.records.insert(path, record);
    }

    pub(super) fn remove(&mut self, path: &SourcePath) -> Option<Record> {
        let record = self.records.remove(path)?;
        self.index(path, &record, false);

        Some(record)
    }

    /// The sources whose plans asked for `reference`.
    pub(super) fn askers(&self, reference: &Reference) -> Vec<SourcePath> {
        self.askers.of(reference).cloned().collect()
    }

    /// The sources whose plans asked for the action `key`, and the output that each was given.
    pub(super) fn outputs(&self, key: Digest) -> Vec<(SourcePath, Digest)> {
        let output = |path: &SourcePath| {
            let note = self.records[path].actions.iter().find(|it| it.key == key)?;
            Some((path.clone(), note.output))
        };

        self.actions.of(&key).filter_map(output).collect()
    }

    pub(super) fn references(&self) -> Vec<Reference> {
        self.askers.0.keys().cloned().collect()
    }

    /// Whether another source reads `path`, or has a last good version that counts and did.
    pub(super) fn is_used(&self, path: &SourcePath, keep_last_good: bool) -> bool {
        let last_good = self.sharers.of(path).filter(|_| keep_last_good);
        let mut users = self.users.of(path).chain(last_good);

        users.any(|user| user != path)
    }

    /// The records that name something after `owner`, other than its own, in order of path.
    pub(super) fn sharers(&self, owner: &SourcePath) -> impl Iterator<Item = &Record> {
        self.sharers.of(owner).map(|path| &self.records[path])
    }

    /// How many distinct actions the records hold that are not among `except`.
    pub(super) fn count_actions<'a>(&self, except: impl Iterator<Item = &'a Digest>) -> u64 {
        let held = except.filter(|key| self.actions.0.contains_key(key));

        (self.actions.0.len() - held.count()) as u64
    }

    pub(super) fn noisy(&self) -> impl Iterator<Item = &Record> {
        self.noisy.iter().map(|path| &self.records[path])
    }

    fn index(&mut self, path: &SourcePath, record: &Record, present: bool) {
        for (reference, _) in &record.lookups {
            self.askers.set(reference, path, present);
        }
        for used in record.uses() {
            self.users.set(used, path, present);
            self.reused.insert(used.clone());
        }
        for emit in &record.product.shared {
            self.sharers.set(&emit.owner, path, present);
            self.reused.insert(emit.owner.clone());
            self.renamed.insert(emit.owner.clone());
        }
        for action in &record.actions {
            self.actions.set(&action.key, path, present);
        }

        self.renamed.insert(path.clone());
        if present && (record.failure.is_some() || !record.warnings.is_empty()) {
            self.noisy.insert(path.clone());
        } else {
            self.noisy.remove(path);
        }
    }
}
