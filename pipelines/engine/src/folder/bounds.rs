//! Where the folder being built is, and how far its references may reach.

use std::fs;
use std::path::{Path, PathBuf};

use alcedo_cas::{Channel, Digest};

use crate::{CONFIG_FILE, Error, Result, SourcePath};

/// The folder that source paths start from.
pub(super) struct Base {
    /// Absolute, and free of links.
    pub(super) folder: PathBuf,
    /// The one file in it to build, if a file was given.
    pub(super) only: Option<SourcePath>,
}

impl Base {
    pub(super) fn of(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::Unreadable {
            path: path.to_owned(),
            cause,
        };

        if fs::metadata(path).map_err(unreadable)?.is_dir() {
            return Ok(Self {
                folder: path.canonicalize().map_err(unreadable)?,
                only: None,
            });
        }

        let name = path.file_name().and_then(|name| name.to_str());
        let name = name.ok_or_else(|| unreadable(std::io::Error::other(NOT_UNICODE)))?;
        let parent = path.parent().filter(|parent| *parent != Path::new(""));

        Ok(Self {
            folder: parent
                .unwrap_or(Path::new("."))
                .canonicalize()
                .map_err(unreadable)?,
            only: Some(SourcePath::new(name)),
        })
    }

    /// The absolute path of what is being built.
    pub(super) fn path(&self) -> PathBuf {
        self.real(&self.only.clone().unwrap_or_default())
    }

    pub(super) fn identity(&self) -> Digest {
        Digest::of(self.path().as_os_str().as_encoded_bytes())
    }

    pub(super) fn channel(&self) -> Channel {
        let name = format!("folder/{}", &self.identity().to_string()[..16]);

        name.parse().unwrap_or_default()
    }

    /// The file or folder that `path` names.
    pub(super) fn real(&self, path: &SourcePath) -> PathBuf {
        let mut real = self.folder.clone();

        for part in path.parts() {
            match part {
                ".." => drop(real.pop()),
                _ => real.push(part),
            }
        }

        real
    }

    /// The project that the folder is in: the nearest `alcedo.toml` or repository, else itself.
    pub(super) fn bounds(&self) -> Bounds {
        let marks = [CONFIG_FILE, ".git", ".hg", ".svn", ".jj", ".plastic"];
        let is_top = |folder: &Path| marks.iter().any(|mark| folder.join(mark).exists());
        let height = self.folder.ancestors().position(is_top).unwrap_or(0);

        Bounds {
            top: self.real(&SourcePath::new(&"../".repeat(height))),
            height,
        }
    }
}

pub(super) const NOT_UNICODE: &str = "the name is not valid Unicode; rename it";

/// The top folder of the project.
#[derive(Clone, Default)]
pub(super) struct Bounds {
    pub(super) top: PathBuf,
    /// How many folders it is above the base.
    pub(super) height: usize,
}

impl Bounds {
    /// The path from the base to the top.
    pub(super) fn top_path(&self) -> SourcePath {
        SourcePath::new(&"../".repeat(self.height))
    }

    /// The path from the top to the base.
    pub(super) fn prefix(&self, base: &Base) -> SourcePath {
        let below = base.folder.strip_prefix(&self.top).unwrap_or(Path::new(""));

        below.iter().fold(SourcePath::default(), |path, part| {
            path.join(&part.to_string_lossy())
        })
    }

    /// Spells `path` without climbing out of a folder and back into it, so that a file has one name.
    pub(super) fn shortest(&self, base: &Base, path: &SourcePath) -> SourcePath {
        let climbs = path.climbs();
        if climbs == 0 || climbs > self.height {
            return path.clone();
        }

        let prefix = self.prefix(base);
        let way_back = prefix.parts().skip(self.height - climbs);
        let descent = || path.parts().skip(climbs);
        let retraced = way_back.zip(descent()).take_while(|(a, b)| a == b).count();

        let rest: Vec<&str> = descent().skip(retraced).collect();
        SourcePath::new(&"../".repeat(climbs - retraced)).join(&rest.join("/"))
    }
}
