//! The engine with every pipeline, and the ways in which commands have it build.

mod outcome;
mod watching;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use alcedo_cas::{Cas, Channel, Digest, Link, Pack, SizeLimit};
use alcedo_engine::{Engine, Folder, History, Limits, Pipeline, Project, Quality, Settings};
use alcedo_flags::{Age, WrongUsage};
use alcedo_service::Session;
use anyhow::{Context, Result, bail};

pub(crate) use self::outcome::Outcome;
pub(crate) use self::watching::Interim;
use crate::app::{App, parse_channel};
use crate::console;
use crate::outputs::Outputs;
use crate::site::SiteFlags;
use crate::trace::Trace;

const MAX_JOBS: u16 = 1024;

/// How to build.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct BuildFlags {
    /// How much time encoders may spend: draft or final
    #[arg(long, default_value_t)]
    pub(crate) quality: Quality,

    /// Build for this [target.NAME] of alcedo.toml
    #[arg(long, value_name = "NAME")]
    pub(crate) target: Option<String>,

    #[command(flatten)]
    pub(crate) jobs: Jobs,

    /// Build on the service at this address, such as http://127.0.0.1:7411
    #[arg(long, value_name = "URL")]
    pub(crate) server: Option<String>,

    /// Publish to this channel, where a source that fails keeps its last good version
    #[arg(long, value_name = "NAME", value_parser = parse_channel)]
    pub(crate) channel: Option<Channel>,

    /// Leave the built data on the service
    #[arg(long, requires = "server")]
    pub(crate) no_download: bool,

    /// When the service goes away, keep trying until this long has passed with no progress
    #[arg(
        long,
        env = "ALCEDO_PATIENCE",
        value_name = "AGE",
        default_value = "60s"
    )]
    patience: Age,

    /// Write the timeline of the latest build to this file, for ui.perfetto.dev
    #[arg(long, value_name = "FILE", conflicts_with = "server")]
    trace: Option<PathBuf>,
}

/// How to build after each save.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct WatchFlags {
    #[command(flatten)]
    pub(crate) build: BuildFlags,

    /// Wait for the final of a large texture, and publish no draft of it first
    #[arg(long)]
    no_drafts: bool,
}

impl BuildFlags {
    /// Where to look for a root that is named in place of a path.
    pub(crate) fn site(&self) -> SiteFlags {
        SiteFlags {
            server: self.server.clone(),
        }
    }
}

#[derive(clap::Args, Clone, Copy, Default)]
pub(crate) struct Jobs {
    /// How many threads to build on [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_JOBS.into()))]
    jobs: Option<u16>,
}

#[derive(Clone)]
pub(crate) struct Workshop {
    engine: Engine,
    store: PathBuf,
    size_limit: Option<SizeLimit>,
    outputs: Outputs,
}

impl Workshop {
    pub(crate) fn open(app: &App, jobs: Jobs) -> Result<Self> {
        Self::limited(app.cas()?, app, jobs)
    }

    /// As [`Self::open`], but no root waits for the disk before it is shown.
    pub(crate) fn for_watching(app: &App, jobs: Jobs) -> Result<Self> {
        Self::limited(app.cas()?.flushing_in_background(), app, jobs)
    }

    fn limited(cas: Cas, app: &App, jobs: Jobs) -> Result<Self> {
        Ok(Self {
            size_limit: app.size_limit()?,
            ..Self::on(cas, app, jobs)?
        })
    }

    /// A workshop on another store than the app's own.
    pub(crate) fn on(cas: Cas, app: &App, Jobs { jobs }: Jobs) -> Result<Self> {
        let jobs = jobs.and_then(|jobs| NonZeroUsize::new(jobs.into()));
        let limits = jobs.map_or_else(Limits::default, Limits::with_jobs);

        // Scanning and hashing run on this pool. It is an error only if it exists already.
        let _ = rayon::ThreadPoolBuilder::new()
            .num_threads(limits.jobs.get())
            .stack_size(16 << 20)
            .build_global();

        let store = app.store_folder()?;
        let engine = Engine::new(cas, pipelines(&store)?, limits)?;
        Ok(Self {
            engine,
            store,
            size_limit: None,
            outputs: app.outputs.clone(),
        })
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    pub(crate) fn cas(&self) -> &Cas {
        self.engine.cas()
    }

    /// Builds a folder or one file once.
    pub(crate) fn build(&self, path: &Path, flags: &BuildFlags) -> Result<Outcome> {
        let trace = flags.trace.as_deref().map(Trace::new);
        let folder = self.folder(path, flags)?;
        let mut settings = settings(&folder, flags);

        let outcome = match &flags.server {
            None => {
                settings.keep_last_good = flags.channel.is_some();
                let project = self.project(&folder, settings, trace.as_ref());
                let report = project.build_once(&folder)?;
                self.check_outputs(&folder, flags)?;

                // Freeing a large listing takes a while, which the process need not live to see.
                folder.save_index();
                rayon::spawn(move || drop(folder));
                Outcome::from(report)
            }
            Some(url) => {
                let session = self.session(url, &folder, &settings, flags)?;
                session.deltas().send(&folder.scan()?);

                // A build on a cluster may be long, so its errors are told as they come.
                let mut said = Vec::new();
                let report = session.with_patience(flags.patience.0).next(|progress| {
                    if let Some(error) = &progress.error {
                        outcome::say_once(error, &mut said);
                    }
                    console::show_progress(progress);
                });
                self.check_outputs(&folder, flags)?;
                Outcome::from(report?).having_said(said)
            }
        };

        console::hide_progress();
        trace.as_ref().map(Trace::write).transpose()?;
        if outcome.report.built > 0 || flags.server.is_some() {
            self.trim(outcome.report.root);
        }
        Ok(outcome)
    }

    /// Keeps the store within its size. `root` stays, and so does all that each channel was built
    /// from, without which its next build would read every source again.
    pub(crate) fn trim(&self, root: Option<Digest>) {
        let cas = self.cas();
        let spared = || {
            let channels = cas.refs().channels()?.into_iter();
            let builds = channels.filter_map(|channel| History::open(cas, &channel));
            let blobs = builds.flat_map(|build| Vec::from_iter(build.blobs().map(Link::Blob)));

            Ok(blobs.chain(root.map(Link::Node)).collect())
        };

        match self.size_limit.as_ref().map(|it| it.enforce(cas, spared)) {
            Some(Ok(Some(trimmed))) if trimmed.removed.bytes > 0 => console::say(format_args!(
                "removed the {} that were used longest ago, to keep the store within its size",
                console::size(trimmed.removed.bytes)
            )),
            Some(Err(error)) => console::say(format_args!(
                "warning: the store is over its size, and cannot be trimmed: {error}"
            )),
            _ => {}
        }
    }

    /// Fails if the command would overwrite a file that the build has read.
    fn check_outputs(&self, folder: &Folder, flags: &BuildFlags) -> Result<()> {
        let mut outputs = self.outputs.clone();
        flags.trace.iter().try_for_each(|file| outputs.add(file))?;

        match outputs.replaces_any() {
            true => outputs.check_sources(folder.files()),
            false => Ok(()),
        }
    }

    /// Builds the shaders that are embedded in the renderer, and returns their root.
    pub(crate) fn renderer_shaders(&self) -> Result<Digest> {
        let mut settings = Settings::default();
        settings.channel = Some(Pack::renderer_channel());
        settings.origin = "the renderer's own shaders".to_owned();

        let files = alcedo_runtime::SHADER_SOURCES.iter().copied();
        let report = self.engine.build_files(files, settings)?;

        if let Some(error) = report.errors.first() {
            bail!("cannot build the renderer's shaders: {error}");
        }
        report.root.context("the renderer's shaders gave no root")
    }

    fn folder(&self, path: &Path, flags: &BuildFlags) -> Result<Arc<Folder>> {
        if let Some(pin) = flags.channel.as_ref().filter(|channel| channel.is_pin()) {
            bail!(WrongUsage(format!(
                "{pin} is a pin, which no build can move"
            )));
        }

        let folder = Folder::open(&self.engine, path).map_err(|it| WrongUsage(it.to_string()))?;

        Ok(Arc::new(folder.with_index(&self.store)))
    }

    fn project(
        &self,
        folder: &Arc<Folder>,
        mut settings: Settings,
        trace: Option<&Trace>,
    ) -> Project {
        settings.channel.get_or_insert_with(|| folder.channel());
        let project = Project::new(&self.engine, folder.clone(), settings);
        let project = project.with_progress(console::show_progress);

        match trace {
            Some(trace) => project.with_timeline(trace.timeline.clone()),
            None => project,
        }
    }

    fn session(
        &self,
        url: &str,
        folder: &Arc<Folder>,
        settings: &Settings,
        flags: &BuildFlags,
    ) -> Result<Session> {
        let session = Session::start(url, folder.clone(), self.cas(), settings)?;

        Ok(match flags.no_download {
            true => session.without_download(),
            false => session,
        })
    }
}

pub(crate) fn pipelines(store: &Path) -> Result<Vec<Arc<dyn Pipeline>>> {
    alcedo_standard::pipelines(Some(store.join("index"))).context("cannot find this program's file")
}

fn settings(folder: &Folder, flags: &BuildFlags) -> Settings {
    let mut settings = Settings::default();
    settings.quality = flags.quality;
    settings.target = flags.target.clone();
    settings.channel = flags.channel.clone();
    settings.origin = folder.path().display().to_string();

    settings
}
