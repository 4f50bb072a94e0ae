//! Where roots come from, and the threads that build and load them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use alcedo_cas::{Channel, Root};
use alcedo_engine::{Diagnostic, Quality};
use alcedo_proto::Credentials;
use alcedo_runtime::assets::{Error as AssetError, build_files};
use alcedo_runtime::renderer::{self, Reloader, Update};
use alcedo_runtime::{AssetClient, Loader, SHADER_SOURCES, Snapshot, World};
use alcedo_service::{ChannelStatus, Remote};
use anyhow::Result;
use futures::channel::oneshot;
use winit::event_loop::EventLoopProxy;

use super::scene::Outline;
use crate::console;
use crate::workshop::{BuildFlags, Interim, Outcome, WatchFlags, Workshop};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// How often a service is asked how the builds of the channel on show are doing.
const STATUS_INTERVAL: Duration = Duration::from_millis(500);

/// What other threads tell the window. A number says which of the projects opened so far it is about.
pub(super) enum Event {
    Project(u32, News),
    Shaders(News),
    Loaded(u32, Result<World, renderer::Error>),
    Outlined(u32, Box<Outline>),
    DevicesChanged,
}

/// What a feed has to say.
pub(super) enum News {
    /// The actions that have ended, of those that are known.
    Progress(u64, u64),
    Built(Box<Built>),
    /// What the service that it follows says of its builds, or why it says nothing.
    Service(Result<ChannelStatus, String>),
    /// It goes on trying.
    Trouble(String),
    /// It could not start.
    Failed(anyhow::Error),
}

#[derive(Default)]
pub(super) struct Built {
    pub(super) root: Option<Snapshot>,
    pub(super) errors: Vec<Diagnostic>,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) is_draft: bool,
    /// How long it took, if that is known here.
    pub(super) elapsed: Option<Duration>,
}

type Tell = Arc<dyn Fn(News) + Send + Sync>;
type Stop = oneshot::Receiver<()>;

/// A source of roots that has yet to start.
pub(super) struct Feed {
    /// The folder that its names start from, if it is on this machine.
    folder: Option<PathBuf>,
    run: Box<dyn FnOnce(Tell, Stop) -> Result<()> + Send>,
}

impl Feed {
    pub(super) fn watching(workshop: &Workshop, path: &Path, flags: &WatchFlags) -> Result<Self> {
        let (watch, workshop) = (workshop.watch(path, flags)?, workshop.clone());

        let path = std::path::absolute(path)?;
        let folder = if path.is_dir() {
            Some(&*path)
        } else {
            path.parent()
        };

        Ok(Self {
            folder: folder.map(Path::to_owned),
            run: Box::new(move |tell, stop| {
                let watch = watch.with_listener(listener(tell.clone())).until(stop);
                watch.run(|outcome| tell(news(&workshop, outcome)))
            }),
        })
    }

    pub(super) fn following(workshop: &Workshop, flags: &BuildFlags) -> Result<Self> {
        let url = flags.server.as_deref().unwrap_or_default();
        let channel = flags.channel.clone().unwrap_or_default();
        let client = AssetClient::connect(url, channel.clone(), workshop.cas().clone())?;
        let remote = Remote::open(url, Credentials::from_env()?)?;
        console::say(format_args!("following channel {channel} of {url}"));

        let workshop = workshop.clone();
        Ok(Self::elsewhere(move |tell, mut stop| {
            // A slow answer must not hold up a root.
            let reporter = Self::reporting(remote, channel);
            let _reporting = reporter.start({
                let tell = tell.clone();
                move |news| tell(news)
            });

            while stop.try_recv().is_ok() {
                if let Some(root) = client.next(Duration::from_secs(1)) {
                    tell(ready(root.clone()));
                    workshop.trim(Some(root.root()));
                }
            }
            Ok(())
        }))
    }

    /// Brings no root, only each change in how a channel's builds are doing.
    fn reporting(remote: Remote, channel: Channel) -> Self {
        Self::elsewhere(move |tell, mut stop| {
            let mut told = Ok(ChannelStatus::default());

            while stop.try_recv().is_ok() {
                let status = remote.status(&channel).map_err(|it| it.to_string());
                if status != told {
                    let known = told.map(|it| it.errors).unwrap_or_default();
                    let errors = status.iter().flat_map(|it| &it.errors);
                    for error in errors.filter(|it| !known.contains(it)) {
                        console::say(format_args!("error: {error}"));
                    }

                    tell(News::Service(status.clone()));
                    told = status;
                }
                std::thread::sleep(STATUS_INTERVAL);
            }
            Ok(())
        })
    }

    /// With a service, it compiles them, so this machine needs no compiler. A token that may only
    /// read cannot ask for that.
    pub(super) fn embedded_shaders(workshop: &Workshop, server: Option<String>) -> Self {
        let workshop = workshop.clone();

        Self::elsewhere(move |tell, _| {
            let root = match server.map(|url| build_files(&url, SHADER_SOURCES, workshop.cas())) {
                None | Some(Err(AssetError::Service(alcedo_proto::Error::Denied(_)))) => {
                    Snapshot::open(workshop.cas(), workshop.renderer_shaders()?)?
                }
                Some(built) => built?,
            };

            tell(ready(root));
            Ok(())
        })
    }

    fn elsewhere(run: impl FnOnce(Tell, Stop) -> Result<()> + Send + 'static) -> Self {
        Self {
            folder: None,
            run: Box::new(run),
        }
    }

    /// Runs it on a thread, until the sender is dropped.
    fn start(self, tell: impl Fn(News) + Send + Sync + 'static) -> oneshot::Sender<()> {
        let (tell, (keep, stop)) = (Arc::new(tell), oneshot::channel());

        std::thread::spawn(move || {
            if let Err(error) = (self.run)(tell.clone(), stop) {
                tell(News::Failed(error));
            }
        });
        keep
    }
}

fn ready(root: Snapshot) -> News {
    let node = root.node::<Root>(root.root());

    News::Built(Box::new(Built {
        is_draft: node.is_ok_and(|it| it.is_interim()),
        root: Some(root),
        ..Built::default()
    }))
}

fn news(workshop: &Workshop, outcome: Outcome) -> News {
    outcome.say_diagnostics();
    console::say(outcome.summary());

    let report = outcome.report;
    let root = report.root.map(|it| Snapshot::open(workshop.cas(), it));

    match root.transpose() {
        Ok(root) => News::Built(Box::new(Built {
            root,
            errors: report.errors,
            warnings: report.warnings,
            is_draft: report.quality == Quality::Draft,
            elapsed: Some(report.elapsed),
        })),
        Err(error) => {
            console::say(format_args!("error: {error}"));
            News::Trouble(error.to_string())
        }
    }
}

/// Passes on progress no more often than a person can read it.
fn listener(tell: Tell) -> impl Fn(Interim<'_>) + Send + Sync {
    let told = Mutex::new(None::<Instant>);

    move |interim| match (interim, told.lock()) {
        (Interim::Trouble(text), _) => tell(News::Trouble(text.to_owned())),
        (Interim::Progress(it), Ok(mut told))
            if told.is_none_or(|at| at.elapsed() > PROGRESS_INTERVAL) =>
        {
            *told = Some(Instant::now());
            tell(News::Progress(it.done, it.total));
        }
        _ => {}
    }
}

/// The feeds that are running, and the loader of their roots.
pub(super) struct Feeds {
    workshop: Workshop,
    events: EventLoopProxy<Event>,
    project: Project,
    _shaders: oneshot::Sender<()>,
}

struct Project {
    number: u32,
    folder: Option<PathBuf>,
    reloader: Reloader,
    _feed: oneshot::Sender<()>,
}

impl Project {
    fn start(number: u32, feed: Feed, loader: Loader, events: &EventLoopProxy<Event>) -> Self {
        Self {
            number,
            folder: feed.folder.clone(),
            reloader: Reloader::spawn(loader, sender(events, move |it| Event::Loaded(number, it))),
            _feed: feed.start(sender(events, move |it| Event::Project(number, it))),
        }
    }
}

impl Feeds {
    pub(super) fn start(
        workshop: Workshop,
        loader: Loader,
        [project, shaders]: [Feed; 2],
        events: EventLoopProxy<Event>,
    ) -> Self {
        Self {
            project: Project::start(0, project, loader, &events),
            _shaders: shaders.start(sender(&events, Event::Shaders)),
            workshop,
            events,
        }
    }

    /// Builds another folder or file in place of the project. It does so on this machine and to no
    /// channel, whatever the flags said of the first.
    pub(super) fn open(&mut self, path: &Path, loader: Loader) -> Result<()> {
        let feed = Feed::watching(&self.workshop, path, &WatchFlags::default())?;

        self.project = Project::start(self.project.number + 1, feed, loader, &self.events);
        Ok(())
    }

    pub(super) fn workshop(&self) -> &Workshop {
        &self.workshop
    }

    pub(super) fn number(&self) -> u32 {
        self.project.number
    }

    pub(super) fn folder(&self) -> Option<&Path> {
        self.project.folder.as_deref()
    }

    pub(super) fn offer(&self, update: Update) {
        self.project.reloader.offer(update);
    }

    /// Lists what is in a world on a thread, since that takes time in proportion to the project.
    pub(super) fn outline(&self, world: &World) {
        let (cas, number) = (self.workshop.cas().clone(), self.number());
        let (root, scene) = (world.root(), world.scene().to_owned());
        let send = sender(&self.events, move |it| Event::Outlined(number, it));

        std::thread::spawn(move || send(Box::new(Outline::new(&cas, root, scene))));
    }
}

fn sender<T, F>(events: &EventLoopProxy<Event>, wrap: F) -> impl Fn(T) + Send + Sync + use<T, F>
where
    F: Fn(T) -> Event + Send + Sync,
{
    let events = events.clone();

    // Sending fails only once the window has closed.
    move |value| drop(events.send_event(wrap(value)))
}
