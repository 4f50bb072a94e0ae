//! A disk cache in front of a remote store.

mod disk;
mod recency;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::SystemTime;

use self::disk::Disk;
use crate::{Amount, Key, Presence, Result, Space, Store, Stored, object};

/// What a [`CachedStore`] has done since it was opened, and what it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStatistics {
    /// Objects that were read from the disk.
    pub hits: u64,
    /// Blobs and chunks that had to be fetched.
    pub misses: u64,
    /// The size of the hits.
    pub saved_bytes: u64,
    /// The room that the copies take now.
    pub bytes: u64,
}

/// Keeps copies of what is read from and written to another store, and drops the least recently
/// used when they outgrow its capacity. Trouble with its own disk only ever costs a miss.
///
/// Only a blob is ever [read](Store::read) from its copy, as its key fixes its content. A list
/// can be replaced, so its copy is given only to those who ask for [`Store::read_cached`]. Results
/// can be purged, and are never kept.
pub struct CachedStore {
    inner: Arc<dyn Store>,
    disk: Disk,
    hits: AtomicU64,
    misses: AtomicU64,
    saved_bytes: AtomicU64,
}

impl CachedStore {
    /// Opens the cache in `folder`, with whatever an earlier process left there.
    ///
    /// Give each process its own folder: each bounds only the copies that it knows of.
    pub fn open(
        inner: Arc<dyn Store>,
        folder: impl AsRef<Path>,
        capacity_bytes: u64,
    ) -> Result<Self> {
        Ok(Self {
            inner,
            disk: Disk::open(folder.as_ref(), capacity_bytes)?,
            hits: AtomicU64::default(),
            misses: AtomicU64::default(),
            saved_bytes: AtomicU64::default(),
        })
    }

    /// The counts so far.
    pub fn statistics(&self) -> CacheStatistics {
        CacheStatistics {
            hits: self.hits.load(Ordering::Relaxed),
            misses: self.misses.load(Ordering::Relaxed),
            saved_bytes: self.saved_bytes.load(Ordering::Relaxed),
            bytes: self.disk.bytes(),
        }
    }

    fn read_blob(&self, key: Key) -> Result<Option<Vec<u8>>> {
        if let Some(copy) = self.read_cached(key) {
            return Ok(Some(copy));
        }
        let Some(bytes) = self.inner.read(key)? else {
            return Ok(None);
        };
        self.misses.fetch_add(1, Ordering::Relaxed);

        // A corrupt copy would later condemn an object that has been repaired since.
        if object::decode_blob(key.digest, &bytes).is_some() {
            self.disk.write(key, &bytes);
        }
        Ok(Some(bytes))
    }

    fn read_list(&self, key: Key) -> Result<Option<Vec<u8>>> {
        let bytes = self.inner.read(key)?;

        match &bytes {
            Some(bytes) if self.disk.read(key).as_ref() == Some(bytes) => {}
            Some(bytes) => self.disk.write(key, bytes),
            None => self.disk.remove(key),
        }
        Ok(bytes)
    }
}

impl Store for CachedStore {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        match key.space {
            Space::Blobs => self.read_blob(key),
            Space::Lists => self.read_list(key),
            Space::Results => self.inner.read(key),
        }
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        let is_made = self.inner.create(key, bytes)?;
        if is_made && key.space != Space::Results {
            self.disk.write(key, bytes);
        }

        Ok(is_made)
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        self.inner.probe(key)
    }

    fn touch(&self, key: Key) -> Result<()> {
        self.inner.touch(key)
    }

    fn remove(&self, key: Key) -> Result<()> {
        self.disk.remove(key);
        self.inner.remove(key)
    }

    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool> {
        let is_gone = self.inner.remove_unused(key, cutoff)?;
        if is_gone {
            self.disk.remove(key);
        }

        Ok(is_gone)
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        self.inner.list(space, visit)
    }

    fn tidy(&self, cutoff: SystemTime, dry_run: bool) -> Result<Amount> {
        self.inner.tidy(cutoff, dry_run)
    }

    fn flush(&self, keys: &[Key]) -> Result<()> {
        self.inner.flush(keys)
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn read_cached(&self, key: Key) -> Option<Vec<u8>> {
        let copy = self.disk.read(key)?;
        self.hits.fetch_add(1, Ordering::Relaxed);
        self.saved_bytes
            .fetch_add(copy.len() as u64, Ordering::Relaxed);

        Some(copy)
    }

    fn behind_cache(&self) -> Option<Arc<dyn Store>> {
        (self.inner.behind_cache()).or_else(|| Some(self.inner.clone()))
    }
}
