//! Following a channel.

use std::sync::Arc;
use std::time::Duration;

use alcedo_cas::{Cas, Channel};
use alcedo_proto::Credentials;
use parking_lot::{Condvar, Mutex};
use tokio::sync::oneshot;
use tokio::sync::oneshot::error::TryRecvError;

use crate::remote::{self, Subscription};
use crate::{Error, Result, Snapshot};

/// How long to wait before trying again, and the longest that a dropped client's thread lingers.
pub(crate) const PAUSE: Duration = Duration::from_millis(250);

/// A thread that keeps the latest root of a channel ready, until this is dropped.
///
/// When the service goes away, the client logs a warning through `tracing`, keeps trying, and
/// catches up when it is back.
pub struct AssetClient {
    mailbox: Arc<Mailbox>,
    _running: oneshot::Sender<()>,
}

/// Holds the newest snapshot that has not been taken.
#[derive(Default)]
pub(crate) struct Mailbox {
    latest: Mutex<Option<Snapshot>>,
    filled: Condvar,
    last_complaint: Mutex<Option<String>>,
}

impl Mailbox {
    pub(crate) fn put(&self, snapshot: Snapshot) {
        *self.last_complaint.lock() = None;
        *self.latest.lock() = Some(snapshot);
        self.filled.notify_all();
    }

    /// Logs an error, unless it is the same as the last one.
    pub(crate) fn complain(&self, error: &Error) {
        let text = error.to_string();

        if self.last_complaint.lock().replace(text.clone()) != Some(text) {
            tracing::warn!("live reload is waiting: {error}");
        }
    }
}

impl AssetClient {
    /// Follows a channel of the service at `url`, and downloads each root into `cas`.
    ///
    /// If `cas` is [in memory](Cas::memory), a former root is freed once no [`Snapshot`] of it is left.
    ///
    /// It uses the [credentials of the environment](Credentials::from_env). It blocks until it has
    /// connected, so call it outside any async runtime.
    pub fn connect(url: &str, channel: Channel, cas: Cas) -> Result<Self> {
        Self::connect_with(url, Credentials::from_env()?, channel, cas)
    }

    /// As [`Self::connect`], with these credentials.
    pub fn connect_with(
        url: &str,
        credentials: Credentials,
        channel: Channel,
        cas: Cas,
    ) -> Result<Self> {
        let runtime = remote::runtime()?;
        let subscription = runtime.block_on(Subscription::open(url, credentials, channel, cas))?;

        Self::spawn(move |mailbox, dropped| {
            runtime.block_on(async {
                tokio::select! {
                    () = subscription.follow(mailbox) => {}
                    _ = dropped => {}
                }
            });
        })
    }

    /// Follows a channel of a store that a build on this machine publishes to.
    pub fn follow(cas: Cas, channel: Channel) -> Result<Self> {
        Self::spawn(move |mailbox, mut dropped| {
            let mut seen = None;
            let mut step = || {
                let root = cas.refs().wait(&channel, seen, PAUSE)?;
                if let Some(root) = root.filter(|_| root != seen) {
                    mailbox.put(Snapshot::open(&cas, root)?);
                }

                seen = root;
                Ok(())
            };

            while dropped.try_recv() == Err(TryRecvError::Empty) {
                if let Err(error) = step() {
                    mailbox.complain(&error);
                    std::thread::sleep(PAUSE);
                }
            }
        })
    }

    /// Takes the newest root since the last call, waiting up to `timeout` for one. With a timeout
    /// of zero it only takes a lock, so a frame can call it.
    pub fn next(&self, timeout: Duration) -> Option<Snapshot> {
        let Mailbox { latest, filled, .. } = &*self.mailbox;
        let mut latest = latest.lock();

        if !timeout.is_zero() {
            filled.wait_while_for(&mut latest, |latest| latest.is_none(), timeout);
        }
        latest.take()
    }

    fn spawn(work: impl FnOnce(&Mailbox, oneshot::Receiver<()>) + Send + 'static) -> Result<Self> {
        let (running, dropped) = oneshot::channel();
        let mailbox = Arc::new(Mailbox::default());
        let shared = mailbox.clone();

        std::thread::Builder::new()
            .name("alcedo-assets".to_owned())
            .spawn(move || work(&shared, dropped))
            .map_err(Error::Thread)?;

        Ok(Self {
            mailbox,
            _running: running,
        })
    }
}
