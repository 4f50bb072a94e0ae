//! Building for clients.

use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use alcedo_engine::{Delta, Engine, Progress, Project, Quality, Report, Settings};
use alcedo_proto::v1;
use alcedo_proto::v1::build_event::Kind as Event;
use alcedo_proto::v1::build_request::Kind;
use alcedo_proto::v1::builds_server::Builds;
use futures::channel::{mpsc, oneshot};
use futures::future::select;
use futures::{FutureExt, StreamExt};
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use super::client_sources::ClientSources;
use super::metrics::Presence;
use super::shared::{Shared, blocking, going_away, status};
use crate::build_id;
use crate::tokens::Caller;
use crate::wire::Wire;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// How long a client may hold a place without saying what it wants.
const START_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Service(Arc<Shared>, Engine);

impl Service {
    pub(super) fn new(shared: &Arc<Shared>, engine: Engine) -> Self {
        Self(shared.clone(), engine)
    }

    fn settings(&self, first: Option<v1::BuildRequest>) -> Result<Settings, Status> {
        let Some(Kind::Start(start)) = first.and_then(|request| request.kind) else {
            return Err(Status::invalid_argument("the first message must be Start"));
        };

        let channel = self.0.channel_named(&start.channel)?;
        if channel.is_pin() {
            return Err(Status::invalid_argument("a build cannot move a pin"));
        }

        let mut settings = Settings::default();
        settings.id = build_id::check(start.build_id).map_err(status)?;
        settings.channel = Some(channel);
        settings.quality = Quality::decode(start.quality).map_err(status)?;
        settings.target = start.target;
        // Sources of unknown origin may be any project's, and so borrow no last good assets.
        settings.origin = match start.origin.is_empty() {
            true => format!("build {}", settings.id),
            false => start.origin,
        };
        settings.keep_last_good = true;
        settings.drafts = start.drafts;
        Ok(settings)
    }
}

#[tonic::async_trait]
impl Builds for Service {
    async fn build(
        &self,
        request: Request<Streaming<v1::BuildRequest>>,
    ) -> Result<Response<BoxStream<v1::BuildEvent>>, Status> {
        let (by, mut requests) = (Caller::name_in(&request), request.into_inner());
        let first = tokio::time::timeout(START_TIMEOUT, requests.message()).await;
        let settings = self.settings(first.unwrap_or(Ok(None))?)?;

        let (id, channel) = (settings.id.clone(), settings.channel.as_ref());
        let channel = channel.map(tracing::field::display);
        tracing::info!(build = id, %by, channel, "build opened");

        let (events, outbox) = mpsc::unbounded();
        let (deltas, inbox) = mpsc::unbounded();
        let client = Arc::new(ClientSources::new(&self.0, events));
        tokio::spawn(route(requests, deltas, client.clone()));

        // The response owns `open`, so the build is dropped as soon as nobody would hear of it.
        let (open, closed) = oneshot::channel::<()>();
        let project = Project::new(&self.1, client.clone(), settings);
        let building = keep_built(self.0.clone(), id, project, inbox, client);
        std::thread::Builder::new()
            .name("alcedo-build".to_owned())
            .spawn(|| {
                drop(futures::executor::block_on(select(
                    building.boxed(),
                    closed,
                )))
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
        let (shared, files) = (self.0.clone(), request.into_inner().files);
        let size = files.iter().map(|file| file.content.len() as u64).sum();
        shared.check_upload(size)?;

        let (id, mut settings) = (build_id::new(), Settings::default());
        settings.id = id.clone();

        let engine = self.1.clone();
        blocking(move || {
            let files = files.into_iter().map(|file| (file.path, file.content));
            let built = engine.build_files(files, settings);

            Ok(Response::new(conclude(&shared, &id, built)?))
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
                    let delta = client.screen(Delta::decode(delta).map_err(status)?);
                    let _ = deltas.unbounded_send(delta);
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
    shared: Arc<Shared>,
    id: String,
    project: Project,
    deltas: mpsc::UnboundedReceiver<Delta>,
    client: Arc<ClientSources>,
) {
    let _counted = Presence::new(&shared.metrics.open_builds);

    let (listener, mut next) = (client.clone(), Instant::now());
    let mut project = project.with_progress(move |progress: &Progress| {
        if Instant::now() >= next || progress.error.is_some() {
            next = Instant::now() + PROGRESS_INTERVAL;
            listener.send(Event::Progress(progress.encode()));
        }
    });

    // A build that is under way when the server starts to stop goes on to its end. It keeps taking
    // deltas, without which its root could mix two moments of the folder.
    let mut deltas = deltas.peekable();
    loop {
        let change = Pin::new(&mut deltas).peek();
        let has_work = tokio::select! {
            biased;
            () = shared.stopping() => return client.fail(going_away()),
            delta = change => delta.is_none_or(|delta| project.has_work_in(delta)),
            () = async {}, if project.is_refining() => true,
        };
        if !has_work {
            deltas.next().await;
            continue;
        }

        match project
            .next(&mut deltas)
            .await
            .map(|it| conclude(&shared, &id, it))
        {
            Some(Ok(report)) => client.send(Event::Report(report)),
            Some(Err(status)) => return client.fail(status),
            None => return,
        }
    }
}

/// Counts and logs the end of a build.
fn conclude(
    shared: &Shared,
    build: &str,
    built: alcedo_engine::Result<Report>,
) -> Result<v1::Report, Status> {
    shared.metrics.count_build(built.as_ref().ok());

    match built {
        Ok(report) => {
            tracing::info!(
                build,
                root = report.root.map(tracing::field::display),
                built = report.built,
                cached = report.cached,
                errors = report.errors.len(),
                seconds = report.elapsed.as_secs_f64(),
                "build ended"
            );
            Ok(report.encode())
        }
        Err(error) => {
            tracing::warn!(build, %error, "build aborted");

            Err(match error {
                alcedo_engine::Error::Store(alcedo_cas::Error::Unavailable(why)) => {
                    Status::unavailable(why)
                }
                error => Status::aborted(error.to_string()),
            })
        }
    }
}
