//! Giving one plan what another source's plan made, and keeping that up to date.
//!
//! The record of a plan that reuses a source has one note for it, in place of all that the source's
//! own plan looked up and ran. So many scenes that place one large kit cost their number plus its
//! size, and not the product.

use std::collections::{HashMap, HashSet};

use futures::channel::oneshot;

use super::Project;
use crate::{ActionNote, Claim, Source, SourcePath};

/// The name of the note. Its key and output are those of the action that made the node.
pub(crate) const NOTE: &str = "reuse";

/// A plan's request for the node that is named after a source.
pub(crate) struct Request {
    pub(crate) asker: SourcePath,
    pub(crate) source: Source,
    /// Dropped if there is none to give.
    pub(crate) answer: oneshot::Sender<ActionNote>,
}

/// By the source whose plan they wait for.
pub(super) type Waiting = HashMap<SourcePath, Vec<Request>>;

impl ActionNote {
    /// The source whose node it stands for, if it is no action of its own plan.
    pub(crate) fn reused(&self) -> Option<&SourcePath> {
        (self.name == NOTE).then_some(&self.about)
    }
}

impl Project {
    /// Answers each new request, or lets it wait for a plan. Returns whether there were any.
    pub(super) fn answer_requests(&mut self) -> bool {
        let requests = std::mem::take(&mut *self.context.requests.lock());
        let has_any = !requests.is_empty();

        for request in requests {
            let path = request.source.path.clone();
            let listed = self.listing.get(&path).map(|source| source.digest);
            if listed != Some(request.source.digest) || self.waits_for(&path, &request.asker) {
                continue;
            }

            // Every place among the plans may be taken by one that waits for this.
            if let Some(reason) = self.stale.remove(&path) {
                self.start(&path, reason, self.pace());
            }

            if self.planner.is_running(&path) {
                self.waiting.entry(path).or_default().push(request);
            } else if let Some(note) = self.note_of(&path) {
                let _ = request.answer.send(note);
            }
        }

        has_any
    }

    /// Has the requests that waited for a plan, which has ended or been dropped, looked at again.
    pub(super) fn stop_waiting_for(&mut self, path: &SourcePath) {
        if let Some(requests) = self.waiting.remove(path) {
            self.context.requests.lock().extend(requests);
        }
    }

    /// Marks all that reuses a stale source, directly or not, to be planned again.
    pub(super) fn invalidate_reusers(&mut self, path: SourcePath) {
        let mut changed = vec![path];

        while let Some(path) = changed.pop() {
            for reuser in self.ledger.reusers(&path) {
                if self.listing.contains_key(&reuser) && !self.stale.contains_key(&reuser) {
                    self.abort(&reuser);
                    self.stale.insert(reuser.clone(), changed_source(&path));
                    changed.push(reuser);
                }
            }
        }
    }

    /// With all plans done, plans again whatever holds a node that its source no longer gives.
    pub(super) fn check_reuse(&mut self) {
        while let Some(path) = self.ledger.unconfirmed.pop_first() {
            let record = self.ledger.records().get(&path);
            let notes = record
                .filter(|it| it.failure.is_none())
                .map(|it| &it.actions);

            let outdated = notes.into_iter().flatten().find_map(|note| {
                let now = self.note_of(note.reused()?).map(|now| now.output);
                (now != Some(note.output)).then(|| note.about.clone())
            });
            if let Some(source) = outdated {
                self.invalidate(path, changed_source(&source));
            }
        }
    }

    /// Leaves `path` with no last good version to show, and so all that reuses it.
    pub(super) fn withdraw(&mut self, path: SourcePath) {
        let mut left = vec![path];

        while let Some(path) = left.pop() {
            self.ledger.withdraw(&path);

            for reuser in self.ledger.reusers(&path) {
                if !self.ledger.records()[&reuser].product.own.is_empty() {
                    self.invalidate(reuser.clone(), changed_source(&path));
                    left.push(reuser);
                }
            }
        }
    }

    fn note_of(&self, path: &SourcePath) -> Option<ActionNote> {
        let (_, claim) = self.context.engine.claimant(path)?;
        let record = self.ledger.records().get(path)?;
        if claim != Claim::Always || record.failure.is_some() || !self.listing.contains_key(path) {
            return None;
        }

        let node = record
            .product
            .own
            .iter()
            .find(|emit| emit.part.is_empty())?;
        let action = record.actions.iter().find(|it| it.output == node.digest)?;
        Some(ActionNote {
            name: NOTE.to_owned(),
            about: path.clone(),
            ran: false,
            ..*action
        })
    }

    /// Whether the plan of `waiter` cannot end before that of `awaited`.
    fn waits_for(&self, waiter: &SourcePath, awaited: &SourcePath) -> bool {
        let (mut seen, mut left) = (HashSet::from([awaited]), vec![awaited]);

        while let Some(path) = left.pop() {
            let requests = self.waiting.get(path).into_iter().flatten();
            let askers = requests.filter(|it| !it.answer.is_canceled());
            left.extend(askers.map(|it| &it.asker).filter(|&it| seen.insert(it)));
        }

        seen.contains(waiter)
    }
}

fn changed_source(path: &SourcePath) -> String {
    format!("{path}, which it uses, changed")
}
