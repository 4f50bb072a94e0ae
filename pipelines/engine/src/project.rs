//! One set of sources, kept built.

mod changes;
mod ledger;
mod mentions;
mod names;
mod planner;
mod receipt;
pub(crate) mod record;
mod refinery;
pub(crate) mod reuse;
mod rooting;
pub(crate) mod saved;
mod settling;

use std::collections::BTreeMap;
use std::sync::Arc;

use alcedo_cas::{Cas, Digest, Guard};
use futures::StreamExt;
use futures::stream::FusedStream;

use self::ledger::Ledger;
use self::names::Names;
use self::planner::Planner;
use self::refinery::Refinery;
use self::saved::Shelf;
use crate::config::Config;
use crate::context::Context;
use crate::{
    Claim, ConfigFile, Delta, Diagnostic, Engine, Progress, Report, Result, Settings, Source,
    SourcePath, Sources, Timeline,
};

/// Turns deltas into roots. The first delta must be complete.
pub struct Project {
    context: Arc<Context>,
    settings: Settings,
    config_file: Option<ConfigFile>,
    config: Result<Arc<Config>, Diagnostic>,
    /// The hash of all that every record in the ledger depends on.
    context_digest: Option<Digest>,

    has_listing: bool,
    listing: BTreeMap<SourcePath, Source>,
    listing_warnings: Vec<Diagnostic>,
    unreadable: BTreeMap<SourcePath, String>,
    /// The listed sources that another should use, and the warning if none does.
    unused_warnings: BTreeMap<SourcePath, String>,

    /// Whether the records have yet to be checked against the listing, and so are all stale.
    is_unchecked: bool,
    /// Whether the unchecked records are of sources elsewhere, which may be another project.
    is_foreign: bool,
    /// The sources to plan, and why.
    stale: BTreeMap<SourcePath, String>,
    /// Stale sources that are planned only if no other source turns out to use them.
    deferred: BTreeMap<SourcePath, String>,
    planner: Planner,
    refinery: Refinery,
    waiting: reuse::Waiting,
    /// Whether the last build ended in an error, after which only a delta starts another.
    has_failed: bool,

    ledger: Ledger,
    /// `None` until the stored records have been looked for.
    shelf: Option<Shelf>,
    /// Blobs that have just been found in the store, until the records are checked.
    found_blobs: Vec<Digest>,
    names: Names,
    root: Option<Digest>,
}

impl Project {
    /// A project whose files are in `sources`. It reads nothing until it is given a delta.
    pub fn new(engine: &Engine, sources: Arc<dyn Sources>, settings: Settings) -> Self {
        let context = Context {
            engine: engine.clone(),
            sources,
            quality: settings.quality,
            build: settings.id.clone(),
            tally: Default::default(),
            drafts: Default::default(),
            requests: Default::default(),
            timeline: Default::default(),
        };
        context.tally.lock().notice = engine.board.post(&settings);

        Self {
            context: Arc::new(context),
            config_file: None,
            config: Ok(Arc::default()),
            context_digest: None,
            has_listing: false,
            listing: BTreeMap::new(),
            listing_warnings: Vec::new(),
            unreadable: BTreeMap::new(),
            unused_warnings: BTreeMap::new(),
            is_unchecked: false,
            is_foreign: false,
            stale: BTreeMap::new(),
            deferred: BTreeMap::new(),
            planner: Planner::default(),
            refinery: Refinery::default(),
            waiting: Default::default(),
            has_failed: false,
            ledger: Ledger::default(),
            shelf: None,
            found_blobs: Vec::new(),
            names: Names::new(&settings),
            root: None,
            settings,
        }
    }

    /// Calls `listener` whenever an action starts to wait or ends, and when a source fails.
    #[must_use]
    pub fn with_progress(self, listener: impl FnMut(&Progress) + Send + 'static) -> Self {
        self.context.tally.lock().listener = Some(Box::new(listener));
        self
    }

    /// Adds the phases and actions of every build to `timeline`.
    #[must_use]
    pub fn with_timeline(self, timeline: Timeline) -> Self {
        let _ = self.context.timeline.set(timeline);
        self
    }

    /// Builds what one delta changed, and publishes the root.
    pub async fn build(&mut self, delta: Delta) -> Result<Report> {
        self.settle(Some(delta), &mut futures::stream::empty().fuse())
            .await
    }

    /// Waits for a delta, then builds and publishes. Deltas that come meanwhile join the build and
    /// abort the plans that they outdate, so the root is never older than the last of them.
    ///
    /// While the project [is refining](Self::is_refining), it also publishes without a delta.
    ///
    /// Returns `None` when `deltas` has ended. After an error, the next call tries again.
    pub async fn next(
        &mut self,
        deltas: &mut (impl FusedStream<Item = Delta> + Unpin),
    ) -> Option<Result<Report>> {
        let mut first = None;
        while first.is_none() && !self.is_refining() {
            first = Some(deltas.next().await?).filter(|delta| self.has_work_in(delta));
        }

        Some(self.settle(first, deltas).await)
    }

    /// Whether [`Self::next`] starts a build when it is given `delta`.
    pub fn has_work_in(&self, delta: &Delta) -> bool {
        !delta.is_empty() || self.has_failed || !self.has_listing
    }

    /// Whether the last root has [drafts](Settings::drafts) whose finals [`Self::next`] will make.
    pub fn is_refining(&self) -> bool {
        !self.refinery.is_empty() && !self.has_failed
    }

    fn cas(&self) -> &Cas {
        self.context.engine.cas()
    }

    /// Keeps garbage collection off what is about to be used. A store that is full or read-only may
    /// refuse, which risks a rebuild and no more: a root that is not whole is never published.
    fn lease(&self) -> Option<Guard> {
        self.cas().lease().ok()
    }

    /// Marks a source to be planned again, and drops any plan of it that is under way.
    fn invalidate(&mut self, path: SourcePath, reason: String) {
        self.abort(&path);
        self.invalidate_reusers(path.clone());
        if !self.listing.contains_key(&path) {
            return;
        }

        match self.context.engine.claimant(&path) {
            Some((_, Claim::UnlessUsed)) => self.deferred.entry(path).or_insert(reason),
            Some(_) => self.stale.entry(path).or_insert(reason),
            None => return,
        };
    }

    /// Takes a source off the lists of what to plan.
    fn validate(&mut self, path: &SourcePath) {
        self.stale.remove(path);
        self.deferred.remove(path);
    }

    fn abort(&mut self, path: &SourcePath) {
        self.planner.abort(path);
        self.refinery.abort(path);
        self.stop_waiting_for(path);
    }
}
