//! The store, pipelines and threads that all projects of a process share.

use std::path::Path;
use std::sync::Arc;

use alcedo_cas::Cas;
use futures::executor::block_on;

use crate::scheduler::Scheduler;
use crate::{
    Claim, Files, Folder, Limits, Pipeline, Project, Report, Result, Settings, SourcePath,
};

/// Runs pipelines' actions against one store. Clones share their threads and their work.
#[derive(Clone)]
pub struct Engine {
    cas: Cas,
    pipelines: Arc<[Arc<dyn Pipeline>]>,
    pub(crate) scheduler: Arc<Scheduler>,
}

impl Engine {
    /// Starts the threads. A file goes to the first of `pipelines` that claims it.
    pub fn new(cas: Cas, pipelines: Vec<Arc<dyn Pipeline>>, limits: Limits) -> Result<Self> {
        Ok(Self {
            scheduler: Arc::new(Scheduler::new(cas.clone(), limits)?),
            pipelines: pipelines.into(),
            cas,
        })
    }

    /// The store.
    pub fn cas(&self) -> &Cas {
        &self.cas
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
