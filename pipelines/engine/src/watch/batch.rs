//! Deciding when a burst of file events is one finished save.

use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, Instant};

use crate::SourcePath;

/// The silence that ends a save. An exporter writes its files closer together than this.
const QUIET: Duration = Duration::from_millis(15);

/// A save of many files has longer pauses in it, so each adds this to the silence, up to a limit.
const QUIET_PER_FILE: Duration = Duration::from_millis(1);
const LONGEST_QUIET: Duration = Duration::from_millis(250);

/// For this long after a save, the next is expected to have as many files.
const LIKE_THE_LAST: Duration = Duration::from_secs(1);

/// The silence after a removal, since many editors remove a file and then write it anew.
const REMOVAL_GRACE: Duration = Duration::from_millis(100);

/// The silence after which a file that is still open for writing is read anyway.
const WRITER_IDLE: Duration = Duration::from_secs(1);

/// How long a few files that never rest can hold up a save that is otherwise over.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

/// The most files in one edit. More are an export, a checkout or a copy.
pub(super) const FEW: usize = 8;

/// What an event says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Activity {
    /// It is being written, and an event will say when it is closed.
    Writing,
    /// It is gone.
    Removed,
    /// It is complete.
    Saved,
    /// It is a new folder, which may still be filling.
    Made,
    /// Something else happened to it.
    Touched,
    /// It is no source as far as is known, though it may be a folder that has some.
    Unrelated,
}

/// The changes that have not been looked at yet.
#[derive(Default)]
pub(super) struct Batch {
    paths: BTreeSet<SourcePath>,
    open: HashSet<SourcePath>,
    removed: HashSet<SourcePath>,
    saved: BTreeSet<SourcePath>,
    /// How many files have been taken early.
    early: usize,
    has_new_folder: bool,
    /// The files that matter, and those of them that have had events since the save last got on.
    sources: HashSet<SourcePath>,
    recent: HashSet<SourcePath>,
    /// The files that were still being written when the last batch gave up waiting.
    restless: HashSet<SourcePath>,
    /// How many files the last save had, and when it was taken. One export often follows another.
    last_save: Option<(usize, Instant)>,
    /// When the save last got on, and when the last event came.
    span: Option<(Instant, Instant)>,
}

impl Batch {
    pub(super) fn add(&mut self, path: SourcePath, activity: Activity, now: Instant) {
        if !matches!(activity, Activity::Touched | Activity::Unrelated) {
            self.open.remove(&path);
            self.removed.remove(&path);
            self.saved.remove(&path);
        }
        match activity {
            Activity::Writing => drop(self.open.insert(path.clone())),
            Activity::Removed => drop(self.removed.insert(path.clone())),
            Activity::Saved if !self.restless.contains(&path) => {
                self.saved.insert(path.clone());
            }
            Activity::Made => self.has_new_folder = true,
            _ => {}
        }

        let mut progress = self.span.map_or(now, |(progress, _)| progress);
        if activity != Activity::Unrelated {
            self.recent.insert(path.clone());
            if self.sources.insert(path.clone()) || self.recent.len() > FEW {
                self.recent.clear();
                progress = now;
            }
        }

        self.paths.insert(path);
        self.span = Some((progress, now));
    }

    /// Whether a save is under way that the next root should wait for.
    pub(super) fn is_saving(&self) -> bool {
        !self.sources.is_subset(&self.restless)
    }

    /// When to look, unless more events come.
    pub(super) fn due(&self) -> Option<Instant> {
        let (progress, last) = self.span?;

        Some((last + self.silence()).min(progress + LONGEST_WAIT))
    }

    fn silence(&self) -> Duration {
        let is_recent = |(_, taken): &(usize, Instant)| {
            (self.span).is_some_and(|(_, last)| last < *taken + LIKE_THE_LAST)
        };
        let expected = self.last_save.filter(is_recent).map_or(0, |it| it.0);

        let files = self.sources.len().max(expected);
        let beyond_an_edit = files.saturating_sub(FEW).min(1 << 16) as u32;
        let quiet = (QUIET + QUIET_PER_FILE * beyond_an_edit).min(LONGEST_QUIET);

        if !self.open.is_empty() {
            WRITER_IDLE
        } else if !self.removed.is_empty() {
            quiet.max(REMOVAL_GRACE)
        } else {
            quiet
        }
    }

    /// Takes the files that are complete, but leaves the batch due at the same time.
    pub(super) fn take_saved(&mut self) -> BTreeSet<SourcePath> {
        let saved = std::mem::take(&mut self.saved);
        self.early += saved.len();
        if self.early > FEW {
            return BTreeSet::new();
        }

        for path in &saved {
            self.paths.remove(path);
        }
        saved
    }

    /// Takes all paths, and says whether one is a new folder, whose filling has sent no events.
    pub(super) fn take(&mut self, now: Instant) -> (BTreeSet<SourcePath>, bool) {
        let is_cut_short = (self.span).is_some_and(|(_, last)| now < last + self.silence());
        let taken = std::mem::take(self);

        self.last_save = match taken.sources.len() {
            0 => taken.last_save,
            files => Some((files, now)),
        };
        if is_cut_short {
            self.restless = taken.recent;
        }
        (taken.paths, taken.has_new_folder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_save_is_due_once_its_files_are_closed_and_quiet() {
        let (mut batch, start) = (Batch::default(), Instant::now());
        let mut due_after = |name: &str, activity| {
            batch.add(name.into(), activity, start);
            batch.due().unwrap() - start
        };

        assert_eq!(due_after("log.txt", Activity::Touched), QUIET);
        assert_eq!(due_after("a.png", Activity::Removed), REMOVAL_GRACE);
        assert_eq!(due_after("a.png", Activity::Writing), WRITER_IDLE);
        assert_eq!(due_after("a.png", Activity::Touched), WRITER_IDLE);
        assert_eq!(due_after("a.png", Activity::Saved), QUIET);
    }

    #[test]
    fn a_file_that_is_never_quiet_is_read_in_the_end() {
        let (mut batch, start) = (Batch::default(), Instant::now());
        for step in 0..30 {
            batch.add(
                "a.png".into(),
                Activity::Writing,
                start + WRITER_IDLE / 10 * step,
            );
        }

        assert_eq!(batch.due(), Some(start + LONGEST_WAIT));

        batch.take(start + LONGEST_WAIT);
        batch.add("a.png".into(), Activity::Writing, start + LONGEST_WAIT);
        assert!(!batch.is_saving());
        batch.add("b.png".into(), Activity::Saved, start + LONGEST_WAIT);
        assert!(batch.is_saving());
    }

    #[test]
    fn a_save_just_after_an_export_may_pause_as_an_export_does() {
        for (later, silence) in [(QUIET, LONGEST_QUIET), (LIKE_THE_LAST, QUIET)] {
            let (mut batch, start) = (Batch::default(), Instant::now());
            for file in 0..1000 {
                batch.add(SourcePath::new(&file.to_string()), Activity::Saved, start);
            }

            let taken = batch.due().unwrap();
            batch.take(taken);
            batch.add("0".into(), Activity::Saved, taken + later);
            assert_eq!(batch.due(), Some(taken + later + silence));
        }
    }

    #[test]
    fn exports_are_waited_for_however_long_they_go_on() {
        let (mut batch, mut now) = (Batch::default(), Instant::now());

        for step in 0..5000 {
            let file = SourcePath::new(&format!("{}.png", step % 100));
            batch.add(file, Activity::Saved, now);

            now += Duration::from_millis(10);
            assert!(batch.due() > Some(now), "{step}");
        }
    }
}
