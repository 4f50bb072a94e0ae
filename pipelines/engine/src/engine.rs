//! The store, pipelines and threads that all projects of a process share.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use alcedo_cas::{ActionResult, Cas, Digest};
use futures::executor::block_on;

use crate::activity::Board;
use crate::scheduler::{Rank, Scheduler};
use crate::{
    Activity, Claim, Executor, Files, Folder, Limits, Order, Outcome, Pipeline, Project, Report,
    Result, Settings, SourcePath, Toolchain,
};

/// Runs pipelines' actions against one store. Clones share their threads and their work.
#[derive(Clone)]
pub struct Engine {
    cas: Cas,
    pipelines: Arc<[Arc<dyn Pipeline>]>,
    limits: Limits,
    scheduler: Arc<Scheduler>,
    /// Runs the finals of drafts, within limits of its own, so that no edit waits for one.
    background: Arc<OnceLock<Option<Arc<Scheduler>>>>,
    executor: Option<Arc<dyn Executor>>,
    uses_results: bool,
    pub(crate) board: Board,
}

impl Engine {
    /// Starts the threads. A file goes to the first of `pipelines` that claims it.
    pub fn new(cas: Cas, pipelines: Vec<Arc<dyn Pipeline>>, limits: Limits) -> Result<Self> {
        Ok(Self {
            scheduler: Arc::new(Scheduler::new(cas.clone(), limits, Rank::Foreground)?),
            background: Arc::default(),
            pipelines: pipelines.into(),
            executor: None,
            uses_results: true,
            board: Board::default(),
            limits,
            cas,
        })
    }

    /// Has `executor` run the actions. Plans are still made here.
    #[must_use]
    pub fn with_executor(mut self, executor: Arc<dyn Executor>) -> Self {
        self.executor = Some(executor);
        self
    }

    /// Has every action go to the executor, whether or not the store has its result.
    pub(crate) fn ignoring_results(mut self) -> Self {
        self.uses_results = false;
        self
    }

    /// The store.
    pub fn cas(&self) -> &Cas {
        &self.cas
    }

    /// What each of its projects that has a channel is doing, with the last 32 that have ended.
    pub fn activity(&self) -> Vec<Activity> {
        self.board.read()
    }

    /// Builds a folder or one file, reading every source. [`Folder::with_index`] avoids that.
    pub fn build_folder(&self, path: &Path, mut settings: Settings) -> Result<Report> {
        let folder = Arc::new(Folder::open(self, path)?);
        let delta = folder.scan()?;
        settings.channel.get_or_insert_with(|| folder.channel());

        block_on(Project::new(self, folder, settings).build(delta))
    }

    /// Builds files that are in memory, given as paths and their bytes.
    pub fn build_files<P: AsRef<str>, B: Into<Vec<u8>>>(
        &self,
        files: impl IntoIterator<Item = (P, B)>,
        settings: Settings,
    ) -> Result<Report> {
        let files = Arc::new(Files::new(&self.cas, files));
        let delta = files.scan();

        block_on(Project::new(self, files, settings).build(delta))
    }

    /// Runs an action on this engine's own threads and stores its result, whether or not there is
    /// one. An order for another toolchain is refused. Dropping the future withdraws the order.
    pub async fn execute(&self, order: Order) -> Outcome {
        let Toolchain {
            pipeline, version, ..
        } = &order.toolchain;

        match self.pipeline(pipeline) {
            Some(own) if Toolchain::of(own.as_ref()) == order.toolchain => {
                self.scheduler_of(&order).run(order, own.clone()).await
            }
            _ => Outcome::Aborted(format!(
                "this worker lacks version {version} of the {pipeline} pipeline, its tools or its libraries"
            )),
        }
    }

    fn scheduler_of(&self, order: &Order) -> &Arc<Scheduler> {
        let start = || Scheduler::new(self.cas.clone(), self.limits, Rank::Background);
        let background = || self.background.get_or_init(|| start().ok().map(Arc::new));

        let chosen = order.local.is_background.then(background);
        chosen.and_then(Option::as_ref).unwrap_or(&self.scheduler)
    }

    /// The stored result of an action, if there is one.
    pub(crate) async fn stored_result(
        &self,
        key: Digest,
        pipeline: &str,
    ) -> alcedo_cas::Result<Option<ActionResult>> {
        if !self.uses_results {
            return Ok(None);
        }

        let result = self.consult(move |cas| cas.result(key)).await?;

        if let Some(executor) = self.executor.as_ref().filter(|_| result.is_some()) {
            executor.note_hit(pipeline);
        }
        Ok(result)
    }

    /// Runs an action wherever this engine's actions run.
    pub(crate) async fn dispatch(&self, order: Order) -> Outcome {
        match &self.executor {
            Some(executor) => executor.execute(order).await,
            None => self.execute(order).await,
        }
    }

    /// Asks the store something. All plans share a thread, which must not wait for a network.
    pub(crate) async fn consult<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Cas) -> T + Send + 'static,
    ) -> T {
        if !self.cas.is_remote() {
            return question(&self.cas);
        }

        let cas = self.cas.clone();
        blocking::unblock(move || question(&cas)).await
    }

    /// Brings a blob that a plan may read into the cache before a remote store.
    pub(crate) async fn warm(&self, digest: Digest) {
        if self.cas.is_remote() {
            self.consult(move |cas| drop(cas.get(digest))).await;
        }
    }

    pub(crate) fn pipelines(&self) -> &[Arc<dyn Pipeline>] {
        &self.pipelines
    }

    pub(crate) fn pipeline(&self, name: &str) -> Option<&Arc<dyn Pipeline>> {
        self.pipelines.iter().find(|one| one.name() == name)
    }

    /// The pipeline that builds `path`, and on what terms.
    pub(crate) fn claimant(&self, path: &SourcePath) -> Option<(&Arc<dyn Pipeline>, Claim)> {
        self.pipelines
            .iter()
            .map(|pipeline| (pipeline, pipeline.claim(path)))
            .find(|(_, claim)| *claim != Claim::No)
    }
}
