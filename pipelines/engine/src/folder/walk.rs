//! Listing the sources under a folder.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::ErrorKind;
use std::path::Path;

use rayon::prelude::*;

use super::Folder;
use super::bounds::NOT_UNICODE;
use super::descent::Descent;
use super::ignore_file::IGNORE_FILE;
use crate::{CONFIG_FILE, Result, Source, SourcePath};

const INNER_CONFIG: &str =
    "not read: only an alcedo.toml in or above the folder being built applies";

/// Something that a walk came upon.
#[derive(Clone, PartialEq)]
pub(super) enum Listed {
    Source(Source),
    Unreadable(String),
    Warning(String),
}

type Listing = Vec<(SourcePath, Listed)>;

impl Folder {
    /// Lists `path`, which may be a file, a folder or gone.
    pub(super) fn walk(&self, path: &SourcePath) -> Result<Listing> {
        let mut descent = Descent::default();

        if let Some(only) = &self.base.only {
            self.observe(&self.base.bounds().folder, &SourcePath::default());

            return match path == only || path.as_str().is_empty() {
                true => self.visit(only, &descent),
                false => Ok(Vec::new()),
            };
        }

        let mut here = SourcePath::default();
        for part in path.parts() {
            let Ok(Some(inner)) = self.enter(&descent, &here) else {
                return Ok(Vec::new());
            };
            (descent, here) = (inner, here.join(part));

            let real = self.base.real(&here);
            if is_hidden(part) || descent.ignores(&real, real.is_dir()) {
                return Ok(Vec::new());
            }
        }

        self.visit(path, &descent)
    }

    fn visit(&self, path: &SourcePath, descent: &Descent) -> Result<Listing> {
        let real = self.base.real(path);
        let is_wanted = self.engine.claimant(path).is_some();
        let one = |listed| Ok(vec![(path.clone(), listed)]);

        let metadata = match self.stat(&real, path) {
            Ok(metadata) => metadata,
            Err(error) if is_gone(error.kind()) && !real.is_symlink() => return Ok(Vec::new()),
            Err(error) if is_wanted && !descent.ignores(&real, false) => {
                return one(Listed::Unreadable(error.to_string()));
            }
            Err(_) => return Ok(Vec::new()),
        };

        if descent.ignores(&real, metadata.is_dir()) {
            Ok(Vec::new())
        } else if metadata.is_dir() {
            self.visit_folder(path, &real, descent)
        } else if path.file_name() == CONFIG_FILE && descent.depth() > 1 {
            one(Listed::Warning(INNER_CONFIG.to_owned()))
        } else if is_wanted {
            let read = self.source(path, &real, &metadata)?;
            one(read.map_or_else(Listed::Unreadable, Listed::Source))
        } else {
            Ok(Vec::new())
        }
    }

    fn visit_folder(&self, path: &SourcePath, real: &Path, outer: &Descent) -> Result<Listing> {
        let descent = match self.enter(outer, path) {
            Ok(Some(descent)) => descent,
            Ok(None) => return Ok(Vec::new()),
            Err((obstacle, why)) => return Ok(vec![(obstacle, Listed::Unreadable(why))]),
        };

        let entries: Vec<fs::DirEntry> = match fs::read_dir(real).and_then(Iterator::collect) {
            Ok(entries) => entries,
            Err(error) if is_gone(error.kind()) => return Ok(Vec::new()),
            Err(error) => return Ok(vec![(path.clone(), Listed::Unreadable(error.to_string()))]),
        };

        // In this order, the whole listing comes out nearly sorted.
        let mut entries = Vec::from_iter(entries.into_iter().map(|it| (it.file_name(), it)));
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));

        let is_allowed = self.check_confinement(real).is_ok();
        let listings: Vec<Listing> = entries
            .par_iter()
            .map(|(name, entry)| self.visit_entry(path, name, entry, &descent, is_allowed))
            .collect::<Result<_>>()?;

        let flaw = descent.innermost().and_then(|it| it.ignore.flaw.clone());
        let flaw = flaw.map(|flaw| (path.join(IGNORE_FILE), Listed::Warning(flaw)));
        Ok(flaw
            .into_iter()
            .chain(listings.into_iter().flatten())
            .collect())
    }

    /// `is_allowed` says whether the folder's own files are within any confinement.
    fn visit_entry(
        &self,
        folder: &SourcePath,
        name: &OsStr,
        entry: &fs::DirEntry,
        descent: &Descent,
        is_allowed: bool,
    ) -> Result<Listing> {
        let path = folder.join(&name.to_string_lossy());

        let is_plain_file = entry.file_type().is_ok_and(|kind| kind.is_file());
        let is_wanted = self.engine.claimant(&path).is_some();
        if is_hidden(path.file_name()) || (is_plain_file && !is_wanted && name != CONFIG_FILE) {
            return Ok(Vec::new());
        }

        // Most files have not changed, and asking through the open folder spares the system a
        // walk down their paths.
        if is_plain_file
            && is_wanted
            && is_allowed
            && name != CONFIG_FILE
            && name.to_str().is_some()
            && let Some(source) = entry
                .metadata()
                .ok()
                .and_then(|it| self.index.known(&path, &it))
        {
            return Ok(
                match descent.has_rules() && descent.ignores(&entry.path(), false) {
                    true => Vec::new(),
                    false => vec![(path, Listed::Source(source))],
                },
            );
        }

        match name.to_str() {
            Some(_) => self.visit(&path, descent),
            None if descent.ignores(&entry.path(), !is_plain_file) => Ok(Vec::new()),
            None => Ok(vec![(path, Listed::Unreadable(NOT_UNICODE.to_owned()))]),
        }
    }

    /// Follows links, and has the way that a link takes watched.
    pub(super) fn stat(&self, real: &Path, path: &SourcePath) -> std::io::Result<Metadata> {
        let metadata = fs::symlink_metadata(real)?;
        if !metadata.is_symlink() {
            return Ok(metadata);
        }

        self.observe_link(real, path);
        fs::metadata(real)
    }
}

/// Editors keep locks and backups under such names, and macOS its resource forks.
fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name == "__MACOSX"
}

pub(super) fn is_gone(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory)
}
