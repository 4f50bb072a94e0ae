//! The folders that a walk is inside, and which others it may enter.
//!
//! Each decision rests on the way to the folder alone, so listing a part gives what listing the
//! whole does.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Folder;
use super::ignore_file::{self, IGNORE_FILE, IgnoreFile};
use crate::SourcePath;

const MAX_DEPTH: usize = 128;

/// Links inside linked folders multiply the paths to a file, with no loop among them.
const MAX_WAYS: usize = 4096;

/// The folders from the base down.
#[derive(Clone, Default)]
pub(super) struct Descent(Vec<Arc<Level>>);

pub(super) struct Level {
    /// Where the folder really is.
    pub(super) resolved: PathBuf,
    pub(super) ignore: IgnoreFile,
    /// The product of the links to choose from, wherever the way here took one.
    ways: Option<usize>,
    links: OnceLock<Vec<PathBuf>>,
}

/// A file or folder that stops a walk, and why.
pub(super) type Obstacle = (SourcePath, String);

impl Descent {
    pub(super) fn depth(&self) -> usize {
        self.0.len()
    }

    pub(super) fn innermost(&self) -> Option<&Level> {
        self.0.last().map(Arc::as_ref)
    }

    pub(super) fn has_rules(&self) -> bool {
        self.0.iter().any(|level| level.ignore.has_rules())
    }

    pub(super) fn ignores(&self, real: &Path, is_folder: bool) -> bool {
        ignore_file::is_ignored(self.0.iter().map(|level| &level.ignore), real, is_folder)
    }

    /// Whether the folder holds one that the walk is inside.
    fn is_loop(&self, resolved: &Path) -> bool {
        self.0.iter().any(|it| it.resolved.starts_with(resolved))
    }

    /// Whether a link leads to a folder that an earlier one on the way links to as well, and that
    /// links back. Folders that all link to each other would be listed in every order.
    fn is_detour(&self, resolved: &Path) -> bool {
        let mut earlier = self.0.iter().rev().skip(1);

        earlier.any(|level| level.links().iter().any(|it| it == resolved))
            && linked_folders(resolved).iter().any(|it| self.is_loop(it))
    }
}

impl Level {
    fn links(&self) -> &[PathBuf] {
        self.links.get_or_init(|| linked_folders(&self.resolved))
    }
}

impl Folder {
    /// Goes into the folder `path`, unless it is a loop or the store.
    pub(super) fn enter(
        &self,
        outer: &Descent,
        path: &SourcePath,
    ) -> Result<Option<Descent>, Obstacle> {
        let real = self.base.real(path);
        let Ok(resolved) = real.canonicalize() else {
            return Ok(None);
        };

        if outer.is_loop(&resolved) || Some(&resolved) == self.store.as_ref() {
            return Ok(None);
        }
        if outer.depth() >= MAX_DEPTH {
            return Err((
                path.clone(),
                format!("folders are nested over {MAX_DEPTH} deep"),
            ));
        }

        let mut ways = outer.innermost().and_then(|parent| parent.ways);
        if let Some(parent) = outer.innermost()
            && parent.resolved.join(path.file_name()) != resolved
        {
            let more = ways.unwrap_or(1).saturating_mul(parent.links().len());
            if ways.is_some() && outer.is_detour(&resolved) {
                return Ok(None);
            }
            if ways.is_some() && more > MAX_WAYS {
                let why = format!(
                    "links inside linked folders branch over {MAX_WAYS} ways; list some of them in \
                     {IGNORE_FILE}"
                );
                return Err((path.clone(), why));
            }
            ways = Some(more);
        }

        // Watched before it is read, so that no change falls between the two.
        self.observe(&resolved, path);
        self.observe_link(&real.join(IGNORE_FILE), &path.join(IGNORE_FILE));

        // Without its rules, the folder's private files would be built and sent.
        let ignore = IgnoreFile::read(&real).map_err(|why| (path.join(IGNORE_FILE), why))?;

        let mut inner = outer.clone();
        inner.0.push(Arc::new(Level {
            resolved,
            ignore,
            ways,
            links: OnceLock::new(),
        }));
        Ok(Some(inner))
    }
}

/// Where the links in `folder` lead, for those that lead to folders.
fn linked_folders(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let links = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()));
    let targets = links.filter_map(|link| link.path().canonicalize().ok());

    targets.filter(|target| target.is_dir()).collect()
}
