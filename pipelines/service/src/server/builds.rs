//! Building for clients.

use std::sync::Arc;
use std::time::{Duration, Instant};

use alcedo_cas::Channel;
use alcedo_engine::{Delta, Engine, Progress, Project, Quality, Settings};
use alcedo_proto::v1;
use alcedo_proto::v1::build_event::Kind as Event;
use alcedo_proto::v1::build_request::Kind;
use alcedo_proto::v1::builds_server::Builds;
use futures::channel::{mpsc, oneshot};
use futures::future::select;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::{Request, Response, Status, Streaming};

use super::client_sources::ClientSources;
use super::{blocking, channel_named, status};
use crate::wire::Wire;

/// Each takes a thread.
const MAX_BUILDS: usize = 256;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

pub(super) struct Service {
    engine: Engine,
    default: Channel,
    slots: Arc<Semaphore>,
}

impl Service {
    pub(super) fn new(engine: Engine, default: Channel) -> Self {
        Self {
            engine,
            default,
            slots: Arc::new(Semaphore::new(MAX_BUILDS)),
        }
    }

    fn slot(&self) -> Result<OwnedSemaphorePermit, Status> {
        let full = |_| Status::resource_exhausted(format!("{MAX_BUILDS} builds are open already"));

        self.slots.clone().try_acquire_owned().map_err(full)
    }

    fn settings(&self, first: Option<v1::BuildRequest>) -> Result<Settings, Status> {
        let Some(Kind::Start(start)) = first.and_then(|request| request.kind) else {
            return Err(Status::invalid_argument("the first message must be Start"));
        };

        let channel = channel_named(&start.channel, &self.default)?;
        if channel.is_pin() {
            return Err(Status::invalid_argument("a build cannot move a pin"));
        }

        let mut settings = Settings::default();
        settings.channel = Some(channel);
        settings.quality = Quality::decode(start.quality).map_err(status)?;
        settings.target = start.target;
        settings.origin = start.origin;
        settings.keep_last_good = true;
        Ok(settings)
    }
}

#[tonic::async_trait]
impl Builds for Service {
    type BuildStream = BoxStream<'static, Result<v1::BuildEvent, Status>>;

    async fn build(
        &self,
        request: Request<Streaming<v1::BuildRequest>>,
    ) -> Result<Response<Self::BuildStream>, Status> {
        let mut requests = request.into_inner();
        let settings = self.settings(requests.message().await?)?;
        let slot = self.slot()?;

        let (events, outbox) = mpsc::unbounded();
        let (deltas, inbox) = mpsc::unbounded();
        let client = Arc::new(ClientSources::new(events));
        tokio::spawn(route(requests, deltas, client.clone()));

        // The response owns `open`, so the build is dropped as soon as nobody would hear of it.
        let (open, closed) = oneshot::channel::<()>();
        let project = Project::new(&self.engine, client.clone(), settings);
        std::thread::Builder::new()
            .name("alcedo-build".to_owned())
            .spawn(move || {
                futures::executor::block_on(select(
                    keep_built(project, inbox, client).boxed(),
                    closed,
                ));
                drop(slot);
            })?;

        let events = outbox.inspect(move |_| {
            let _held = &open;
        });
        Ok(Response::new(events.boxed()))
    }

    async fn build_files(
        &self,
        request: Request<v1::BuildFilesRequest>,
    ) -> Result<Response<v1::Report>, Status> {
        let (engine, slot) = (self.engine.clone(), self.slot()?);
        let files = request.into_inner().files.into_iter();

        blocking(move || {
            let files = files.map(|file| (file.path, file.content));
            let report = engine.build_files(files, Settings::default());
            drop(slot);

            Ok(Response::new(report.map_err(aborted)?.encode()))
        })
        .await
    }
}

/// Passes on the client's messages in order, so that a delta is never overtaken by a later answer.
async fn route(
    mut requests: Streaming<v1::BuildRequest>,
    deltas: mpsc::UnboundedSender<Delta>,
    client: Arc<ClientSources>,
) {
    let routing = async {
        while let Some(request) = requests.message().await? {
            match request.kind {
                Some(Kind::Delta(delta)) => {
                    let _ = deltas.unbounded_send(Delta::decode(delta).map_err(status)?);
                }
                Some(Kind::Resolved(answer)) => client.deliver(answer.id, Kind::Resolved(answer)),
                Some(Kind::Supplied(answer)) => client.deliver(answer.id, Kind::Supplied(answer)),
                _ => {}
            }
        }

        Ok(())
    };

    if let Err(status) = routing.await {
        client.fail(status);
    }
    client.hang_up();
}

async fn keep_built(
    project: Project,
    mut deltas: mpsc::UnboundedReceiver<Delta>,
    client: Arc<ClientSources>,
) {
    let (listener, mut next) = (client.clone(), Instant::now());
    let mut project = project.with_progress(move |progress: &Progress| {
        if Instant::now() >= next {
            next = Instant::now() + PROGRESS_INTERVAL;
            listener.send(Event::Progress(progress.encode()));
        }
    });

    while let Some(built) = project.next(&mut deltas).await {
        match built {
            Ok(report) => client.send(Event::Report(report.encode())),
            Err(error) => return client.fail(aborted(error)),
        }
    }
}

fn aborted(error: alcedo_engine::Error) -> Status {
    Status::aborted(error.to_string())
}
