//! A client's folder, as the service's engine sees it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use alcedo_cas::Digest;
use alcedo_engine::{Delta, Error, Reference, Resolution, Result, Source, Sources};
use alcedo_proto::v1::build_event::Kind as Event;
use alcedo_proto::v1::build_request::Kind as Answer;
use alcedo_proto::v1::{self, BuildEvent};
use async_trait::async_trait;
use futures::channel::{mpsc, oneshot};
use parking_lot::Mutex;
use tonic::Status;

use super::shared::Shared;
use crate::wire::Wire;

/// Questions to the client, and the answers that they wait for.
pub(super) struct ClientSources {
    shared: Arc<Shared>,
    events: mpsc::UnboundedSender<Result<BuildEvent, Status>>,
    next_id: AtomicU64,
    told: Mutex<HashSet<Digest>>,
    /// `None` once the client can answer no more.
    pending: Mutex<Option<HashMap<u64, oneshot::Sender<Answer>>>>,
}

impl ClientSources {
    pub(super) fn new(
        shared: &Arc<Shared>,
        events: mpsc::UnboundedSender<Result<BuildEvent, Status>>,
    ) -> Self {
        Self {
            shared: shared.clone(),
            events,
            next_id: AtomicU64::new(1),
            told: Mutex::default(),
            pending: Mutex::new(Some(HashMap::new())),
        }
    }

    pub(super) fn send(&self, event: Event) {
        let _ = self
            .events
            .unbounded_send(Ok(BuildEvent { kind: Some(event) }));
    }

    /// Ends the call with an error.
    pub(super) fn fail(&self, status: Status) {
        let _ = self.events.unbounded_send(Err(status));
    }

    pub(super) fn deliver(&self, id: u64, answer: Answer) {
        let waiter = self.pending.lock().as_mut().and_then(|all| all.remove(&id));

        if let Some(waiter) = waiter {
            let _ = waiter.send(answer);
        }
    }

    /// Fails every question, asked or yet to be asked.
    pub(super) fn hang_up(&self) {
        *self.pending.lock() = None;
    }

    /// Makes each source that is too large to upload fail alone.
    pub(super) fn screen(&self, mut delta: Delta) -> Delta {
        delta.changed.retain(|source| {
            let excess = self.excess(source);
            let refusal = |why| (source.path.clone(), format!("it {why}"));

            delta.unreadable.extend(excess.as_ref().map(refusal));
            excess.is_none()
        });

        delta
    }

    fn screen_answer(&self, answer: Resolution) -> Resolution {
        let excess = answer.source().and_then(|source| self.excess(source));

        excess.map_or(answer, Resolution::Refused)
    }

    /// Counts a source that the client tells of, or says why it cannot be taken.
    fn excess(&self, source: &Source) -> Option<String> {
        let excess = self.shared.excess(source.size);

        if excess.is_none() && self.told.lock().insert(source.digest) {
            self.shared.metrics.source_bytes.inc_by(source.size);
        }
        excess
    }

    async fn ask(&self, question: impl FnOnce(u64) -> Event) -> Result<Answer> {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let (waiter, answer) = oneshot::channel();

        match self.pending.lock().as_mut() {
            Some(pending) => drop(pending.insert(id, waiter)),
            None => drop(waiter),
        }
        self.send(question(id));

        answer
            .await
            .map_err(|_| Error::Aborted("the client stopped answering".to_owned()))
    }
}

#[async_trait]
impl Sources for ClientSources {
    async fn resolve(&self, references: Vec<Reference>) -> Result<Vec<Resolution>> {
        if references.is_empty() {
            return Ok(Vec::new());
        }

        let (count, references) = (references.len(), references.encode());
        match self
            .ask(|id| Event::Resolve(v1::Resolve { id, references }))
            .await?
        {
            Answer::Resolved(answer) if answer.resolutions.len() == count => {
                let answers: Vec<Resolution> = Wire::decode(answer.resolutions)?;
                Ok(answers
                    .into_iter()
                    .map(|it| self.screen_answer(it))
                    .collect())
            }
            _ => Err(mismatch()),
        }
    }

    async fn supply(&self, source: &Source) -> Result<bool> {
        let source = Some(source.encode());

        match self
            .ask(|id| Event::Supply(v1::Supply { id, source }))
            .await?
        {
            Answer::Supplied(answer) => Ok(answer.uploaded),
            _ => Err(mismatch()),
        }
    }
}

fn mismatch() -> Error {
    Error::Aborted("the client's answer does not fit the question".to_owned())
}
