//! The records of a project, indexed so that a change costs only what it reaches.

use std::collections::{BTreeMap, BTreeSet};

use alcedo_cas::Digest;

use super::mentions::Mentions;
use super::record::{Hints, Record};
use crate::{Reference, SourcePath};

#[derive(Default)]
pub(super) struct Ledger {
    records: BTreeMap<SourcePath, Record>,
    askers: Mentions<Reference>,
    users: Mentions<SourcePath>,
    sharers: Mentions<SourcePath>,
    reusers: Mentions<SourcePath>,
    actions: Mentions<Digest>,
    /// The sources that have a failure or a warning.
    noisy: BTreeSet<SourcePath>,
    /// The sources whose products hold a draft.
    drafts: BTreeSet<SourcePath>,
    /// The sources whose records differ from the stored ones, until they are taken.
    pub(super) unsaved: BTreeSet<SourcePath>,
    /// The files whose names in the root may have changed, with repeats, until they are taken.
    pub(super) renamed: Vec<SourcePath>,
    /// The files that may have gained or lost their last user, until they are taken.
    pub(super) reused: BTreeSet<SourcePath>,
    /// The sources that reuse a node which may have been replaced, until they are taken.
    pub(super) unconfirmed: BTreeSet<SourcePath>,
}

impl Ledger {
    /// Indexes records that have been read from the store.
    pub(super) fn of(records: BTreeMap<SourcePath, Record>) -> Self {
        let mut ledger = Self::default();
        ledger.actions.reserve(records.len());

        for (path, record) in &records {
            ledger.index(path, record, true);
        }
        Self { records, ..ledger }
    }

    pub(super) fn records(&self) -> &BTreeMap<SourcePath, Record> {
        &self.records
    }

    pub(super) fn insert(&mut self, path: SourcePath, record: Record) {
        self.remove(&path);
        self.index(&path, &record, true);
        self.unsaved.insert(path.clone());
        self.records.insert(path, record);
    }

    pub(super) fn remove(&mut self, path: &SourcePath) -> Option<Record> {
        let record = self.records.remove(path)?;
        self.index(path, &record, false);
        self.unsaved.insert(path.clone());

        Some(record)
    }

    /// Leaves `path` with no last good version to show.
    pub(super) fn withdraw(&mut self, path: &SourcePath) {
        if let Some(mut record) = self.remove(path) {
            record.product.withdraw();
            self.insert(path.clone(), record);
        }
    }

    pub(super) fn hints(&self, path: &SourcePath) -> Hints {
        let record = self.records.get(path);

        record
            .map(|it| it.product.hints.clone())
            .unwrap_or_default()
    }

    pub(super) fn drafts(&self) -> impl Iterator<Item = &Record> {
        self.drafts.iter().map(|path| &self.records[path])
    }

    /// The sources whose plans asked for `reference`.
    pub(super) fn askers(&self, reference: &Reference) -> Vec<SourcePath> {
        self.askers.of(reference).cloned().collect()
    }

    /// The sources whose plans took the node of `path`.
    pub(super) fn reusers(&self, path: &SourcePath) -> Vec<SourcePath> {
        self.reusers.of(path).cloned().collect()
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
        self.askers.keys().cloned().collect()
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
        let held = except.filter(|key| self.actions.has(key));

        (self.actions.keys().len() - held.count()) as u64
    }

    /// The sources whose last plans failed.
    pub(super) fn failed(&self) -> impl Iterator<Item = &SourcePath> {
        (self.noisy.iter()).filter(|path| self.records[*path].failure.is_some())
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
            self.renamed.push(emit.owner.clone());
        }
        for action in &record.actions {
            self.actions.set(&action.key, path, present);

            if let Some(source) = action.reused() {
                self.reusers.set(source, path, present);
                self.unconfirmed.insert(path.clone());
            }
        }
        self.unconfirmed.extend(self.reusers.of(path).cloned());

        self.renamed.push(path.clone());
        let is_noisy = record.failure.is_some() || !record.warnings.is_empty();
        let kinds = [
            (is_noisy, &mut self.noisy),
            (record.product.is_draft, &mut self.drafts),
        ];
        for (_, paths) in kinds.into_iter().filter(|(is_of_kind, _)| *is_of_kind) {
            match present {
                true => paths.insert(path.clone()),
                false => paths.remove(path),
            };
        }
    }
}
