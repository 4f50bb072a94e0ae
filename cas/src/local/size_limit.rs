//! Keeping a local store within a size, at almost no cost while it is.

use std::fs;
use std::path::{Path, PathBuf};

use super::tidy::CACHES;
use super::{paths_in, stat};
use crate::gc::footprint;
use crate::{Cas, Collection, Link, Result, Space};

/// Digests spread objects evenly over this many folders, so a few of them tell the size of all.
const SHARDS: u64 = 256;

/// A sample of this many objects is right to about a tenth.
const SAMPLE: usize = 384;

/// The size that the store in a folder keeps to.
///
/// What channels and pins need always stays. If that is over three quarters of the limit, the store
/// grows to a quarter of the limit beyond it.
#[derive(Clone, Debug)]
pub struct SizeLimit {
    folder: PathBuf,
    bytes: u64,
}

impl SizeLimit {
    /// A limit of `bytes` on the store in `folder`.
    pub fn new(folder: &Path, bytes: u64) -> Self {
        Self {
            folder: folder.to_owned(),
            bytes,
        }
    }

    /// If the store is near the limit, trims it to half. `cas` must be that store, and what `spared`
    /// gives stays with all that it leads to.
    pub fn enforce(
        &self,
        cas: &Cas,
        spared: impl FnOnce() -> Result<Vec<Link>>,
    ) -> Result<Option<Collection>> {
        let size = self.estimate()?;
        if size < self.bytes / 5 * 4 {
            return Ok(None);
        }

        // Without this, a store of which nothing can go would be searched after every build.
        let memo = self.folder.join(CACHES).join("size-after-trim");
        let remember = |size: u64| {
            let _ = fs::create_dir_all(self.folder.join(CACHES));
            let _ = fs::write(&memo, size.to_string());
        };
        let floor = fs::read_to_string(&memo).ok();
        let floor: u64 = floor.and_then(|it| it.parse().ok()).unwrap_or(0);
        if (floor..floor.saturating_add(self.bytes / 4)).contains(&size) {
            return Ok(None);
        }

        let trimmed = spared().and_then(|spared| cas.trim(self.bytes / 2, &spared));
        remember(self.estimate()?);
        trimmed.map(Some)
    }

    fn estimate(&self) -> Result<u64> {
        let (mut objects, mut bytes, mut shards) = (0, 0, 0);

        while shards < SHARDS && objects < SAMPLE {
            for space in Space::ALL {
                let shard = self.folder.join(space.name()).join(format!("{shards:02x}"));

                for path in paths_in(&shard)? {
                    bytes += stat(&path)?.map_or(0, |it| footprint(it.len()));
                    objects += 1;
                }
            }
            shards += 1;
        }

        Ok(bytes / shards * SHARDS)
    }
}
