//! The plans that are under way.

use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::future::{AbortHandle, Aborted, BoxFuture, abortable};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};

use super::record::Record;
use crate::failure::{Trouble, from_panic};
use crate::{
    ActionNote, Diagnostic, Error, Failure, Pipeline, Plan, Reference, Result, SourcePath,
};

/// Enough plans to keep any pool busy, and few enough to bound what they hold in memory.
const MAX_PLANS: usize = 256;

/// How often a plan may meet the loss of one blob. Each attempt discards the corrupt blob that it
/// meets, so attempts that meet different ones are getting somewhere.
const MAX_ATTEMPTS: usize = 8;

#[derive(Default)]
pub(super) struct Planner {
    futures: FuturesUnordered<BoxFuture<'static, Result<Finished, Aborted>>>,
    running: HashMap<SourcePath, Running>,
}

struct Running {
    plan: Arc<Plan>,
    abort: AbortHandle,
}

/// A plan that has ended. An error is not the source's fault.
pub(super) struct Finished {
    pub(super) path: SourcePath,
    pub(super) record: Result<Record>,
}

impl Planner {
    pub(super) fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.running.len() >= MAX_PLANS
    }

    pub(super) fn is_running(&self, path: &SourcePath) -> bool {
        self.running.contains_key(path)
    }

    pub(super) fn start(&mut self, pipeline: Arc<dyn Pipeline>, plan: Plan, reason: String) {
        let plan = Arc::new(plan);
        let (future, abort) = abortable(carry_out(pipeline, plan.clone(), reason));

        self.futures.push(future.boxed());
        self.running
            .insert(plan.source.path.clone(), Running { plan, abort });
    }

    /// Drops the plan of `path`, and with it its claim on any action.
    pub(super) fn abort(&mut self, path: &SourcePath) {
        if let Some(running) = self.running.remove(path) {
            running.abort.abort();
        }
    }

    pub(super) fn abort_all(&mut self) {
        for (_, running) in self.running.drain() {
            running.abort.abort();
        }
    }

    /// The sources whose plans have asked for `reference`.
    pub(super) fn askers(&self, reference: &Reference) -> Vec<SourcePath> {
        self.running
            .iter()
            .filter(|(_, running)| running.plan.notes.lock().lookups.contains_key(reference))
            .map(|(path, _)| path.clone())
            .collect()
    }

    /// Drives the plans until one ends. Returns `None` once all, aborted ones too, are gone.
    pub(super) fn poll_next(&mut self, context: &mut Context<'_>) -> Poll<Option<Finished>> {
        while let Some(ended) = ready!(self.futures.poll_next_unpin(context)) {
            if let Ok(finished) = ended {
                self.running.remove(&finished.path);
                return Poll::Ready(Some(finished));
            }
        }

        Poll::Ready(None)
    }
}

async fn carry_out(pipeline: Arc<dyn Pipeline>, plan: Arc<Plan>, reason: String) -> Finished {
    let mut losses: HashMap<String, usize> = HashMap::new();

    let record = loop {
        let planned = attempt(pipeline.as_ref(), &plan).await;
        let trouble = plan.notes.lock().trouble.take();
        let mut is_worth_another = |loss: &String| {
            let attempts = losses.entry(loss.clone()).or_default();
            *attempts += 1;
            *attempts < MAX_ATTEMPTS
        };

        match trouble {
            None => break Ok(record_of(&plan, planned, reason)),
            Some(Trouble::Lost(loss)) if is_worth_another(&loss) => {
                *plan.notes.lock() = Default::default();
                plan.notes.lock().is_retry = true;
            }
            Some(Trouble::Unavailable(why)) => {
                break Err(alcedo_cas::Error::Unavailable(why).into());
            }
            Some(Trouble::Lost(why) | Trouble::Fatal(why)) => break Err(Error::Aborted(why)),
        }
    };

    Finished {
        path: plan.source.path.clone(),
        record,
    }
}

async fn attempt(pipeline: &dyn Pipeline, plan: &Plan) -> Result<(), Failure> {
    plan.need(&plan.source).await?;

    let planning = AssertUnwindSafe(pipeline.plan(plan, &plan.source)).catch_unwind();
    planning.await.map_err(|panic| from_panic(&*panic))?
}

fn record_of(plan: &Plan, planned: Result<(), Failure>, reason: String) -> Record {
    let mut notes = std::mem::take(&mut *plan.notes.lock());
    let failure = planned.err();

    let identity = |note: &ActionNote| (note.key, note.reused().cloned());
    notes.actions.sort_by_key(identity);
    notes.actions.dedup_by_key(|note| identity(note));
    notes.product.blobs.sort_unstable();
    notes.product.blobs.dedup();
    notes.product.hints.sort_unstable();

    // Plans end their actions in any order, and names must not depend on it.
    let shared = &mut notes.product.shared;
    shared.sort_by(|a, b| (&a.part, a.digest).cmp(&(&b.part, b.digest)));

    let answered = |(reference, answer): (_, Option<_>)| Some((reference, answer?));
    Record {
        source: plan.source.digest,
        reason,
        lookups: notes.lookups.into_iter().filter_map(answered).collect(),
        tools: notes.tools.into_iter().collect(),
        actions: notes.actions,
        warnings: Diagnostic::merged(notes.warnings),
        failure: failure.map(|failure| Diagnostic::of(failure, &plan.source.path)),
        product: notes.product,
    }
}
