//! The end of a build: its root, its report and its records.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::Project;
use super::names::Edits;
use super::saved::Facts;
use crate::{Diagnostic, Report, SourcePath};

impl Project {
    pub(super) fn update_root(&mut self) -> alcedo_cas::Result<Edits> {
        if self.config.is_err() {
            return Ok(Edits::default());
        }

        let _phase = self.context.phase("publish");
        let (cas, channel) = (self.context.engine.cas(), self.settings.channel.as_ref());
        let failed = self.ledger.failed().chain(self.unreadable.keys());
        let failed = BTreeSet::from_iter(failed.cloned());
        let (root, edits) = self.names.update(cas, &mut self.ledger, &failed, channel)?;

        self.root = Some(root);
        Ok(edits)
    }

    pub(super) fn conclude(&mut self, edits: Edits, start: Instant) -> Report {
        if self.refinery.is_empty() {
            self.context.drafts.lock().clear();
            self.context.tally.lock().refining = Default::default();
        }

        let report = self.report(edits, start.elapsed());

        // The root is published by now, and records are a cache, so their loss fails no build.
        if let Err(error) = self.save() {
            tracing::warn!("cannot save the build's records: {error}");
        }
        report
    }

    fn report(&self, edits: Edits, elapsed: Duration) -> Report {
        let built = std::mem::take(&mut self.context.tally.lock().urgent).built;

        let unreadable = self.unreadable.iter();
        let mut errors =
            Vec::from_iter(unreadable.map(|(at, why)| Diagnostic::new(at.clone(), why)));
        let mut warnings = self.listing_warnings.clone();
        warnings.extend(self.unused());
        for record in self.ledger.noisy() {
            errors.extend(record.failure.clone());
            warnings.extend(record.warnings.iter().cloned());
        }
        if let Err(wrong) = &self.config {
            (errors, warnings) = (vec![wrong.clone()], Vec::new());
        }

        Report {
            root: self.root,
            quality: self.names.quality(),
            built: built.len() as u64,
            cached: self.ledger.count_actions(built.iter()),
            assets: edits.set,
            removed: edits.removed,
            errors: Diagnostic::merged(errors),
            warnings: Diagnostic::merged(warnings),
            elapsed,
        }
    }

    /// Warns of each source that another should use, and none does.
    fn unused(&self) -> impl Iterator<Item = Diagnostic> {
        // A file that is built alone has no users, and one that fails may not have got as far.
        let troubled = BTreeSet::from_iter(self.ledger.failed().map(SourcePath::parent));
        let is_unused = move |path: &SourcePath| {
            self.listing.len() > 1
                && !self.ledger.is_used(path, false)
                && !troubled.contains(&path.parent())
        };

        let unused = (self.unused_warnings.iter()).filter(move |(path, _)| is_unused(path));
        unused.map(|(path, warning)| Diagnostic::new(path.clone(), warning))
    }

    fn save(&mut self) -> alcedo_cas::Result<()> {
        let (Some(channel), Some(root), Some(context), Ok(_)) = (
            &self.settings.channel,
            self.root,
            self.context_digest,
            &self.config,
        ) else {
            return Ok(());
        };

        let facts = Facts {
            origin: self.settings.origin.clone(),
            quality: self.settings.quality,
            target: self.settings.target.clone(),
            config: self.config_file.clone().map(|it| (it.source, it.prefix)),
            context,
            root,
        };

        let _phase = self.context.phase("save records");
        let (cas, ledger) = (self.context.engine.cas(), &mut self.ledger);
        let shelf = self.shelf.get_or_insert_default();
        shelf.save(cas, channel, facts, ledger.records(), ledger.unsaved.iter())?;

        ledger.unsaved.clear();
        Ok(())
    }
}
