//! The client's side of a build on a service.

use std::collections::HashSet;
use std::sync::Arc;

use alcedo_cas::Cas;
use alcedo_engine::{Delta, Folder, Progress, Report, Settings, Source, Sources};
use alcedo_proto::v1::build_event::Kind as Event;
use alcedo_proto::v1::build_request::Kind;
use alcedo_proto::{Connection, Transfer, v1};
use futures::channel::mpsc;
use futures::{FutureExt, StreamExt};
use tokio::runtime::{Builder, Runtime};
use tonic::Streaming;

use crate::wire::Wire;
use crate::{Error, Result};

/// How many times one report may be held back because the service had lost some of its root.
const MAX_REPAIRS: usize = 8;

/// A report from a service, and what it took to get it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteReport {
    /// What the service built.
    pub report: Report,
    /// The bytes of sources sent since the last report.
    pub uploaded_bytes: u64,
    /// The bytes of built data received since the last report.
    pub downloaded_bytes: u64,
}

/// Queues deltas for a [`Session`], from any thread.
#[derive(Clone)]
pub struct DeltaSender(mpsc::UnboundedSender<v1::BuildRequest>);

impl DeltaSender {
    /// Queues a delta. The first must be complete.
    pub fn send(&self, delta: &Delta) {
        self.request(Kind::Delta(delta.encode()));
    }

    /// A call that has ended shows in [`Session::next`].
    fn request(&self, kind: Kind) {
        let _ = self.0.unbounded_send(v1::BuildRequest { kind: Some(kind) });
    }
}

/// One open build of a local folder on a service. Its methods block.
pub struct Session {
    call: Call,
    runtime: Runtime,
}

struct Call {
    connection: Connection,
    requests: DeltaSender,
    events: Streaming<v1::BuildEvent>,
    folder: Arc<Folder>,
    cas: Cas,
    transfer: Transfer,
    downloads: bool,
}

impl Session {
    /// Opens a build of `folder`, whose engine uses `cas`, on the service at `url`. The service
    /// always publishes, to its default channel if `settings` has none.
    pub fn start(url: &str, folder: Arc<Folder>, cas: &Cas, settings: &Settings) -> Result<Self> {
        let mut builder = Builder::new_multi_thread();
        let runtime = builder
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(Error::Thread)?;

        let (requests, outbox) = mpsc::unbounded();
        let requests = DeltaSender(requests);
        requests.request(Kind::Start(v1::Start {
            channel: settings
                .channel
                .as_ref()
                .map(ToString::to_string)
                .unwrap_or_default(),
            quality: settings.quality.encode(),
            target: settings.target.clone(),
            origin: settings.origin.clone(),
        }));

        let connection = runtime.block_on(Connection::open(url))?;
        let events = runtime.block_on(connection.builds().build(outbox));

        let call = Call {
            events: events.map_err(|it| connection.error(it))?.into_inner(),
            transfer: Transfer::new(&connection, cas),
            connection,
            requests,
            folder,
            cas: cas.clone(),
            downloads: true,
        };
        Ok(Self { call, runtime })
    }

    /// Leaves built data on the service. By default each root is copied to the local store.
    #[must_use]
    pub fn without_download(mut self) -> Self {
        self.call.downloads = false;
        self
    }

    /// Where to send the folder's deltas.
    pub fn deltas(&self) -> DeltaSender {
        self.call.requests.clone()
    }

    /// Answers the service until it has published a root. After an error, start a new session.
    pub fn next(&mut self, on_progress: impl FnMut(&Progress)) -> Result<RemoteReport> {
        let Self { call, runtime } = self;
        let uploaded = call.transfer.uploaded_bytes();
        let downloaded = call.transfer.downloaded_bytes();

        let report = runtime.block_on(call.next_report(on_progress))?;
        Ok(RemoteReport {
            report,
            uploaded_bytes: call.transfer.uploaded_bytes() - uploaded,
            downloaded_bytes: call.transfer.downloaded_bytes() - downloaded,
        })
    }
}

impl Call {
    async fn next_report(&mut self, mut on_progress: impl FnMut(&Progress)) -> Result<Report> {
        let mut wanted = Vec::new();
        let (mut earlier, mut repairs) = (None, 0);

        loop {
            // Requests for sources are gathered while more keep coming, and met together.
            let event = match self.events.next().now_or_never() {
                Some(event) => event,
                None => {
                    self.supply(std::mem::take(&mut wanted)).await?;
                    self.events.next().await
                }
            };
            let event = event.ok_or_else(|| self.connection.closed())?;

            match event.map_err(|status| self.connection.error(status))?.kind {
                Some(Event::Resolve(v1::Resolve { id, references })) => {
                    let resolutions = self
                        .folder
                        .resolve(Wire::decode(references)?)
                        .await?
                        .encode();
                    self.requests
                        .request(Kind::Resolved(v1::Resolved { id, resolutions }));
                }
                Some(Event::Supply(v1::Supply { id, source })) => {
                    wanted.push((id, Source::decode(source.unwrap_or_default())?));
                }
                Some(Event::Progress(progress)) => on_progress(&Progress::decode(progress)?),
                Some(Event::Report(report)) => {
                    let report = merge(earlier.take(), Report::decode(report)?);

                    match self.download(&report).await {
                        // The service found a blob corrupt and dropped it. A full check remakes it.
                        Err(alcedo_proto::Error::Lost(_)) if repairs < MAX_REPAIRS => {
                            self.folder.rescan(|delta| self.requests.send(&delta))?;
                            (earlier, repairs) = (Some(report), repairs + 1);
                        }
                        downloaded => return Ok(downloaded.map(|()| report)?),
                    }
                }
                _ => {}
            }
        }
    }

    async fn supply(&mut self, wanted: Vec<(u64, Source)>) -> Result<()> {
        let mut answers = Vec::new();
        let mut blobs = Vec::new();

        for (id, source) in wanted {
            let uploaded = self.folder.has_offered(&source)
                && (self.cas.has(source.digest)? || self.folder.supply(&source).await?);

            blobs.extend(uploaded.then_some(source.digest));
            answers.push(v1::Supplied { id, uploaded });
        }

        self.transfer.upload(&blobs).await?;
        for answer in answers {
            self.requests.request(Kind::Supplied(answer));
        }
        Ok(())
    }

    async fn download(&mut self, report: &Report) -> Result<(), alcedo_proto::Error> {
        match report.root.filter(|_| self.downloads) {
            Some(root) => self.transfer.download(root).await,
            None => Ok(()),
        }
    }
}

/// One report for two builds in a row.
fn merge(earlier: Option<Report>, mut later: Report) -> Report {
    let Some(mut earlier) = earlier else {
        return later;
    };

    let named = later.assets.iter().map(|asset| &asset.name);
    let named: HashSet<_> = named.chain(&later.removed).cloned().collect();
    earlier.assets.retain(|asset| !named.contains(&asset.name));
    earlier.removed.retain(|name| !named.contains(name));

    later.assets.extend(earlier.assets);
    later.assets.sort_by(|a, b| a.name.cmp(&b.name));
    later.removed.extend(earlier.removed);
    later.built += earlier.built;
    later.cached = later.cached.saturating_sub(earlier.built);
    later.elapsed += earlier.elapsed;
    later
}
