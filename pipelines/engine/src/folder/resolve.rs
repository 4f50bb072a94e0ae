//! Finding the file that a reference names.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::Path;

use super::Folder;
use super::bounds::Bounds;
use super::ignore_file::{IgnoreFile, is_ignored};
use super::privacy::{LEAVES, PRIVATE};
use super::walk::is_gone;
use crate::source::fold;
use crate::{Claim, Reference, Resolution, Result, Source, SourcePath};

/// More spellings of one folder than any real project has.
const MAX_SPELLINGS: usize = 64;

/// What references have found out about folders. It lasts until the next change, so that a
/// thousand references into one folder look at it once.
#[derive(Default)]
pub(super) struct Seen {
    /// The names in each folder that a reference has missed in, by their folded forms.
    names: HashMap<SourcePath, HashMap<String, Vec<String>>>,
    /// The folders that really are in the project, wherever their links lead.
    inside: HashSet<SourcePath>,
    ignore_files: HashMap<SourcePath, IgnoreFile>,
}

impl Folder {
    /// Looks on the disk.
    pub(super) fn look_up(&self, bounds: &Bounds, reference: &Reference) -> Result<Resolution> {
        let target = match reference.target() {
            Ok(target) if target.climbs() > bounds.height => return Ok(refused(LEAVES)),
            Ok(target) => bounds.shortest(&target),
            Err(why) => return Ok(refused(&why)),
        };

        if self.is_private(Path::new(target.as_str())) {
            return Ok(refused(PRIVATE));
        }
        if let Some(source) = self.plain_file(bounds, &target) {
            return Ok(self.found(source));
        }

        let path = match self.spellings(&target).as_slice() {
            [] => return Ok(Resolution::Missing),
            [only] => bounds.shortest(only),
            [one, two, ..] => return Ok(refused(&format!("matches both {one} and {two}"))),
        };

        let real = self.base.real(&path);
        let read = match self.stat(&real, &path) {
            Err(error) if is_gone(error.kind()) => return Ok(Resolution::Missing),
            Err(error) => Err(error.to_string()),
            Ok(metadata) if metadata.is_dir() => return Ok(Resolution::Missing),
            Ok(metadata) => match self.check_reach(bounds, &reference.from, &path) {
                Ok(()) => self.source(&path, &real, &metadata)?,
                Err(why) => return Ok(refused(why)),
            },
        };

        Ok(match read {
            Ok(source) => self.found(source),
            Err(why) => refused(&format!("cannot be read: {why}")),
        })
    }

    fn found(&self, source: Source) -> Resolution {
        let claim = self.engine.claimant(&source.path).map(|(_, claim)| claim);

        match claim == Some(Claim::Always) && self.is_ignored(&source.path) {
            true => Resolution::Ignored(source),
            false => Resolution::Found(source),
        }
    }

    fn is_ignored(&self, path: &SourcePath) -> bool {
        let files = &mut self.seen.lock().ignore_files;
        let mut here = SourcePath::new(&"../".repeat(path.climbs()));
        let mut folders = Vec::new();

        path.parts().skip(path.climbs()).any(|part| {
            let read = || IgnoreFile::read(&self.base.real(&here)).unwrap_or_default();
            if files.entry(here.clone()).or_insert_with(read).has_rules() {
                folders.push(here.clone());
            }
            here = here.join(part);

            let on_the_way = folders.iter().map(|folder| &files[folder]);
            !folders.is_empty() && is_ignored(on_the_way, &self.base.real(&here), here != *path)
        })
    }

    /// The usual case in one call of the system: an unchanged file that is spelt right, is no link,
    /// and lies in a folder of the project. Under a watch, its folders must be looked at too.
    fn plain_file(&self, bounds: &Bounds, path: &SourcePath) -> Option<Source> {
        if self.watches.get().is_some() || path.file_name().starts_with('.') {
            return None;
        }

        let folder = path.parent();
        if !self.seen.lock().inside.contains(&folder) {
            let resolved = self.base.real(&folder).canonicalize().ok();
            let below_top = resolved.as_ref()?.strip_prefix(&bounds.top).ok();
            below_top.filter(|it| !self.is_private(it))?;
            self.check_confinement(resolved.as_ref()?).ok()?;
            self.seen.lock().inside.insert(folder);
        }

        let metadata = self.base.real(path).symlink_metadata().ok();
        self.index.known(path, &metadata.filter(|it| it.is_file())?)
    }

    /// `target` if it exists, else all that differ from it only in letter case or accents.
    fn spellings(&self, target: &SourcePath) -> Vec<SourcePath> {
        let climb = SourcePath::new(&"../".repeat(target.climbs()));
        let parts = || target.parts().skip(target.climbs());

        let mut exact = climb.clone();
        for part in parts() {
            self.observe_if_folder(&exact);
            exact = exact.join(part);
        }
        if self.base.real(target).symlink_metadata().is_ok() {
            return vec![exact];
        }

        parts().fold(vec![climb], |folders, part| {
            let alike = folders.iter().flat_map(|one| self.entries_like(one, part));
            alike.take(MAX_SPELLINGS).collect()
        })
    }

    fn entries_like(&self, folder: &SourcePath, name: &str) -> Vec<SourcePath> {
        let mut seen = self.seen.lock();
        let names = (seen.names)
            .entry(folder.clone())
            .or_insert_with(|| self.names_in(folder));

        let alike = names.get(&fold(name)).into_iter().flatten();
        alike.map(|name| folder.join(name)).collect()
    }

    fn names_in(&self, folder: &SourcePath) -> HashMap<String, Vec<String>> {
        self.observe_if_folder(folder);

        let entries = fs::read_dir(self.base.real(folder)).into_iter().flatten();
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());

        let mut by_fold: HashMap<String, Vec<String>> = HashMap::new();
        for name in BTreeSet::from_iter(names) {
            by_fold.entry(fold(&name)).or_default().push(name);
        }
        by_fold
    }

    /// A link may lead anywhere in the project. A folder that is linked in from outside is a
    /// project to the files in it.
    fn check_reach(
        &self,
        bounds: &Bounds,
        from: &SourcePath,
        to: &SourcePath,
    ) -> Result<(), &'static str> {
        let resolved = |path: &SourcePath| self.base.real(path).canonicalize().ok();
        let real = resolved(to).ok_or(LEAVES)?;
        let below = |home: &Path| real.strip_prefix(home).ok();

        let below_home = below(&bounds.top).or_else(|| {
            let shared = from.parts().zip(to.parts()).take_while(|(a, b)| a == b);
            let shared = shared.fold(SourcePath::default(), |path, (part, _)| path.join(part));

            below(&resolved(&shared)?).or_else(|| below(resolved(from)?.parent()?))
        });

        match self.is_private(below_home.ok_or(LEAVES)?) {
            true => Err(PRIVATE),
            false => Ok(()),
        }
    }
}

fn refused(why: &str) -> Resolution {
    Resolution::Refused(why.to_owned())
}
