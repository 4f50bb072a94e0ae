//! Working out which sources a delta leaves out of date.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use alcedo_cas::Digest;

use super::Project;
use super::ledger::Ledger;
use super::record::Record;
use super::saved::Saved;
use crate::config::Config;
use crate::context::Context;
use crate::text::check_text_size;
use crate::{
    CONFIG_FILE, ConfigFile, Delta, Diagnostic, Error, Failure, Reference, Resolution, Result,
    Source, SourcePath, decode_text_or_warn,
};

impl Project {
    pub(super) async fn absorb(&mut self, delta: Delta) -> Result<()> {
        if delta.complete {
            return self.start_over(delta).await;
        }
        if !self.has_listing {
            return Err(Error::Aborted(
                "the first delta must be complete".to_owned(),
            ));
        }

        for path in &delta.removed {
            self.unreadable.remove(path);
            self.unlist(path);
        }
        for (path, why) in delta.unreadable {
            self.mark_unreadable(path, why);
        }

        for source in delta.changed {
            let path = source.path.clone();
            let is_new = self.listing.insert(path.clone(), source).is_none();

            self.unreadable.remove(&path);
            self.unused_warnings.extend(self.warning_if_unused(&path));
            self.invalidate(path, if is_new { NEW } else { CHANGED }.to_owned());
        }

        for reference in &delta.references {
            let mut askers = self.ledger.askers(reference);
            askers.extend(self.planner.askers(reference));
            askers.extend(self.refinery.askers(reference));

            for asker in askers {
                self.invalidate(asker, changed_reference(reference));
            }
        }

        Ok(())
    }

    /// Trusts nothing: checks every record against the listing, the sources and the store.
    async fn start_over(&mut self, delta: Delta) -> Result<()> {
        if self.shelf.is_none() {
            self.load_records();
        }
        let _phase = self.context.phase("check records");

        (self.has_listing, self.is_unchecked) = (true, true);
        self.planner.abort_all();
        self.refinery.abort_all();

        let listed = delta.changed.into_iter();
        self.listing = listed.map(|source| (source.path.clone(), source)).collect();
        self.unreadable = delta.unreadable.into_iter().collect();
        self.listing_warnings = delta.warnings;
        let listed = self.listing.keys();
        self.unused_warnings = listed.filter_map(|it| self.warning_if_unused(it)).collect();
        self.stale.clear();
        self.deferred.clear();
        self.names.distrust_pages();

        let unlisted = paired(self.ledger.records(), &self.listing).filter(|it| it.2.is_none());
        let gone = unlisted
            .map(|it| it.0)
            .filter(|path| !self.is_unreadable(path));
        for path in Vec::from_iter(gone.cloned()) {
            self.ledger.remove(&path);
        }

        self.config_file = delta.config;
        let Some(context) = self.configure().await? else {
            return Ok(());
        };

        self.check_records(self.context_digest == Some(context))
            .await?;
        (self.context_digest, self.is_unchecked) = (Some(context), false);
        self.is_foreign = false;
        Ok(())
    }

    /// Plans again whatever has lost data since it was checked, as to garbage collection.
    pub(super) async fn recover(&mut self) -> Result<()> {
        self.names.distrust_pages();

        self.check_records(true).await
    }

    /// Plans again whatever remembers the output of a result that has been purged.
    pub(super) fn check_purges(&mut self) -> Result<()> {
        for key in self.cas().purged()? {
            let notes = self.ledger.outputs(key);
            if notes.is_empty() {
                continue;
            }

            let current = self.cas().result(key)?.map(|result| result.output);
            for (path, remembered) in notes {
                if current != Some(remembered) {
                    self.invalidate(path, "one of its results was purged".to_owned());
                }
            }
        }

        Ok(())
    }

    async fn check_records(&mut self, same_context: bool) -> Result<()> {
        let references = self.ledger.references();
        let answers = self.context.sources.resolve(references.clone()).await?;
        let answers: HashMap<Reference, Resolution> = references.into_iter().zip(answers).collect();
        let lost = self.lost_blobs()?;

        let unrecorded = paired(&self.listing, self.ledger.records()).filter(|it| it.2.is_none());
        let mut stale = Vec::from_iter(unrecorded.map(|it| (it.0.clone(), NEW.to_owned())));
        let mut withdrawn = Vec::new();

        for (path, record, source) in paired(self.ledger.records(), &self.listing) {
            let product = &record.product;
            // A failed plan's last good version may have reused nodes, whose blobs it does not list.
            let is_whole =
                record.failure.is_none() && !product.blobs.iter().any(|blob| lost.contains(blob));

            let reason = source.and_then(|it| self.why_stale(it, record, &answers));
            let reason = reason.or_else(|| match (same_context, is_whole, product.is_draft) {
                (false, ..) => Some("the options, the quality or Alcedo itself changed".to_owned()),
                (_, false, _) => Some("some of its data was missing from the store".to_owned()),
                (.., true) => Some("its last result was a draft".to_owned()),
                _ => None,
            });
            let is_anothers = self.is_foreign && (reason.is_some() || source.is_none());
            stale.extend(reason.map(|reason| (path.clone(), reason)));

            // The last good version outlives its source, which no root keeps in the store.
            let is_unasked = product.is_draft && !self.settings.drafts;
            if is_anothers || is_unasked || !(is_whole || product.can_be_shown(self.cas())?) {
                withdrawn.push(path.clone());
            }
        }

        for path in withdrawn {
            self.withdraw(path);
        }
        for (path, reason) in stale {
            self.invalidate(path, reason);
        }
        Ok(())
    }

    fn why_stale(
        &self,
        source: &Source,
        record: &Record,
        answers: &HashMap<Reference, Resolution>,
    ) -> Option<String> {
        if source.digest != record.source {
            return Some(CHANGED.to_owned());
        }

        let mut lookups = record.lookups.iter();
        if let Some((reference, _)) = lookups.find(|(key, old)| answers.get(key) != Some(old)) {
            return Some(changed_reference(reference));
        }

        let engine = &self.context.engine;
        let mut tools = record.tools.iter();
        let current = |name: &str| engine.pipeline(name).map(|pipeline| pipeline.tools());
        if let Some((name, _)) = tools.find(|(name, old)| current(name).as_ref() != Some(old)) {
            return Some(format!("the tools of the {name} pipeline changed"));
        }

        let failed = record.failure.is_some();
        failed.then(|| "it failed the time before".to_owned())
    }

    fn lost_blobs(&mut self) -> Result<HashSet<Digest>> {
        let found = foldhash::HashSet::from_iter(std::mem::take(&mut self.found_blobs));
        let records = self.ledger.records().values();
        let blobs = records.flat_map(|record| &record.product.blobs).copied();
        let blobs = blobs.filter(|blob| !found.contains(blob));
        let blobs = Vec::from_iter(foldhash::HashSet::from_iter(blobs));

        Ok(HashSet::from_iter(self.cas().missing(&blobs)?))
    }

    fn load_records(&mut self) {
        let _phase = self.context.phase("load records");
        let channel = self.settings.channel.as_ref();
        let saved = channel.and_then(|channel| Saved::load(self.cas(), channel));
        let Some(Saved {
            facts,
            records,
            shelf,
        }) = saved
        else {
            self.shelf = Some(Default::default());
            return;
        };

        self.shelf = Some(shelf);
        self.context_digest = Some(facts.context);
        self.ledger = Ledger::of(records);
        self.is_foreign = facts.origin != self.settings.origin;

        // A root of one quality or target never borrows the last good asset of another.
        if facts.quality != self.settings.quality || facts.target != self.settings.target {
            for path in Vec::from_iter(self.ledger.records().keys().cloned()) {
                self.ledger.withdraw(&path);
            }
        }
    }

    /// Reads `alcedo.toml`, and returns the hash of all that every plan depends on. Returns `None`
    /// if the file is wrong: building without it would publish assets that nobody asked for.
    pub(super) async fn configure(&mut self) -> Result<Option<Digest>> {
        let file = self.config_file.as_ref();
        let path = file.map_or(CONFIG_FILE.into(), |file| file.source.path.clone());
        let prefix = file.map(|file| file.prefix.clone()).unwrap_or_default();
        let (engine, target) = (&self.context.engine, self.settings.target.as_deref());

        let mut unreadable = self.unreadable.iter();
        self.config = Err(Diagnostic::new(path.clone(), "it could not be fetched"));
        let unreadable = unreadable.find(|(path, _)| path.file_name() == CONFIG_FILE);
        let fits = check_text_size(file.map_or(0, |file| file.source.size));
        let text = match (unreadable, fits) {
            (Some((path, why)), _) => Err(Failure::new(why).in_file(path)),
            (None, Err(failure)) => Err(failure),
            (None, Ok(())) => {
                decode_text_or_warn(&read_config(&self.context, file).await?, |message| {
                    self.listing_warnings
                        .push(Diagnostic::new(path.clone(), message));
                })
            }
        };

        let parsed = text.and_then(|text| Config::parse(engine, &text, prefix.clone(), target));
        self.config = parsed
            .map(Arc::new)
            .map_err(|failure| Diagnostic::of(failure, &path));

        let pipelines = engine.pipelines().iter();
        let versions = pipelines.map(|one| (one.name(), one.version(), one.libraries()));
        let versions = Vec::from_iter(versions);
        let config = file.map(|file| (file.source.digest, prefix));
        let context = (
            env!("CARGO_PKG_VERSION"),
            versions,
            config,
            self.settings.quality,
            target,
        );

        let bytes = postcard::to_stdvec(&context).map_err(|why| Error::Aborted(why.to_string()))?;
        Ok(self.config.is_ok().then(|| Digest::of(&bytes)))
    }

    /// Keeps the record, and with it the last good assets, until the file can be read again.
    fn mark_unreadable(&mut self, path: SourcePath, why: String) {
        self.listing.remove(&path);
        self.validate(&path);
        self.abort(&path);
        if !self.settings.keep_last_good {
            self.ledger.remove(&path);
        }
        self.unreadable.insert(path, why);
    }

    fn warning_if_unused(&self, path: &SourcePath) -> Option<(SourcePath, String)> {
        let (pipeline, _) = self.context.engine.claimant(path)?;

        Some((path.clone(), pipeline.warning_if_unused(path)?))
    }

    fn is_unreadable(&self, path: &SourcePath) -> bool {
        self.settings.keep_last_good && self.unreadable.contains_key(path)
    }

    fn unlist(&mut self, path: &SourcePath) {
        self.listing.remove(path);
        self.unused_warnings.remove(path);
        self.validate(path);
        self.abort(path);
        self.ledger.remove(path);
    }
}

const NEW: &str = "it is new";
const CHANGED: &str = "its bytes changed";

/// Each entry of `left` with what `right` has at its path, in one pass over both.
fn paired<'a, L, R>(
    left: &'a BTreeMap<SourcePath, L>,
    right: &'a BTreeMap<SourcePath, R>,
) -> impl Iterator<Item = (&'a SourcePath, &'a L, Option<&'a R>)> {
    let mut right = right.iter().peekable();

    left.iter().map(move |(path, value)| {
        while right.next_if(|(other, _)| *other < path).is_some() {}
        let partner = right.next_if(|(other, _)| *other == path);

        (path, value, partner.map(|(_, partner)| partner))
    })
}

fn changed_reference(reference: &Reference) -> String {
    format!("`{}`, used by {}, changed", reference.text, reference.from)
}

async fn read_config(context: &Context, file: Option<&ConfigFile>) -> Result<Vec<u8>> {
    let Some(ConfigFile { source, .. }) = file else {
        return Ok(Vec::new());
    };

    let cas = context.engine.cas();
    match cas.get(source.digest) {
        Err(error) if error.lost_blob().is_some() => {
            context.sources.supply(source).await?;
            Ok(cas.get(source.digest)?)
        }
        read => Ok(read?),
    }
}
