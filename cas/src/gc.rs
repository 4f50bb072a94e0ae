//! Garbage collection: mark and sweep, beside running builds.
//!
//! Two rules make it safe. A lease spares all that its holder writes or finds, so that builds
//! finish. And each batch of removals excludes publishing and first marks from the refs as they are
//! then, while [`Cas::publish`] refuses a root that is not whole, so that no ref loses a blob.
//!
//! A list that stays keeps its chunks, however old they are, as it answers for them.

mod marks;
mod trim;

use std::cmp::Reverse;
use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::Serialize;

use self::marks::Marks;
pub(crate) use self::trim::footprint;
use crate::blobs::absent_if_corrupt;
use crate::{Access, ActionResult, Cas, Digest, Guard, IDLE_AFTER, Link, Result, Space, Stored};

/// How many removals a publication may have to wait for.
const BATCH: usize = 512;

/// Locks need not be fair, so a sweep stands back for this long between batches.
const PAUSE: Duration = Duration::from_millis(1);

/// An object that is used at some time is recorded as used no longer than this before.
const LAG: Duration = IDLE_AFTER.saturating_add(Duration::from_secs(1));

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// What to keep beside the roots of channels and pins.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Retention {
    /// How long anything outlives its last use. The default is 30 days.
    pub unused: Duration,
    /// How long a root stays whole after its channel has left it. The default is 14 days.
    pub history: Duration,
}

impl Default for Retention {
    fn default() -> Self {
        Self {
            unused: 30 * DAY,
            history: 14 * DAY,
        }
    }
}

/// A number of stored objects, and their size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Amount {
    /// How many there are.
    pub objects: u64,
    /// Their size as stored.
    pub bytes: u64,
}

impl Amount {
    /// Counts one more object.
    pub fn add(&mut self, bytes: u64) {
        self.objects += 1;
        self.bytes += bytes;
    }
}

/// What a collection did, or would do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Collection {
    /// The objects, temporary files and caches that went.
    pub removed: Amount,
    /// The objects that stay.
    pub kept: Amount,
}

/// What a collection has decided, before it removes anything.
struct Survey<'a> {
    marks: Marks<'a>,
    cutoff: SystemTime,
    /// Whoever uses an object during the collection leaves its time later than this.
    horizon: SystemTime,
    /// Results, then lists, then blobs, so that nothing outlasts what it names.
    garbage: Vec<Stored>,
    kept: Amount,
}

impl Cas {
    /// Until the guard is dropped, garbage collection spares what is stored or found from now on.
    /// Hold one from the start of a build or a download until its root is published.
    pub fn lease(&self) -> Result<Guard> {
        // A batch that is under way has not seen this lease, so it must end first.
        self.refs().lease_between_sweeps()
    }

    /// Removes all that no ref leads to and `retention` does not keep.
    ///
    /// Nothing is removed while a ref cannot be read, or leads to a root that the store lacks.
    pub fn collect_garbage(&self, retention: Retention) -> Result<Collection> {
        let backend = self.uncached();
        let survey = backend.survey(retention, &[])?;
        let tidied = self.store.tidy(survey.cutoff, false)?;

        self.remove_garbage(survey, tidied)
    }

    /// `removed` is what has gone already.
    fn remove_garbage(&self, mut survey: Survey, mut removed: Amount) -> Result<Collection> {
        let (garbage, mut kept) = (std::mem::take(&mut survey.garbage), survey.kept);

        let spaces = garbage.chunk_by(|a, b| a.key.space == b.key.space);
        for batch in spaces.flat_map(|space| space.chunks(BATCH)) {
            for (object, is_gone) in batch.iter().zip(self.sweep(batch, &mut survey)?) {
                match is_gone {
                    true => removed.add(object.bytes),
                    false => kept.add(object.bytes),
                }
            }

            std::thread::sleep(PAUSE);
        }

        Ok(Collection { removed, kept })
    }

    /// Says what [`Self::collect_garbage`] would do.
    pub fn find_garbage(&self, retention: Retention) -> Result<Collection> {
        let backend = self.uncached();
        let Survey {
            cutoff,
            garbage,
            kept,
            ..
        } = backend.survey(retention, &[])?;

        let mut removed = self.store.tidy(cutoff, true)?;
        for object in garbage {
            removed.add(object.bytes);
        }

        Ok(Collection { removed, kept })
    }

    fn survey(&self, retention: Retention, spared: &[Link]) -> Result<Survey<'_>> {
        let now = SystemTime::now();
        let cutoff = self.before_leases(earlier(now, retention.unused))?;

        let mut marks = Marks::new(self, earlier(now, retention.history));
        marks.add_refs()?;
        marks.follow(spared.to_vec())?;

        let results = self.list(Space::Results)?;
        let data = [self.list(Space::Lists)?, self.list(Space::Blobs)?].concat();

        // A build that reuses a result looks for its output, so the output's time is the result's.
        let is_wanted = |it: &Stored, marks: &Marks| it.used > cutoff || marks.has(it.key);
        let outputs = data.iter().filter(|object| is_wanted(object, &marks));
        let outputs: HashSet<Digest> = outputs.map(|object| object.key.digest).collect();

        for batch in results.chunks(BATCH) {
            let live = self.overlap(batch, |object| {
                let Some(result) = absent_if_corrupt(self.read_result(object.key.digest))? else {
                    return Ok(None);
                };

                let is_live = object.used > cutoff
                    || outputs.contains(&result.output)
                    || self.wraps_any(&result, &outputs)?;
                Ok(is_live.then_some((object.key, result)))
            })?;
            marks.add_results(live.into_iter().flatten())?;
        }

        let lists = data.iter().filter(|it| it.key.space == Space::Lists);
        let lists = Vec::from_iter(lists.filter(|it| is_wanted(it, &marks)).copied());
        marks.add_chunks(lists.into_iter())?;

        let (mut garbage, mut kept) = (Vec::new(), Amount::default());
        for object in results.into_iter().chain(data) {
            match is_wanted(&object, &marks) {
                true => kept.add(object.bytes),
                false => garbage.push(object),
            }
        }

        // Recent chunks cost a batch a second look at the lists, so they share as few as they can.
        let horizon = earlier(now, LAG);
        garbage.sort_by_key(|it| (Reverse(it.key.space), it.used > horizon));

        Ok(Survey {
            marks,
            cutoff,
            horizon,
            garbage,
            kept,
        })
    }

    /// Whether the output links to a node that the same run made and that is `wanted`. An action
    /// wraps its asset so, to keep notes beside it that are no part of a root.
    fn wraps_any(&self, result: &ActionResult, wanted: &HashSet<Digest>) -> Result<bool> {
        let made = |node: &Digest| result.blobs.contains(node) && wanted.contains(node);
        if !result.blobs.iter().any(|blob| wanted.contains(blob)) {
            return Ok(false);
        }

        match self.links(result.output) {
            Err(error) if error.lost_blob().is_some() => Ok(false),
            links => Ok(links?
                .iter()
                .any(|it| matches!(it, Link::Node(node) if made(node)))),
        }
    }

    /// Removes those of `batch` that are still garbage, and says which they were.
    fn sweep(&self, batch: &[Stored], survey: &mut Survey) -> Result<Vec<bool>> {
        let (marks, horizon) = (&mut survey.marks, survey.horizon);

        // Catching up first leaves little to mark while publishers wait.
        marks.add_refs()?;

        let no_publishing = self.refs().lock(Access::Exclusive)?;
        marks.add_refs()?;
        let cutoff = self.before_leases(survey.cutoff)?;

        // A list that was written since the survey has left no trace on a chunk this recent.
        let is_recent = |it: &Stored| horizon < it.used && it.used <= cutoff;
        if (batch.iter()).any(|it| it.key.space == Space::Blobs && is_recent(it)) {
            marks.add_chunks(self.list(Space::Lists)?.into_iter())?;
        }

        let gone = self.overlap(batch, |it| {
            let cutoff = match is_recent(it) {
                true => cutoff,
                false => cutoff.min(horizon),
            };

            no_publishing.check()?;
            Ok(!marks.has(it.key) && self.store.remove_unused(it.key, cutoff)?)
        })?;
        drop(no_publishing);

        let spared = batch.iter().zip(&gone).filter(|(_, is_gone)| !**is_gone);
        let spared = spared.map(|(object, _)| *object);
        marks.add_chunks(spared.filter(|it| it.key.space == Space::Lists))?;

        Ok(gone)
    }

    /// Moves `cutoff` back to before the recorded time of all that any lease's holder has used.
    fn before_leases(&self, cutoff: SystemTime) -> Result<SystemTime> {
        let oldest = self.refs().oldest_lease()?;

        Ok(oldest.map_or(cutoff, |start| cutoff.min(earlier(start, LAG))))
    }
}

fn earlier(time: SystemTime, by: Duration) -> SystemTime {
    time.checked_sub(by).unwrap_or(UNIX_EPOCH)
}
