//! One `Build` call: answering the service until it reports.

use std::cmp::Reverse;
use std::collections::HashSet;

use alcedo_engine::{Progress, Report, Source, Sources};
use alcedo_proto::v1::build_event::Kind as Event;
use alcedo_proto::v1::build_request::Kind;
use alcedo_proto::{Connection, Transfer, v1};
use futures::channel::mpsc;
use futures::{FutureExt, StreamExt};
use tonic::Streaming;

use super::Terms;
use crate::Result;
use crate::wire::Wire;

/// How many times one report may be held back because the service had lost the same part of its root.
const MAX_REPAIRS: usize = 8;

/// Sources are answered for whenever this much has been sent, so that work on them can start.
const SUPPLY_BYTES: u64 = 4 << 20;

#[derive(Clone)]
pub(super) struct Requests(mpsc::UnboundedSender<v1::BuildRequest>);

impl Requests {
    /// A call that has ended shows in [`Call::next_report`].
    pub(super) fn send(&self, kind: Kind) {
        let _ = self.0.unbounded_send(v1::BuildRequest { kind: Some(kind) });
    }
}

pub(super) struct Call {
    connection: Connection,
    requests: Requests,
    events: Streaming<v1::BuildEvent>,
    transfer: Transfer,
    has_progressed: bool,
}

impl Call {
    pub(super) async fn open(terms: &Terms) -> Result<Self> {
        let (requests, outbox) = mpsc::unbounded();
        let requests = Requests(requests);
        requests.send(Kind::Start(terms.start.clone()));

        let connection = Connection::open_with(&terms.url, terms.credentials.clone()).await?;
        let events = connection.builds().build(connection.request(outbox)).await;

        Ok(Self {
            events: events.map_err(|it| connection.error(it))?.into_inner(),
            transfer: Transfer::new(&connection, &terms.cas),
            connection,
            requests,
            has_progressed: false,
        })
    }

    pub(super) fn requests(&self) -> Requests {
        self.requests.clone()
    }

    /// The bytes moved up and down so far.
    pub(super) fn traffic(&self) -> (u64, u64) {
        (
            self.transfer.uploaded_bytes(),
            self.transfer.downloaded_bytes(),
        )
    }

    /// Whether anything that lasts has been done since this was last asked.
    pub(super) fn take_progress(&mut self) -> bool {
        std::mem::take(&mut self.has_progressed)
    }

    pub(super) async fn next_report(
        &mut self,
        terms: &Terms,
        mut on_progress: impl FnMut(&Progress),
    ) -> Result<Report> {
        let mut wanted = Vec::new();
        let (mut earlier, mut losses) = (None, Vec::new());

        loop {
            // Requests for sources are gathered while more keep coming, and met together.
            let event = match self.events.next().now_or_never() {
                Some(event) => event,
                None => {
                    self.supply(terms, std::mem::take(&mut wanted)).await?;
                    self.events.next().await
                }
            };
            let event = event.ok_or_else(|| self.connection.closed())?;

            match event.map_err(|status| self.connection.error(status))?.kind {
                Some(Event::Resolve(v1::Resolve { id, references })) => {
                    let resolutions = terms
                        .folder
                        .resolve(Wire::decode(references)?)
                        .await?
                        .encode();
                    self.requests
                        .send(Kind::Resolved(v1::Resolved { id, resolutions }));
                }
                Some(Event::Supply(v1::Supply { id, source })) => {
                    wanted.push((id, Source::decode(source.unwrap_or_default())?));
                }
                Some(Event::Progress(progress)) => {
                    self.has_progressed |= progress.done > 0;
                    on_progress(&Progress::decode(progress)?);
                }
                Some(Event::Report(report)) => {
                    let report = merge(earlier.take(), Report::decode(report)?);

                    match self.download(terms, &report).await {
                        // The service found a blob corrupt and dropped it. A full check remakes it.
                        Err(alcedo_proto::Error::Lost(loss))
                            if losses.iter().filter(|it| **it == loss).count() < MAX_REPAIRS =>
                        {
                            terms
                                .folder
                                .rescan(|delta| self.requests.send(Kind::Delta(delta.encode())))?;
                            earlier = Some(report);
                            losses.push(loss);
                        }
                        downloaded => return Ok(downloaded.map(|()| report)?),
                    }
                }
                _ => {}
            }
        }
    }

    /// The largest go first. A cluster's queue is in order of arrival, and the longest actions
    /// should not be the last to start.
    async fn supply(&mut self, terms: &Terms, mut wanted: Vec<(u64, Source)>) -> Result<()> {
        wanted.sort_by_key(|(_, source)| Reverse(source.size));

        let mut bytes = 0;
        let is_full = |(_, source): &(u64, Source)| {
            bytes = source.size.saturating_add(bytes);
            let is_full = bytes >= SUPPLY_BYTES;
            if is_full {
                bytes = 0;
            }
            is_full
        };

        for batch in wanted.split_inclusive(is_full) {
            self.supply_together(terms, batch).await?;
        }
        Ok(())
    }

    async fn supply_together(&mut self, terms: &Terms, wanted: &[(u64, Source)]) -> Result<()> {
        let mut answers = Vec::new();
        let mut blobs = Vec::new();

        for &(id, ref source) in wanted {
            let uploaded = terms.folder.has_offered(source)
                && (terms.cas.has(source.digest)? || terms.folder.supply(source).await?);

            blobs.extend(uploaded.then_some(source.digest));
            answers.push(v1::Supplied { id, uploaded });
        }

        let before = self.transfer.uploaded_bytes();
        let uploaded = self.transfer.upload(&blobs).await;
        self.has_progressed |= self.transfer.uploaded_bytes() > before;
        uploaded?;

        for answer in answers {
            self.requests.send(Kind::Supplied(answer));
        }
        Ok(())
    }

    async fn download(
        &mut self,
        terms: &Terms,
        report: &Report,
    ) -> Result<(), alcedo_proto::Error> {
        let Some(root) = report.root.filter(|_| terms.downloads) else {
            return Ok(());
        };

        let before = self.transfer.downloaded_bytes();
        let downloaded = self.transfer.download(root).await;
        self.has_progressed |= self.transfer.downloaded_bytes() > before;
        downloaded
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
