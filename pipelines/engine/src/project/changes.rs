//! Working out which sources a delta leaves out of date.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use alcedo_cas::Digest;

use super::Project;
use super::record::{Product, Record, Saved};
use crate::config::Config;
use crate::plan::Context;
use crate::text::decode_and_warn;
use crate::{
    CONFIG_FILE, ConfigFile, Delta, Diagnostic, Error, Failure, Reference, Resolution, Result,
    SourcePath,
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
            self.invalidate(path, if is_new { NEW } else { CHANGED }.to_owned());
        }

        for reference in &delta.references {
            let mut askers = self.ledger.askers(reference);
            askers.extend(self.planner.askers(reference));

            for asker in askers {
                self.invalidate(asker, changed_reference(reference));
            }
        }

        Ok(())
    }

    /// Trusts nothing: checks every record against the listing, the sources and the store.
    async fn start_over(&mut self, delta: Delta) -> Result<()> {
        if !std::mem::replace(&mut self.has_listing, true) {
            self.load_records();
        }
        for path in self.planner.paths() {
            self.planner.abort(&path);
        }

        let listed = delta.changed.into_iter();
        self.listing = listed.map(|source| (source.path.clone(), source)).collect();
        self.unreadable = delta.unreadable.into_iter().collect();
        self.listing_warnings = delta.warnings;
        self.stale.clear();
        self.deferred.clear();
        self.names.distrust_pages();

        let recorded: Vec<SourcePath> = self.ledger.records().keys().cloned().collect();
        for path in recorded {
            if !self.listing.contains_key(&path) && !self.is_unreadable(&path) {
                self.ledger.remove(&path);
            }
        }

        // Until they are checked, all are stale, in case an error ends this early.
        for path in Vec::from_iter(self.listing.keys().cloned()) {
            self.invalidate(path, NEW.to_owned());
        }

        let Some(context) = self.configure(delta.config.as_ref()).await? else {
            return Ok(());
        };
        let same_context = self.context_digest.replace(context) == Some(context);

        self.check_records(same_context).await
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

        let mut verdicts = BTreeMap::new();
        for (path, record) in self.ledger.records() {
            let is_whole = !record.product.blobs.iter().any(|blob| lost.contains(blob));
            let reason = self.why_stale(path, record, &answers).or_else(|| {
                if !same_context {
                    return Some("the options, the quality or Alcedo itself changed".to_owned());
                }

                (!is_whole).then(|| "some of its data was missing from the store".to_owned())
            });

            // The last good version outlives its source, which no root keeps in the store.
            let can_be_shown = is_whole || record.product.can_be_shown(self.cas())?;
            verdicts.insert(path.clone(), (reason, can_be_shown));
        }

        for (path, (reason, can_be_shown)) in verdicts {
            if !can_be_shown && let Some(mut record) = self.ledger.remove(&path) {
                record.product = Product::default();
                self.ledger.insert(path.clone(), record);
            }

            self.validate(&path);
            if let Some(reason) = reason {
                self.invalidate(path, reason);
            }
        }

        Ok(())
    }

    fn why_stale(
        &self,
        path: &SourcePath,
        record: &Record,
        answers: &HashMap<Reference, Resolution>,
    ) -> Option<String> {
        if self.listing.get(path)?.digest != record.source {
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

    fn lost_blobs(&self) -> Result<HashSet<Digest>> {
        let records = self.ledger.records().values();
        let mut blobs: Vec<Digest> = records.flat_map(|one| one.product.blobs.clone()).collect();
        blobs.sort_unstable();
        blobs.dedup();

        Ok(HashSet::from_iter(self.cas().missing(&blobs)?))
    }

    fn load_records(&mut self) {
        let channel = self.settings.channel.as_ref();
        let Some(saved) = channel.and_then(|channel| Saved::load(self.cas(), channel)) else {
            return;
        };
        let same_kind =
            saved.quality == self.settings.quality && saved.target == self.settings.target;

        self.context_digest = Some(saved.context);
        self.saved_root = Some(saved.root);
        for (path, mut record) in saved.records {
            // A root of one quality or target never borrows the last good asset of another.
            if !same_kind {
                record.product = Product::default();
            }

            self.ledger.insert(path, record);
        }
    }

    /// Reads `alcedo.toml`, and returns the hash of all that every plan depends on. Returns `None`
    /// if the file is wrong: building without it would publish assets that nobody asked for.
    async fn configure(&mut self, file: Option<&ConfigFile>) -> Result<Option<Digest>> {
        let path = file.map_or(CONFIG_FILE.into(), |file| file.source.path.clone());
        let prefix = file.map(|file| file.prefix.clone()).unwrap_or_default();
        let (engine, target) = (&self.context.engine, self.settings.target.as_deref());

        let mut unreadable = self.unreadable.iter();
        self.config = Err(Diagnostic::new(path.clone(), "it could not be fetched"));
        let text = match unreadable.find(|(path, _)| path.file_name() == CONFIG_FILE) {
            Some((path, why)) => Err(Failure::new(why).in_file(path)),
            None => decode_and_warn(&read_config(&self.context, file).await?, |message| {
                self.listing_warnings
                    .push(Diagnostic::new(path.clone(), message));
            }),
        };

        let parsed = text.and_then(|text| Config::parse(engine, &text, prefix.clone(), target));
        self.config = parsed
            .map(Arc::new)
            .map_err(|failure| Diagnostic::of(failure, &path));

        let pipelines = engine.pipelines().iter();
        let versions: Vec<_> = pipelines.map(|one| (one.name(), one.version())).collect();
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
        self.planner.abort(&path);
        self.unreadable.insert(path, why);
    }

    fn is_unreadable(&self, path: &SourcePath) -> bool {
        self.settings.keep_last_good && self.unreadable.contains_key(path)
    }

    fn unlist(&mut self, path: &SourcePath) {
        self.listing.remove(path);
        self.validate(path);
        self.planner.abort(path);
        self.ledger.remove(path);
    }
}

const NEW: &str = "it is new";
const CHANGED: &str = "its bytes changed";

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
