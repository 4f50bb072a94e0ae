//! One build: from a delta, through the plans, to the moment when a root is due.

use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Instant;

use futures::StreamExt;
use futures::stream::FusedStream;

use super::Project;
use super::planner::Finished;
use super::record::Record;
use crate::context::Pace;
use crate::{Claim, Delta, Diagnostic, Plan, Quality, Report, Result, SourcePath};

/// How often one build makes again what the store turns out to have lost when it publishes.
const MAX_RECOVERIES: u32 = 4;

/// What the next root waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wait {
    /// The finals of its drafts, since nothing has changed.
    Finals,
    /// The end of a save, and the plans.
    Save,
    Plans,
}

enum Event {
    Delta(Option<Delta>),
    Planned(Finished),
    Refined(Finished),
    /// What the root waited for is over.
    Idle,
}

impl Project {
    pub(super) async fn settle(
        &mut self,
        first: Option<Delta>,
        deltas: &mut (impl FusedStream<Item = Delta> + Unpin),
    ) -> Result<Report> {
        if let Some(notice) = &self.context.tally.lock().notice {
            notice.begin();
        }

        let report = self.run_until_published(first, deltas).await;
        self.has_failed = report.is_err();

        if let Some(notice) = &self.context.tally.lock().notice {
            notice.end(&report);
        }
        report
    }

    async fn run_until_published(
        &mut self,
        mut first: Option<Delta>,
        deltas: &mut (impl FusedStream<Item = Delta> + Unpin),
    ) -> Result<Report> {
        let _lease = self.lease();
        let (mut start, mut wait) = (Instant::now(), Wait::Finals);
        let mut recoveries = 0;

        loop {
            let event = match first.take() {
                Some(delta) => Event::Delta(Some(delta)),
                None => poll_fn(|context| self.poll_event(context, deltas, wait)).await,
            };

            match event {
                Event::Delta(Some(delta))
                    if wait == Wait::Finals && self.is_refining() && delta.is_empty() => {}
                Event::Delta(Some(delta)) => {
                    if wait == Wait::Finals {
                        start = Instant::now();
                    }
                    wait = if delta.provisional {
                        Wait::Save
                    } else {
                        Wait::Plans
                    };

                    self.absorb(delta).await?;
                    self.check_purges()?;
                }
                Event::Delta(None) => {}
                Event::Planned(finished) => self.finish(finished)?,
                Event::Refined(finished) => self.finish_refining(finished)?,
                Event::Idle if wait == Wait::Finals => {
                    self.adopt_finals()?;
                    wait = Wait::Plans;
                }
                Event::Idle if wait == Wait::Save => wait = Wait::Plans,
                Event::Idle => match self.update_root() {
                    Err(error) if error.lost_blob().is_some() && recoveries < MAX_RECOVERIES => {
                        recoveries += 1;
                        self.recover().await?;
                    }
                    edits => return Ok(self.conclude(edits?, start)),
                },
            }
        }
    }

    /// A delta comes before all else, and the finals of drafts after all else.
    fn poll_event(
        &mut self,
        context: &mut Context<'_>,
        deltas: &mut (impl FusedStream<Item = Delta> + Unpin),
        wait: Wait,
    ) -> Poll<Event> {
        if !deltas.is_terminated()
            && let Poll::Ready(delta) = deltas.poll_next_unpin(context)
        {
            return Poll::Ready(Event::Delta(delta));
        }

        let is_planned = loop {
            self.start_plans();

            match self.planner.poll_next(context) {
                Poll::Ready(Some(finished)) => return Poll::Ready(Event::Planned(finished)),
                Poll::Ready(None) if self.promote_deferred(wait) => {}
                Poll::Pending if self.answer_requests() => {}
                polled => break polled.is_ready(),
            }
        };

        match wait {
            Wait::Plans if is_planned => return Poll::Ready(Event::Idle),
            Wait::Save if deltas.is_terminated() => return Poll::Ready(Event::Idle),
            Wait::Finals => self.start_refining(),
            _ => {}
        }

        match self.refinery.planner.poll_next(context) {
            Poll::Ready(Some(finished)) => Poll::Ready(Event::Refined(finished)),
            Poll::Ready(None) if wait == Wait::Finals => Poll::Ready(Event::Idle),
            _ => Poll::Pending,
        }
    }

    fn start_plans(&mut self) {
        if self.config.is_err() {
            return;
        }
        if std::mem::take(&mut self.is_unchecked) {
            for path in Vec::from_iter(self.listing.keys().cloned()) {
                self.invalidate(path, CUT_SHORT.to_owned());
            }
        }

        self.context
            .tally
            .lock()
            .urgent
            .expect_sources(self.stale.len());

        while !self.planner.is_full()
            && let Some((path, reason)) = self.stale.pop_first()
        {
            self.start(&path, reason, self.pace());
        }
    }

    /// That of the plans for the next root.
    pub(super) fn pace(&self) -> Pace {
        match self.settings.drafts && self.settings.quality == Quality::Final {
            true => Pace::Drafting,
            false => Pace::Direct,
        }
    }

    fn start_refining(&mut self) {
        let count = self.refinery.waiting.len();
        self.context.tally.lock().refining.expect_sources(count);

        while !self.refinery.planner.is_full()
            && let Some(path) = self.refinery.waiting.pop_first()
        {
            if let Some(draft) = self.ledger.records().get(&path) {
                self.start(&path, draft.reason.clone(), Pace::Refining);
            }
        }
    }

    pub(super) fn start(&mut self, path: &SourcePath, reason: String, pace: Pace) {
        let claimant = self.context.engine.claimant(path);
        let (Some((pipeline, _)), Some(source), Ok(config)) =
            (claimant, self.listing.get(path), &self.config)
        else {
            return;
        };

        let (context, hints) = (self.context.clone(), self.ledger.hints(path));
        let plan = Plan::new(context, config.clone(), source.clone(), pace, hints);
        let planner = match pace {
            Pace::Refining => &mut self.refinery.planner,
            _ => &mut self.planner,
        };
        planner.start(pipeline.clone(), plan, reason);
    }

    /// With all other plans done, decides which of the files that are built only if unused are.
    /// Returns whether that left anything to plan.
    fn promote_deferred(&mut self, wait: Wait) -> bool {
        if self.config.is_err() {
            return false;
        }

        self.check_reuse();
        while let Some(path) = self.ledger.reused.pop_first() {
            let claim = self.context.engine.claimant(&path).map(|(_, claim)| claim);
            if claim != Some(Claim::UnlessUsed) {
                continue;
            }

            if self.ledger.is_used(&path, self.settings.keep_last_good) {
                self.refinery.abort(&path);
                self.ledger.remove(&path);
            } else if !self.ledger.records().contains_key(&path) {
                self.invalidate(path, "nothing else uses it any more".to_owned());
            }
        }

        for (path, reason) in std::mem::take(&mut self.deferred) {
            // An exporter writes its images before the file that uses them.
            if wait == Wait::Save && !self.ledger.records().contains_key(&path) {
                self.deferred.insert(path, reason);
            } else if !self.ledger.is_used(&path, self.settings.keep_last_good) {
                self.stale.insert(path, reason);
            }
        }

        !self.stale.is_empty()
    }

    fn finish(&mut self, Finished { path, record }: Finished) -> Result<()> {
        let record = record.inspect_err(|_| self.invalidate(path.clone(), CUT_SHORT.to_owned()))?;

        self.stop_waiting_for(&path);
        self.enter(path, record);
        Ok(())
    }

    fn finish_refining(&mut self, Finished { path, record }: Finished) -> Result<()> {
        let record = record.inspect_err(|_| self.refinery.waiting.extend([path.clone()]))?;

        self.refinery.ready.insert(path, record);
        Ok(())
    }

    fn adopt_finals(&mut self) -> Result<()> {
        self.context.drafts.lock().clear();
        {
            let tally = &mut *self.context.tally.lock();
            let built = std::mem::take(&mut tally.refining).built;
            tally.urgent.built.extend(built);
        }

        for (path, record) in std::mem::take(&mut self.refinery.ready) {
            self.enter(path, record);
        }
        self.check_purges()
    }

    fn enter(&mut self, path: SourcePath, mut record: Record) {
        let last_good = self.ledger.remove(&path).map(|old| old.product);
        let last_good = last_good.unwrap_or_default();

        // An empty shader is valid, but while a file is being saved it is empty by accident.
        let is_empty = self.listing.get(&path).is_some_and(|file| file.size == 0);
        if is_empty && self.settings.keep_last_good && !last_good.own.is_empty() {
            let emptied = || Diagnostic::new(path.clone(), "the file is empty");
            record.failure.get_or_insert_with(emptied);
        }

        if let Some(error) = &record.failure {
            self.context.tally.lock().announce(error);
            record.product = last_good;
        } else if record.product.is_draft {
            self.refinery.waiting.insert(path.clone());
        }

        self.ledger.insert(path, record);
    }
}

const CUT_SHORT: &str = "the last build was cut short";
