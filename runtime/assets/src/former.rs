//! When a follower frees the roots that it has downloaded into memory.

use alcedo_cas::{Cas, Digest};

use crate::Result;

/// A release reads every node that is in use. So it waits for one more root for each this many
/// objects in use, or for as many kibibytes to be downloaded as there are such objects.
const OBJECTS_FOR_A_ROOT: usize = 1024;

#[derive(Default)]
pub(crate) struct FormerRoots {
    roots: Vec<Digest>,
    /// The objects in use, and the bytes downloaded so far, at the last release.
    last_release: (usize, u64),
}

impl FormerRoots {
    /// Notes a root before it is fetched, so that what a broken download leaves is freed too.
    pub(crate) fn add(&mut self, root: Digest) {
        if self.roots.last() != Some(&root) {
            self.roots.push(root);
        }
    }

    pub(crate) fn release_if_due(&mut self, cas: &Cas, downloaded: u64) -> Result<()> {
        let (in_use, downloaded_then) = self.last_release;
        let is_due = self.roots.len() > in_use / OBJECTS_FOR_A_ROOT
            || (downloaded - downloaded_then) / 1024 > in_use as u64;

        if is_due && self.roots.len() > 1 {
            self.last_release = (cas.release(&mut self.roots)?, downloaded);
        }
        Ok(())
    }
}
