//! The calls that a runtime makes to a service.

use alcedo_cas::{Cas, Channel, Digest};
use alcedo_proto::{Connection, Credentials, Transfer, digest, v1};
use tokio::runtime::{Builder, Runtime};
use tonic::Streaming;
use tonic::codegen::tokio_stream::StreamExt;

use crate::client::{Mailbox, PAUSE};
use crate::former::FormerRoots;
use crate::{Error, Result, Snapshot};

/// One thread for the connection, so that the caller's may block on the store.
pub(crate) fn runtime() -> Result<Runtime> {
    let mut builder = Builder::new_multi_thread();

    builder
        .worker_threads(1)
        .enable_all()
        .build()
        .map_err(Error::Thread)
}

/// Has the service at `url` build a few files, given as paths and their text, and downloads the
/// root into `cas`. It is how a program with no compiler gets the renderer's shaders.
///
/// It blocks, so call it outside any async runtime.
pub fn build_files(url: &str, files: &[(&str, &str)], cas: &Cas) -> Result<Snapshot> {
    build_files_with(url, Credentials::from_env()?, files, cas)
}

/// As [`build_files`], with these credentials. The token needs the right to submit.
pub fn build_files_with(
    url: &str,
    credentials: Credentials,
    files: &[(&str, &str)],
    cas: &Cas,
) -> Result<Snapshot> {
    let files = files.iter().map(|&(path, text)| v1::File {
        path: path.to_owned(),
        content: text.into(),
    });
    let request = v1::BuildFilesRequest {
        files: files.collect(),
    };

    runtime()?.block_on(async {
        let connection = Connection::open_with(url, credentials).await?;
        let request = connection.request(request);
        let answer = connection.builds().build_files(request).await;
        let report = answer.map_err(|it| connection.error(it))?.into_inner();

        if !report.errors.is_empty() {
            let line = |it: &v1::Diagnostic| format!("{}:{}: {}", it.source, it.line, it.message);
            return Err(Error::Build(
                Vec::from_iter(report.errors.iter().map(line)).join("\n"),
            ));
        }

        let root = digest(&report.root)?;
        let _fetching = cas.delay_releases()?;
        Transfer::new(&connection, cas).download(root).await?;
        Snapshot::open(cas, root)
    })
}

pub(crate) struct Subscription {
    connection: Connection,
    channel: Channel,
    cas: Cas,
    transfer: Transfer,
    updates: Option<Streaming<v1::RootUpdate>>,
    /// Held, since the next download builds on it.
    delivered: Option<Snapshot>,
    former: FormerRoots,
}

impl Subscription {
    pub(crate) async fn open(
        url: &str,
        credentials: Credentials,
        channel: Channel,
        cas: Cas,
    ) -> Result<Self> {
        let connection = Connection::open_with(url, credentials).await?;
        let mut subscription = Self {
            transfer: Transfer::new(&connection, &cas),
            connection,
            channel,
            cas,
            updates: None,
            delivered: None,
            former: FormerRoots::default(),
        };

        subscription.updates = Some(subscription.subscribe().await?);
        Ok(subscription)
    }

    /// Never returns. After any failure it subscribes anew, which sends the current root again.
    pub(crate) async fn follow(mut self, mailbox: &Mailbox) {
        loop {
            if let Err(error) = self.deliver_next(mailbox).await {
                mailbox.complain(&error);
                tokio::time::sleep(PAUSE).await;
            }
        }
    }

    async fn subscribe(&self) -> Result<Streaming<v1::RootUpdate>> {
        let channel = self.channel.to_string();
        let request = self.connection.request(v1::SubscribeRequest { channel });
        let answer = self.connection.channels().subscribe(request).await;

        Ok(answer.map_err(|it| self.connection.error(it))?.into_inner())
    }

    async fn deliver_next(&mut self, mailbox: &Mailbox) -> Result<()> {
        let mut updates = match self.updates.take() {
            Some(updates) => updates,
            None => self.subscribe().await?,
        };

        // Roots that came during the last download are already out of date, but for the last.
        let mut update = updates.next().await;
        while matches!(update, Some(Ok(_))) {
            tokio::select! {
                biased;
                newer = updates.next() => update = newer,
                () = std::future::ready(()) => break,
            }
        }

        let update = update.ok_or_else(|| self.connection.closed())?;
        let root = digest(&update.map_err(|it| self.connection.error(it))?.root)?;
        if self.delivered.as_ref().map(Snapshot::root) != Some(root) {
            self.deliver(root, mailbox).await?;
        }

        self.updates = Some(updates);
        Ok(())
    }

    async fn deliver(&mut self, root: Digest, mailbox: &Mailbox) -> Result<()> {
        self.former.add(root);
        let fetching = self.cas.delay_releases()?;
        self.transfer.download(root).await?;
        let snapshot = Snapshot::open(&self.cas, root)?;
        drop(fetching);

        mailbox.put(snapshot.clone());
        self.delivered = Some(snapshot);
        self.former
            .release_if_due(&self.cas, self.transfer.downloaded_bytes())
    }
}
