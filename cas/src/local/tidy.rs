//! Removing the files of a local store that are not objects.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::refs::{LEASES, REFS, held_since};
use super::{STAGED, last_use, names_in, paths_in, remove_if_present, stat};
use crate::{Amount, Digest, IDLE_AFTER, Result, Space};

/// The folder in which users of the store keep what they can work out again.
pub(super) const CACHES: &str = "index";

pub(super) fn tidy(store: &Path, cutoff: SystemTime, dry_run: bool) -> Result<Amount> {
    let mut removed = Amount::default();
    let mut remove_if = |path: &Path, is_old: &dyn Fn(&Metadata) -> bool| -> Result<()> {
        if let Some(metadata) = stat(path)?.filter(|it| it.is_file() && is_old(it)) {
            if !dry_run {
                remove_if_present(path)?;
            }
            removed.add(metadata.len());
        }

        Ok(())
    };

    // No writer takes this long over one file, whatever the cutoff.
    let is_abandoned = |it: &Metadata| last_use(it).elapsed().is_ok_and(|age| age > IDLE_AFTER);
    for folder in staging_folders(store)? {
        for path in files_in(&folder, |name| name.starts_with(STAGED))? {
            if !folder.ends_with(LEASES) || held_since(&path)?.is_none() {
                remove_if(&path, &is_abandoned)?;
            }
        }
    }

    // A cache that is up to date is read but not written.
    let was_read = |it: &Metadata| it.accessed().is_ok_and(|time| time > cutoff);
    for path in files_in(&store.join(CACHES), holds_a_digest)? {
        remove_if(&path, &|it| last_use(it) <= cutoff && !was_read(it))?;
    }

    Ok(removed)
}

fn staging_folders(store: &Path) -> Result<Vec<PathBuf>> {
    let mut folders = vec![store.join(REFS), store.join(LEASES)];
    for space in Space::ALL {
        folders.extend(paths_in(&store.join(space.name()))?);
    }

    Ok(folders)
}

/// Any folder can be given as a store, so a file that is named otherwise may be somebody's work.
fn holds_a_digest(name: &str) -> bool {
    let mut parts = name.split(['-', '.']);

    parts.any(|part| part.parse::<Digest>().is_ok())
}

fn files_in(folder: &Path, accept: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>> {
    let names = names_in(folder)?.into_iter().filter(|name| accept(name));

    Ok(names.map(|name| folder.join(name)).collect())
}
