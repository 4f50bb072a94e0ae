//! Sources on a disk.

mod bounds;
mod descent;
mod ignore_file;
mod index;
mod observe;
mod privacy;
mod resolve;
mod walk;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs::Metadata;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use alcedo_cas::Channel;
use async_trait::async_trait;
use parking_lot::Mutex;
use rayon::prelude::*;

use self::bounds::{Base, Bounds};
use self::ignore_file::IGNORE_FILE;
use self::index::Index;
use self::walk::Listed;
use crate::source::fold;
use crate::watch::Watches;
use crate::{
    CONFIG_FILE, ConfigFile, Delta, Diagnostic, Engine, Error, Reference, Resolution, Result,
    Source, SourcePath, Sources,
};

/// A folder, or one file in it. Nothing is ever written into it.
pub struct Folder {
    engine: Engine,
    base: Base,
    index: Index,
    /// The store's folder, which is no source even if it is inside the project.
    store: Option<PathBuf>,
    is_confined: AtomicBool,
    pub(crate) watches: OnceLock<Arc<Watches>>,
    /// Held while a delta is made and sent, so that no answer gets ahead of its delta.
    told: Mutex<Told>,
    seen: Mutex<resolve::Seen>,
}

/// What the project has been told.
#[derive(Default)]
struct Told {
    bounds: Arc<Bounds>,
    config: Option<Listed>,
    listing: BTreeMap<SourcePath, Listed>,
    answers: HashMap<Reference, Resolution>,
    /// The references, by the folded path that each spells.
    by_target: BTreeMap<String, BTreeSet<Reference>>,
}

impl Folder {
    /// Opens a folder, or the folder of one file. It lists the files that `engine` would build.
    pub fn open(engine: &Engine, path: &Path) -> Result<Self> {
        let base = Base::of(path)?;

        if let Some(file) = base
            .only
            .as_ref()
            .filter(|it| engine.claimant(it).is_none())
        {
            return Err(Error::Aborted(format!(
                "{file} is not a kind of file that Alcedo builds"
            )));
        }

        Ok(Self {
            engine: engine.clone(),
            base,
            index: Index::default(),
            store: None,
            is_confined: AtomicBool::new(false),
            watches: OnceLock::new(),
            told: Mutex::default(),
            seen: Mutex::default(),
        })
    }

    /// Remembers the files' digests between runs, in the local store at `store`.
    #[must_use]
    pub fn with_index(mut self, store: &Path) -> Self {
        self.index = Index::at(store.join("index").join(self.base.identity().to_string()));
        self.store = store.canonicalize().ok();
        self
    }

    /// The absolute path of what is being built.
    pub fn path(&self) -> PathBuf {
        self.base.path.clone()
    }

    /// The channel that stands for this path on this machine.
    pub fn channel(&self) -> Channel {
        self.base.channel()
    }

    /// The channel that stands for `path` on this machine.
    pub fn channel_of(path: &Path) -> Result<Channel> {
        Ok(Base::of(path)?.channel())
    }

    /// How many times a file's bytes have been read.
    pub fn files_read(&self) -> u64 {
        self.index.files_read.load(Ordering::Relaxed)
    }

    /// Lists every source, as a complete delta.
    pub fn scan(&self) -> Result<Delta> {
        self.scan_locked(&mut self.told.lock())
    }

    /// As [`Self::scan`], for a folder that is being watched: `send` gets the delta before the
    /// watcher can send a later one.
    pub fn rescan(&self, send: impl FnOnce(Delta)) -> Result<()> {
        let told = &mut self.told.lock();

        self.scan_locked(told).map(send)
    }

    /// Whether this version of a file is among those that the project has been told of. No other
    /// is handed over, whatever a server asks for.
    pub fn has_offered(&self, source: &Source) -> bool {
        let told = self.told.lock();
        let listed = Listed::Source(source.clone());
        let references = told.by_target.get(&fold(source.path.as_str()));

        let was_told = told.listing.get(&source.path) == Some(&listed)
            || told.config.as_ref() == Some(&listed)
            || (references.into_iter().flatten())
                .any(|it| told.answers[it].source() == Some(source));

        was_told
            && self
                .check_confinement(&self.base.real(&source.path))
                .is_ok()
    }

    /// Where each file is that the project has been told of, with whether another refers to it.
    pub fn files(&self) -> Vec<(PathBuf, bool)> {
        let told = self.told.lock();
        let listed = told.listing.keys().map(|path| (path, false));
        let found = told.answers.values().filter_map(Resolution::source);
        let config = told.bounds.top_path().join(CONFIG_FILE);

        let used = found.map(|source| &source.path).chain([&config]);
        let files = listed.chain(used.map(|path| (path, true)));
        Vec::from_iter(files.map(|(path, is_used)| (self.base.real(path), is_used)))
    }

    /// Writes the index now, rather than when the folder is dropped.
    pub fn save_index(&self) {
        if self.index.is_saved() {
            return;
        }

        let told = self.told.lock();
        let found = told.answers.values().filter_map(Resolution::source);
        let found: HashSet<&SourcePath> = found.map(|source| &source.path).collect();

        let is_live = |path: &SourcePath| {
            told.listing.contains_key(path)
                || found.contains(path)
                || path.file_name() == CONFIG_FILE
        };
        if let Err(error) = self.index.save(is_live) {
            tracing::warn!("cannot save the index of sources: {error}");
        }
    }

    /// Where the receipt of the last build is kept, if there is an index.
    pub(crate) fn receipt_file(&self) -> Option<PathBuf> {
        Some(self.index.file()?.with_extension("receipt"))
    }

    /// Whether a change at `path` could change a source or an answer.
    pub(crate) fn matters(&self, path: &SourcePath) -> bool {
        if self.engine.claimant(path).is_some() || is_rule(path) {
            return !path.file_name().starts_with('.') || is_rule(path);
        }

        let told = self.told.lock();
        within(&told.listing, path.as_str()).next().is_some()
            || within(&told.by_target, &fold(path.as_str()))
                .next()
                .is_some()
    }

    /// How many corrupt objects its store has come upon.
    pub(crate) fn damage_found(&self) -> u64 {
        self.engine.cas().damage_found()
    }

    /// Looks again at `paths` and all below them, and hands `send` what changed, if anything did.
    /// After an error, that is what it found until then.
    pub(crate) fn refresh(
        &self,
        paths: &BTreeSet<SourcePath>,
        send: impl FnOnce(Delta),
    ) -> Result<()> {
        let told = &mut *self.told.lock();
        let mut delta = Delta::default();
        let outcome = self.refresh_locked(told, paths, &mut delta);

        if !delta.is_empty() {
            send(delta);
        }
        outcome
    }

    fn refresh_locked(
        &self,
        told: &mut Told,
        paths: &BTreeSet<SourcePath>,
        delta: &mut Delta,
    ) -> Result<()> {
        *self.seen.lock() = Default::default();
        let bounds = self.base.locate()?;

        let may_reconfigure = paths.contains("") || paths.iter().any(is_rule);
        let mut starts_over =
            bounds != told.bounds || (may_reconfigure && self.read_config(&bounds)? != told.config);

        for path in paths {
            let path = if is_rule(path) { &path.parent() } else { path };
            starts_over = starts_over || !self.relist(told, path, delta)?;
            if !starts_over {
                self.reask(told, path, delta)?;
            }
        }

        if starts_over {
            *delta = self.scan_locked(told)?;
        }
        Ok(())
    }

    fn scan_locked(&self, told: &mut Told) -> Result<Delta> {
        *self.seen.lock() = Default::default();
        let bounds = self.base.locate()?;
        let config = self.read_config(&bounds)?;
        let listing = BTreeMap::from_iter(self.walk(&SourcePath::default())?);

        let mut delta = Delta {
            complete: true,
            ..Delta::default()
        };
        for (path, listed) in &listing {
            add(&mut delta, path, listed);
        }
        match &config {
            Some(Listed::Source(file)) => {
                delta.config = Some(ConfigFile::new(file.clone(), bounds.prefix()));
            }
            Some(other) => add(&mut delta, &bounds.top_path().join(CONFIG_FILE), other),
            None => {}
        }

        *told = Told {
            bounds,
            config,
            listing,
            ..Told::default()
        };
        Ok(delta)
    }

    fn read_config(&self, bounds: &Bounds) -> Result<Option<Listed>> {
        self.observe_surroundings(bounds);

        let path = bounds.top_path().join(CONFIG_FILE);
        let real = self.base.real(&path);

        Ok(match self.stat(&real, &path) {
            Err(error) if walk::is_gone(error.kind()) => None,
            Err(error) => Some(Listed::Unreadable(error.to_string())),
            Ok(metadata) => {
                let read = self.source(&path, &real, &metadata)?;
                Some(read.map_or_else(Listed::Unreadable, Listed::Source))
            }
        })
    }

    /// Returns false, and changes nothing, if a warning came or went. Only a complete delta has those.
    fn relist(&self, told: &mut Told, top: &SourcePath, delta: &mut Delta) -> Result<bool> {
        if top.climbs() > 0 {
            return Ok(true);
        }

        let now = BTreeMap::from_iter(self.walk(top)?);
        let is_warning = |(_, listed): &(_, &Listed)| matches!(listed, Listed::Warning(_));
        let warnings = within(&told.listing, top.as_str()).filter(is_warning);
        if !warnings.eq(now.iter().filter(is_warning)) {
            return Ok(false);
        }

        let before = within(&told.listing, top.as_str()).map(|(path, _)| path);
        let gone: Vec<_> = before
            .filter(|it| !now.contains_key(*it))
            .cloned()
            .collect();

        for path in gone {
            told.listing.remove(&path);
            delta.changed.retain(|source| source.path != path);
            delta.removed.push(path);
        }
        for (path, listed) in now {
            if told.listing.get(&path) != Some(&listed) {
                add(delta, &path, &listed);
                told.listing.insert(path, listed);
            }
        }

        Ok(true)
    }

    fn reask(&self, told: &mut Told, top: &SourcePath, delta: &mut Delta) -> Result<()> {
        let folded = fold(top.as_str());
        let asked = within(&told.by_target, &folded).flat_map(|(_, references)| references);

        for reference in asked {
            let answer = self.look_up(&told.bounds, reference)?;
            if told.answers.get(reference) != Some(&answer) {
                told.answers.insert(reference.clone(), answer);
                delta.references.push(reference.clone());
            }
        }

        Ok(())
    }

    fn source(
        &self,
        path: &SourcePath,
        real: &Path,
        metadata: &Metadata,
    ) -> Result<Result<Source, String>> {
        // Reading a pipe or a device might never end.
        if !metadata.is_file() {
            return Ok(Err("it is not a regular file".to_owned()));
        }

        if let Err(why) = self.check_confinement(real) {
            return Ok(Err(why));
        }

        self.index.source(self.engine.cas(), path, real, metadata)
    }
}

#[async_trait]
impl Sources for Folder {
    async fn resolve(&self, references: Vec<Reference>) -> Result<Vec<Resolution>> {
        let told = &mut *self.told.lock();

        let is_new = |reference: &&Reference| !told.answers.contains_key(*reference);
        let new: Vec<&Reference> = references.iter().filter(is_new).collect();
        let answers: Vec<Resolution> = new
            .par_iter()
            .with_min_len(16)
            .map(|reference| self.look_up(&told.bounds, reference))
            .collect::<Result<_>>()?;

        for (reference, answer) in new.into_iter().zip(answers) {
            if let Ok(target) = reference.target() {
                let key = fold(told.bounds.shortest(&target).as_str());
                let alike = told.by_target.entry(key).or_default();
                alike.insert(reference.clone());
            }

            told.answers.insert(reference.clone(), answer);
        }

        Ok(Vec::from_iter(
            references.iter().map(|it| told.answers[it].clone()),
        ))
    }

    async fn supply(&self, source: &Source) -> Result<bool> {
        if !self.has_offered(source) {
            return Ok(false);
        }

        let read = self
            .index
            .read(self.engine.cas(), &self.base.real(&source.path))?;
        Ok(read.is_ok_and(|(digest, _)| digest == source.digest))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.save_index();
    }
}

/// Whether the file says what to build, or how.
fn is_rule(path: &SourcePath) -> bool {
    [CONFIG_FILE, IGNORE_FILE].contains(&path.file_name())
}

fn add(delta: &mut Delta, path: &SourcePath, listed: &Listed) {
    match listed {
        Listed::Source(source) => delta.changed.push(source.clone()),
        Listed::Unreadable(why) => delta.unreadable.push((path.clone(), why.clone())),
        Listed::Warning(text) => delta.warnings.push(Diagnostic::new(path.clone(), text)),
    }
}

/// The entries of `map` whose keys are the path `top` or below it. The empty path holds all.
fn within<'a, K, V>(map: &'a BTreeMap<K, V>, top: &'a str) -> impl Iterator<Item = (&'a K, &'a V)>
where
    K: Ord + std::borrow::Borrow<str>,
{
    map.range::<str, _>((Bound::Included(top), Bound::Unbounded))
        .map_while(move |(key, value)| Some((key.borrow().strip_prefix(top)?, (key, value))))
        .filter(move |(rest, _)| top.is_empty() || rest.is_empty() || rest.starts_with('/'))
        .map(|(_, entry)| entry)
}
