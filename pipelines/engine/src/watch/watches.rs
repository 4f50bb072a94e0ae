//! The system's watches, and which source paths each one stands for.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use std::sync::mpsc::Sender;

use notify::{Config, ErrorKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use parking_lot::Mutex;

use super::Signal;
use crate::SourcePath;

/// As many as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// One watch for each folder that holds a source, that a reference looked in, or that is on the way
/// to one of those.
pub(crate) struct Watches {
    state: Mutex<State>,
    signals: Sender<Signal>,
}

#[derive(Default)]
struct State {
    /// `None` once the system has refused, and the folder is polled instead.
    system: Option<RecommendedWatcher>,
    /// How many more watches may be asked for.
    allowance: usize,
    folders: BTreeMap<PathBuf, BTreeSet<SourcePath>>,
    /// The single links, folders and files that paths lead through.
    entries: BTreeMap<PathBuf, BTreeSet<SourcePath>>,
}

impl Watches {
    pub(super) fn new(signals: Sender<Signal>, allowance: usize) -> Self {
        let events = signals.clone();
        let handler = move |event| drop(events.send(Signal::Event(event)));
        let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;

        let watches = Self {
            state: Mutex::default(),
            signals,
        };
        match RecommendedWatcher::new(handler, Config::default().with_event_kinds(kinds)) {
            Ok(system) => {
                let mut state = watches.state.lock();
                (state.system, state.allowance) = (Some(system), allowance);
            }
            Err(error) => watches.give_up(&format!(
                "cannot watch files ({error}); on Linux, raise fs.inotify.max_user_instances"
            )),
        }

        watches
    }

    /// Watches the folder at `resolved`, which the project knows as `path`.
    pub(crate) fn add_folder(&self, resolved: &Path, path: &SourcePath) {
        if let Some(paths) = self.watch(&mut self.state.lock(), resolved) {
            paths.insert(path.clone());
        }
    }

    /// Watches one entry of a folder, which need not exist, and on which `path` depends.
    pub(crate) fn add_entry(&self, entry: &Path, path: &SourcePath) {
        let state = &mut *self.state.lock();

        self.watch(state, entry.parent().unwrap_or(entry));
        let paths = state.entries.entry(entry.to_owned()).or_default();
        paths.insert(path.clone());
    }

    /// Watches every entry that the system passes as it follows `way` from `folder`, which must be
    /// free of links.
    pub(crate) fn add_way(&self, mut folder: PathBuf, way: &Path, path: &SourcePath) {
        let (mut way, mut links) = (way.to_owned(), 0);

        while let Some(step) = way.components().next() {
            let mut rest = PathBuf::from_iter(way.components().skip(1));

            match step {
                Component::Normal(name) => {
                    let entry = folder.join(name);
                    self.add_entry(&entry, path);

                    match entry.read_link() {
                        Ok(_) if links == MAX_LINKS => return,
                        Ok(target) => (rest, links) = (target.join(rest), links + 1),
                        Err(_) => folder = entry,
                    }
                }
                Component::ParentDir => drop(folder.pop()),
                Component::CurDir => {}
                Component::RootDir | Component::Prefix(_) => folder.push(step),
            }
            way = rest;
        }
    }

    /// Returns once the events of all that has happened so far have been sent.
    pub(super) fn catch_up(&self) {
        if let Some(system) = &mut self.state.lock().system {
            // notify empties the system's queue before it answers an update, and hands those events
            // over before it takes the next.
            for _ in 0..2 {
                let _ = system.update_paths(Vec::new());
            }
        }
    }

    /// The source paths that an event at `real` may have changed.
    pub(super) fn paths_of(&self, real: &Path) -> Vec<SourcePath> {
        let state = self.state.lock();
        let name = real.file_name().unwrap_or_default();

        let itself = state.folders.get(real).into_iter().flatten();
        let linked = state.entries.get(real).into_iter().flatten();
        let folders = real.parent().and_then(|parent| state.folders.get(parent));

        // A name that is not Unicode is found again by listing its folder.
        let inside = |folder: &SourcePath| folder.join(name.to_str().unwrap_or("."));
        let inside = folders.into_iter().flatten().map(inside);
        itself.chain(linked).cloned().chain(inside).collect()
    }

    /// Forgets the watches at and below a path that was made, moved or removed: they are on a
    /// folder that is no longer there.
    pub(super) fn forget(&self, real: &Path) {
        let state = &mut *self.state.lock();
        let below = state.folders.range(real.to_owned()..).map(|(path, _)| path);
        let below: Vec<PathBuf> = below
            .take_while(|it| it.starts_with(real))
            .cloned()
            .collect();

        for folder in below {
            state.folders.remove(&folder);
            if let Some(system) = &mut state.system {
                let _ = system.unwatch(&folder);
                state.allowance += 1;
            }
        }
    }

    fn watch<'a>(
        &self,
        state: &'a mut State,
        folder: &Path,
    ) -> Option<&'a mut BTreeSet<SourcePath>> {
        if !state.folders.contains_key(folder) {
            let system = state.system.as_mut()?;
            let watched = match state.allowance {
                0 => Err(ErrorKind::MaxFilesWatch),
                _ => (system.watch(folder, RecursiveMode::NonRecursive)).map_err(|it| it.kind),
            };

            match watched {
                Ok(()) => state.allowance -= 1,
                Err(ErrorKind::MaxFilesWatch) => {
                    *state = State::default();
                    self.give_up(
                        "out of file watches; on Linux, raise fs.inotify.max_user_watches",
                    );
                    return None;
                }
                // The folder is gone or cannot be read, which its parent's watch reports.
                Err(_) => return None,
            }
        }

        Some(state.folders.entry(folder.to_owned()).or_default())
    }

    fn give_up(&self, why: &str) {
        let _ = self.signals.send(Signal::Poll(why.to_owned()));
    }
}
