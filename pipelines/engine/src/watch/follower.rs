//! The watcher's thread: when to look at the folder, and when what it saw may be published.
//!
//! Events make a watch quick, but it is not right by them alone. A network drive sends none, and
//! neither does an edit through another name of a hard link. So the whole folder is also checked
//! from time to time.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode, CreateKind, ModifyKind, RenameMode};
use notify::{Event, EventKind};

use super::batch::{Activity, Batch, FEW};
use super::{Signal, Watches};
use crate::{Delta, Folder, Result, SourcePath};

/// The time between checks when there are no watches, or when the last look failed.
const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// The least and the most time between checks otherwise. Within those, checking takes 2% of the time.
const CHECK_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(10));

/// How soon a check that found changes is repeated, to see whether the save is over.
const RECHECK: Duration = Duration::from_millis(100);

/// How many checks in a row may find changes in the same few files before those are published.
const MAX_RECHECKS: u32 = 20;

/// How many queued events are taken in before anything is looked at.
const MAX_BACKLOG: usize = 4096;

pub(super) struct Follower {
    folder: Arc<Folder>,
    watches: Arc<Watches>,
    inbox: Receiver<Signal>,
    send: Box<dyn Fn(Delta) + Send>,
    is_eager: bool,
    batch: Batch,
    /// Whether the last delta was provisional, so that the project publishes nothing.
    is_holding: bool,
    is_polling: bool,
    is_stopped: bool,
    next_check: Instant,
    /// How many checks in a row have found changes.
    rechecks: u32,
    /// Whether the next check sends a complete delta, after which the project trusts nothing.
    starts_over: bool,
    damage_found: u64,
    last_error: Option<String>,
}

impl Follower {
    /// Sends the first delta.
    pub(super) fn start(
        folder: Arc<Folder>,
        watches: Arc<Watches>,
        inbox: Receiver<Signal>,
        is_eager: bool,
        send: Box<dyn Fn(Delta) + Send>,
    ) -> Result<Self> {
        let start = Instant::now();
        send(provisional(folder.scan()?));

        Ok(Self {
            damage_found: folder.damage_found(),
            folder,
            watches,
            inbox,
            send,
            is_eager,
            batch: Batch::default(),
            is_holding: true,
            is_polling: false,
            is_stopped: false,
            next_check: Instant::now() + check_interval(start.elapsed()).min(CHECK_INTERVALS.1),
            rechecks: 0,
            starts_over: false,
            last_error: None,
        })
    }

    pub(super) fn run(mut self) {
        self.release_if_still();

        while !self.is_stopped {
            let due = self.batch.due().unwrap_or(self.next_check);
            let left = due.saturating_duration_since(Instant::now());
            match self.inbox.recv_timeout(left) {
                Ok(signal) => self.take(signal),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            self.take_queued(MAX_BACKLOG);

            // The build of the last save may read files that it has not read before.
            if self.batch.is_saving() && !std::mem::replace(&mut self.is_holding, true) {
                (self.send)(provisional(Delta::default()));
            }

            let now = Instant::now();
            if self.batch.due().unwrap_or(self.next_check) <= now {
                self.look(now);
                self.release_if_still();
            } else if self.is_eager && self.last_error.is_none() {
                self.glance();
            }
        }
    }

    fn take_queued(&mut self, most: usize) {
        for signal in Vec::from_iter(self.inbox.try_iter().take(most)) {
            self.take(signal);
        }
    }

    fn take(&mut self, signal: Signal) {
        match signal {
            Signal::Event(event) => self.note(event),
            Signal::Poll(why) => {
                tracing::warn!("{why}. Looking for changes twice a second instead.");
                self.is_polling = true;
                self.check_within(POLL_INTERVAL);
            }
            Signal::Retry => {
                self.starts_over = true;
                self.check_within(CHECK_INTERVALS.0);
            }
            Signal::Stop => self.is_stopped = true,
        }
    }

    fn check_within(&mut self, time: Duration) {
        self.next_check = self.next_check.min(Instant::now() + time);
    }

    fn note(&mut self, event: notify::Result<Event>) {
        let now = Instant::now();
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            self.watches.forget("/".as_ref());
            return self.batch.add(SourcePath::default(), Activity::Made, now);
        };
        let Some(activity) = activity_of(event.kind) else {
            return;
        };

        for real in &event.paths {
            for path in self.watches.paths_of(real) {
                // A log that never stops growing must not hold up the saves around it.
                match activity == Activity::Made || self.folder.matters(&path) {
                    true => self.batch.add(path, activity, now),
                    false if activity == Activity::Writing => {}
                    false => self.batch.add(path, Activity::Unrelated, now),
                }
            }

            if replaces_entry(event.kind) {
                self.watches.forget(real);
            }
        }
    }

    /// Looks at the files that have just been closed, though the save may go on.
    fn glance(&mut self) {
        let paths = self.batch.take_saved();

        if !paths.is_empty() {
            self.refresh(&paths);
        }
    }

    fn look(&mut self, now: Instant) {
        let (paths, has_new_folder) = self.batch.take(now);

        // A save that events told of does not wait for a check, unless that is long overdue.
        let is_overdue = self.next_check + CHECK_INTERVALS.1 <= now;
        if paths.is_empty() && self.next_check <= now || is_overdue || self.last_error.is_some() {
            return self.check();
        }

        if self.refresh(&paths) > 0 && has_new_folder {
            // It is watched from now on, so silence shows whether it is still filling.
            for path in paths {
                self.batch.add(path, Activity::Touched, Instant::now());
            }
        }
    }

    /// Looks at the whole folder.
    fn check(&mut self) {
        let (start, damage) = (Instant::now(), self.folder.damage_found());
        self.starts_over |= std::mem::replace(&mut self.damage_found, damage) != damage;

        if self.starts_over {
            let outcome = self.folder.rescan(|delta| (self.send)(provisional(delta)));
            (self.is_holding, self.starts_over) = (true, outcome.is_err());
            self.note_outcome(outcome);
        }
        let changes = self.refresh(&[SourcePath::default()].into());

        self.rechecks = match changes {
            0 => 0,
            1..=FEW => (self.rechecks + 1) % MAX_RECHECKS,
            _ => 1,
        };
        let pause = if self.rechecks > 0 {
            RECHECK
        } else if self.is_polling || self.last_error.is_some() {
            POLL_INTERVAL
        } else {
            check_interval(start.elapsed())
        };
        self.next_check = Instant::now() + pause;
    }

    /// Returns how many changes it found.
    fn refresh(&mut self, paths: &BTreeSet<SourcePath>) -> usize {
        let mut changes = 0;
        let outcome = self.folder.refresh(paths, |delta| {
            let lists = [
                delta.changed.len(),
                delta.removed.len(),
                delta.references.len(),
            ];
            changes = lists.iter().sum::<usize>().max(1);
            (self.send)(provisional(delta));
        });

        self.is_holding |= changes > 0;
        self.note_outcome(outcome);
        changes
    }

    fn note_outcome(&mut self, outcome: Result<()>) {
        let error = outcome.err().map(|error| error.to_string());

        if let Some(why) = error.as_ref().filter(|_| error != self.last_error) {
            tracing::warn!("{why}. Keeping the last root, and trying again.");
            self.check_within(POLL_INTERVAL);
        }
        self.last_error = error;
    }

    /// Lets the project publish, unless the folder changed while it was read.
    fn release_if_still(&mut self) {
        if !self.is_holding || self.rechecks > 0 || self.last_error.is_some() {
            return;
        }

        self.watches.catch_up();
        self.take_queued(usize::MAX);
        if !self.batch.is_saving() {
            self.is_holding = false;
            (self.send)(Delta::default());
        }
    }
}

fn provisional(delta: Delta) -> Delta {
    Delta {
        provisional: true,
        ..delta
    }
}

/// The pause after a check that took `time`. On a slow drive, checking takes a fifth of the time.
fn check_interval(time: Duration) -> Duration {
    let (least, most) = CHECK_INTERVALS;

    (50 * time).clamp(least, most).max(4 * time)
}

fn activity_of(kind: EventKind) -> Option<Activity> {
    let reports_closing = cfg!(target_os = "linux");

    Some(match kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => Activity::Saved,
        EventKind::Access(_) => return None,
        EventKind::Modify(ModifyKind::Data(_)) if reports_closing => Activity::Writing,
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Activity::Saved,
        EventKind::Modify(ModifyKind::Name(RenameMode::From)) => Activity::Removed,
        EventKind::Remove(_) => Activity::Removed,
        EventKind::Create(CreateKind::Folder) => Activity::Made,
        _ => Activity::Touched,
    })
}

/// Whether the path may now be another folder than the one that was watched there.
fn replaces_entry(kind: EventKind) -> bool {
    matches!(
        kind,
        EventKind::Create(_) | EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))
    )
}
