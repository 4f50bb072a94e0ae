//! Having all that a look at the folder depended on watched. Without a watcher, these do nothing.

use std::path::Path;

use super::Folder;
use super::bounds::Bounds;
use crate::SourcePath;

impl Folder {
    /// Watches the entries of the folder at `resolved`.
    pub(super) fn observe(&self, resolved: &Path, path: &SourcePath) {
        if let Some(watches) = self.watches.get() {
            watches.add_folder(resolved, path);
        }
    }

    pub(super) fn observe_if_folder(&self, path: &SourcePath) {
        if self.watches.get().is_none() {
            return;
        }

        let real = self.base.real(path);
        self.observe_link(&real, path);
        if let Some(resolved) = real.canonicalize().ok().filter(|it| it.is_dir()) {
            self.observe(&resolved, path);
        }
    }

    /// If `real` is a link, watches each link and folder on its way, and what it leads to.
    pub(super) fn observe_link(&self, real: &Path, path: &SourcePath) {
        if let Some(watches) = self.watches.get()
            && real.is_symlink()
            && let (Some(folder), Some(name)) = (real.parent(), real.file_name())
            && let Ok(folder) = folder.canonicalize()
        {
            watches.add_way(folder, name.as_ref(), path);
        }
    }

    /// Watches the way to the base, and for a project to start above it.
    pub(super) fn observe_surroundings(&self, bounds: &Bounds) {
        let Some(watches) = self.watches.get() else {
            return;
        };
        let everything = SourcePath::default();

        watches.add_way(Default::default(), &self.base.given, &everything);
        for mark in bounds.folder.ancestors().flat_map(Bounds::marks) {
            watches.add_entry(&mark, &everything);
        }
        for height in 0..=bounds.height {
            self.observe_if_folder(&SourcePath::new(&"../".repeat(height)));
        }
    }
}
