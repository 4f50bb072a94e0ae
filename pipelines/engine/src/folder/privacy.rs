//! The files that no source may read, and those that may not leave the machine.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::atomic::Ordering;

use super::Folder;
use super::bounds::REPOSITORIES;
use crate::SourcePath;

pub(super) const LEAVES: &str = "leads out of the project; to allow it, put an alcedo.toml (it can \
                                 be empty) in a folder that holds both files";

pub(super) const PRIVATE: &str = "leads to a hidden file that is no asset, and may hold secrets; \
                                  if it is meant, give that file a name with no leading dot";

impl Folder {
    /// From now on a file is read only if it really lies in the project and is not hidden, wherever
    /// links lead. Any other fails alone. It is for a folder whose files go to a service.
    pub fn confine(&self) {
        self.is_confined.store(true, Ordering::Relaxed);
    }

    /// Fails if the folder is confined, and the file or folder at `real` may not be sent.
    pub(super) fn check_confinement(&self, real: &Path) -> Result<(), String> {
        if !self.is_confined.load(Ordering::Relaxed) {
            return Ok(());
        }

        let bounds = self.base.bounds();
        let resolved = real.canonicalize().map_err(|error| error.to_string())?;
        if !resolved.starts_with(&bounds.top) {
            return Err(format!("it is not sent to a service, since it {LEAVES}"));
        }

        // The user named the folder, so what is hidden on the way to it does not count.
        let shared = resolved.iter().zip(&bounds.folder);
        let shared = shared.take_while(|(a, b)| a == b).count();
        let is_named = self.base.only.is_some() && resolved == self.base.path;
        if !is_named && resolved.iter().skip(shared).any(has_leading_dot) {
            return Err(
                "it is hidden, or leads to a hidden file, and those are not sent to a \
                        service; give it a name with no leading dot"
                    .to_owned(),
            );
        }
        Ok(())
    }

    /// Whether the file is one such as `.env` or `.git/config`, whose bytes a glTF buffer or an
    /// include would carry into built data. `path` starts inside the project.
    pub(super) fn is_private(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        let is_asset = || {
            let name = SourcePath::new(&name.to_string_lossy());
            self.engine.claimant(&name).is_some()
        };

        (has_leading_dot(name) && !is_asset())
            || path
                .iter()
                .any(|part| REPOSITORIES.iter().any(|it| part == *it))
    }
}

fn has_leading_dot(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(b".")
}
