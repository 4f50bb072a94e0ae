//! Where the folder being built is, and how far its references may reach.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use alcedo_cas::{Channel, Digest};
use parking_lot::RwLock;

use crate::{CONFIG_FILE, Error, Result, SourcePath};

/// The folders in which version control keeps a repository.
pub(super) const REPOSITORIES: [&str; 5] = [".git", ".hg", ".svn", ".jj", ".plastic"];

pub(super) const NOT_UNICODE: &str = "the name is not valid Unicode; rename it";

/// What is being built.
pub(super) struct Base {
    /// The folder as it was named, made absolute. A link in it may move while it is watched.
    pub(super) given: PathBuf,
    /// The one file in it to build, if a file was given.
    pub(super) only: Option<SourcePath>,
    /// The absolute path of what is being built, free of links, as it was at first.
    pub(super) path: PathBuf,
    bounds: RwLock<Arc<Bounds>>,
}

impl Base {
    pub(super) fn of(path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::Unreadable {
            path: path.to_owned(),
            cause,
        };

        let (folder, only) = if fs::metadata(path).map_err(unreadable)?.is_dir() {
            (path, None)
        } else {
            let name = path.file_name().and_then(|name| name.to_str());
            let name = name.ok_or_else(|| unreadable(std::io::Error::other(NOT_UNICODE)))?;
            let parent = path.parent().filter(|parent| *parent != Path::new(""));

            (parent.unwrap_or(".".as_ref()), Some(SourcePath::new(name)))
        };

        let bounds = Bounds::of(folder.canonicalize().map_err(unreadable)?);
        Ok(Self {
            given: std::path::absolute(folder).map_err(unreadable)?,
            path: bounds.real(&only.clone().unwrap_or_default()),
            only,
            bounds: RwLock::new(Arc::new(bounds)),
        })
    }

    pub(super) fn identity(&self) -> Digest {
        Digest::of(self.path.as_os_str().as_encoded_bytes())
    }

    pub(super) fn channel(&self) -> Channel {
        let name = format!("folder/{}", &self.identity().to_string()[..16]);

        name.parse().unwrap_or_default()
    }

    /// Where the folder was when it was last [located](Self::locate).
    pub(super) fn bounds(&self) -> Arc<Bounds> {
        self.bounds.read().clone()
    }

    /// Finds the folder and its project again.
    ///
    /// A folder that is gone has not lost its files: it is being replaced, or is unmounted.
    pub(super) fn locate(&self) -> Result<Arc<Bounds>> {
        let folder = self.given.read_dir().and(self.given.canonicalize());
        let folder = folder.map_err(|cause| Error::Unreadable {
            path: self.given.clone(),
            cause,
        })?;

        let bounds = Arc::new(Bounds::of(folder));
        *self.bounds.write() = bounds.clone();
        Ok(bounds)
    }

    /// The file or folder that `path` names.
    pub(super) fn real(&self, path: &SourcePath) -> PathBuf {
        self.bounds.read().real(path)
    }
}

/// The folder that source paths start from, and the project that it is in.
#[derive(Default, PartialEq)]
pub(super) struct Bounds {
    /// Absolute, and free of links.
    pub(super) folder: PathBuf,
    /// The nearest folder at or above it that has one of the [marks](Self::marks), else itself.
    pub(super) top: PathBuf,
    /// How many folders that is above it.
    pub(super) height: usize,
}

impl Bounds {
    fn of(folder: PathBuf) -> Self {
        let is_top = |(_, it): &(usize, &Path)| Self::marks(it).any(|mark| mark.exists());
        let (height, top) = (folder.ancestors().enumerate().find(is_top)).unwrap_or((0, &folder));

        Self {
            top: top.to_owned(),
            folder,
            height,
        }
    }

    /// What would make `folder` the top of a project.
    pub(super) fn marks(folder: &Path) -> impl Iterator<Item = PathBuf> {
        let names = [CONFIG_FILE].into_iter().chain(REPOSITORIES);

        names.map(|name| folder.join(name))
    }

    fn real(&self, path: &SourcePath) -> PathBuf {
        let mut real = self.folder.clone();

        for part in path.parts() {
            match part {
                ".." => drop(real.pop()),
                _ => real.push(part),
            }
        }

        real
    }

    /// The path from the folder to the top.
    pub(super) fn top_path(&self) -> SourcePath {
        SourcePath::new(&"../".repeat(self.height))
    }

    /// The path from the top to the folder.
    pub(super) fn prefix(&self) -> SourcePath {
        let below = self.folder.strip_prefix(&self.top).unwrap_or(Path::new(""));

        below.iter().fold(SourcePath::default(), |path, part| {
            path.join(&part.to_string_lossy())
        })
    }

    /// Spells `path` without climbing out of a folder and back into it, so that a file has one name.
    pub(super) fn shortest(&self, path: &SourcePath) -> SourcePath {
        let climbs = path.climbs();
        if climbs == 0 || climbs > self.height {
            return path.clone();
        }

        let prefix = self.prefix();
        let way_back = prefix.parts().skip(self.height - climbs);
        let descent = || path.parts().skip(climbs);
        let retraced = way_back.zip(descent()).take_while(|(a, b)| a == b).count();

        let rest: Vec<&str> = descent().skip(retraced).collect();
        SourcePath::new(&"../".repeat(climbs - retraced)).join(&rest.join("/"))
    }
}
