//! The client's side of a build on a service.

mod call;

use std::sync::Arc;
use std::time::{Duration, Instant};

use alcedo_cas::Cas;
use alcedo_engine::{Delta, Folder, Progress, Report, Settings};
use alcedo_proto::v1::build_request::Kind;
use alcedo_proto::{Credentials, v1};
use parking_lot::Mutex;
use tokio::runtime::Runtime;

use self::call::{Call, Requests};
use crate::remote::client_runtime;
use crate::wire::Wire;
use crate::{Result, build_id};

/// The pause before reconnecting doubles from the first of these to the second.
const PAUSES: (Duration, Duration) = (Duration::from_millis(50), Duration::from_secs(2));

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
    /// What the logs of the service and its workers call this build.
    pub build_id: String,
}

/// Queues deltas for a [`Session`], from any thread.
#[derive(Clone)]
pub struct DeltaSender(Arc<Mutex<Requests>>);

impl DeltaSender {
    /// Queues a delta. The first must be complete.
    pub fn send(&self, delta: &Delta) {
        self.0.lock().send(Kind::Delta(delta.encode()));
    }
}

/// One open build of a local folder on a service. Its methods block.
pub struct Session {
    call: Call,
    deltas: DeltaSender,
    terms: Terms,
    patience: Duration,
    /// The bytes that earlier calls have moved up and down since the last report.
    traffic: (u64, u64),
    runtime: Runtime,
}

/// All that it takes to make the call again.
struct Terms {
    url: String,
    credentials: Credentials,
    start: v1::Start,
    folder: Arc<Folder>,
    cas: Cas,
    downloads: bool,
}

impl Session {
    /// Opens a build of `folder`, whose engine uses `cas`, on the service at `url`, with the
    /// [credentials of the environment](Credentials::from_env). The service always publishes, to
    /// its default channel if `settings` has none. It [confines](Folder::confine) the folder.
    pub fn start(url: &str, folder: Arc<Folder>, cas: &Cas, settings: &Settings) -> Result<Self> {
        Self::start_with(url, Credentials::from_env()?, folder, cas, settings)
    }

    /// As [`Self::start`], with these credentials.
    pub fn start_with(
        url: &str,
        credentials: Credentials,
        folder: Arc<Folder>,
        cas: &Cas,
        settings: &Settings,
    ) -> Result<Self> {
        folder.confine();

        // Two machines may have different projects at one path.
        let host = gethostname::gethostname();
        let origin = match settings.origin.as_str() {
            "" => format!("{} on {}", folder.path().display(), host.display()),
            given => format!("{given} on {}", host.display()),
        };

        let channel = settings.channel.as_ref().map(ToString::to_string);
        let terms = Terms {
            url: url.to_owned(),
            credentials,
            start: v1::Start {
                channel: channel.unwrap_or_default(),
                quality: settings.quality.encode(),
                target: settings.target.clone(),
                origin,
                drafts: settings.drafts,
                build_id: build_id::check(settings.id.clone())?,
            },
            folder,
            cas: cas.clone(),
            downloads: true,
        };

        let runtime = client_runtime()?;
        let call = runtime.block_on(Call::open(&terms))?;

        Ok(Self {
            deltas: DeltaSender(Arc::new(Mutex::new(call.requests()))),
            call,
            terms,
            patience: Duration::ZERO,
            traffic: (0, 0),
            runtime,
        })
    }

    /// Leaves built data on the service. By default each root is copied to the local store.
    #[must_use]
    pub fn without_download(mut self) -> Self {
        self.terms.downloads = false;
        self
    }

    /// Has [`Self::next`] reconnect when the service goes away, and give up only once `patience`
    /// has passed with no progress.
    #[must_use]
    pub fn with_patience(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    /// Where to send the folder's deltas.
    pub fn deltas(&self) -> DeltaSender {
        self.deltas.clone()
    }

    /// Answers the service until it has published a root. After an error, [`Self::reconnect`].
    pub fn next(&mut self, mut on_progress: impl FnMut(&Progress)) -> Result<RemoteReport> {
        let mut trouble: Option<(Instant, Duration)> = None;
        let mut result = self.next_on_this_call(&mut on_progress);

        while let Err(error) = &result
            && error.is_transient()
        {
            if self.call.take_progress() {
                trouble = None;
            }

            let (since, pause) = trouble.unwrap_or((Instant::now(), PAUSES.0));
            if since.elapsed() >= self.patience {
                break;
            }
            if trouble.is_none() {
                tracing::warn!("{error}; trying again");
            }

            // Chance keeps the clients of a replica that died from all coming back at once.
            std::thread::sleep(pause.mul_f64(0.5 + fastrand::f64()));
            trouble = Some((since, PAUSES.1.min(pause * 2)));

            let reconnected = self.reconnect();
            result = reconnected.and_then(|()| self.next_on_this_call(&mut on_progress));
        }

        result
    }

    /// Makes the call again and lists the whole folder, so the next report has every asset. What
    /// was uploaded, built or downloaded is not done twice.
    pub fn reconnect(&mut self) -> Result<()> {
        self.call = self.runtime.block_on(Call::open(&self.terms))?;

        self.terms.folder.rescan(|delta| {
            *self.deltas.0.lock() = self.call.requests();
            self.deltas.send(&delta);
        })?;
        Ok(())
    }

    fn next_on_this_call(&mut self, on_progress: impl FnMut(&Progress)) -> Result<RemoteReport> {
        let before = self.call.traffic();
        let report = self
            .runtime
            .block_on(self.call.next_report(&self.terms, on_progress));

        let after = self.call.traffic();
        self.traffic.0 += after.0 - before.0;
        self.traffic.1 += after.1 - before.1;

        let report = report?;
        let (uploaded_bytes, downloaded_bytes) = std::mem::take(&mut self.traffic);
        Ok(RemoteReport {
            report,
            uploaded_bytes,
            downloaded_bytes,
            build_id: self.terms.start.build_id.clone(),
        })
    }
}
