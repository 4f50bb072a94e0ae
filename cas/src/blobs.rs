//! Blobs by digest: chunked, compressed, and verified on every read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fastcdc::v2020::FastCDC;
use parking_lot::Mutex;

use crate::hasher::Hasher;
use crate::holds::Holds;
use crate::lists::SentLists;
use crate::object::{self, MAX_CHUNK_BYTES};
use crate::{
    Amount, Chunk, Digest, Error, Key, LocalStore, MemoryStore, Presence, Refs, Result, Space,
    Store, Stored,
};

/// The size of the largest blob, and so of the largest source file.
pub const MAX_BLOB_BYTES: u64 = 8 << 30;

const MIN_CHUNK_BYTES: usize = 32 << 10;
const MEAN_CHUNK_BYTES: usize = 64 << 10;

/// How much of a file is in memory at once while it is stored.
const WINDOW_BYTES: u64 = 8 << 20;

/// A content-addressed store. Clones share the same data.
#[derive(Clone)]
pub struct Cas {
    pub(crate) store: Arc<dyn Store>,
    refs: Arc<dyn Refs>,
    pub(crate) sent_lists: Arc<SentLists>,
    /// Whether the user of this clone holds the shared lock, and so must not wait for a lease.
    pub(crate) excludes_sweeps: bool,
    pub(crate) flushes_in_background: bool,
    /// Only a store in memory has these.
    pub(crate) holds: Option<Holds>,
    damage: Arc<AtomicU64>,
}

impl Cas {
    /// Uses the given backends.
    pub fn new(store: Arc<dyn Store>, refs: Arc<dyn Refs>) -> Self {
        Self {
            store,
            refs,
            sent_lists: Arc::default(),
            excludes_sweeps: false,
            flushes_in_background: false,
            holds: None,
            damage: Arc::default(),
        }
    }

    /// Makes an empty store in memory.
    pub fn memory() -> Self {
        let store = Arc::new(MemoryStore::default());

        Self {
            holds: Some(Holds::default()),
            ..Self::new(store.clone(), store)
        }
    }

    /// Opens the store in `folder`, making it if need be.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let store = Arc::new(LocalStore::open(folder)?);

        Ok(Self::new(store.clone(), store))
    }

    /// The channels and their roots.
    pub fn refs(&self) -> &dyn Refs {
        self.refs.as_ref()
    }

    /// Whether the store [is remote](Store::is_remote).
    pub fn is_remote(&self) -> bool {
        self.store.is_remote()
    }

    /// How many corrupt objects this store and its clones have come upon, and so removed.
    pub fn damage_found(&self) -> u64 {
        self.damage.load(Ordering::Relaxed)
    }

    /// Stores a blob and returns its digest.
    pub fn put(&self, bytes: &[u8]) -> Result<Digest> {
        if bytes.len() <= MAX_CHUNK_BYTES {
            return self.put_whole(bytes);
        }

        check_size(bytes.len() as u64)?;
        let lease = self.lease_for_list()?;
        let (digest, chunks) = rayon::join(|| Digest::of(bytes), || self.put_chunks(bytes, true));

        self.put_list(digest, &chunks?, &lease)?;
        Ok(digest)
    }

    /// Stores a file's bytes in bounded memory, and returns their digest and size.
    ///
    /// The file is read once, so the digest matches the stored bytes even if it is being written.
    pub fn put_file(&self, path: &Path) -> Result<(Digest, u64)> {
        let mut file = File::open(path).map_err(Error::io(path))?;
        let expected = file.metadata().map_err(Error::io(path))?.len();
        check_size(expected)?;

        let mut window = Vec::with_capacity(expected.min(WINDOW_BYTES) as usize + 1);
        let mut hasher = Hasher::new();
        let mut chunks = Vec::new();
        let mut size = 0;
        let mut lease = None;

        loop {
            let carried = window.len();
            let mut part = file.by_ref().take(WINDOW_BYTES);
            let read = part.read_to_end(&mut window).map_err(Error::io(path))? as u64;
            let at_end = read < WINDOW_BYTES;

            size += read;
            check_size(size)?;
            if size <= MAX_CHUNK_BYTES as u64 {
                return Ok((self.put_whole(&window)?, size));
            }

            let lease = match &mut lease {
                Some(lease) => lease,
                none => none.insert(self.lease_for_list()?),
            };
            let ((), stored) = rayon::join(
                || hasher.update(&window[carried..]),
                || self.put_chunks(&window, at_end),
            );
            let stored = stored?;
            window.drain(
                ..stored
                    .iter()
                    .map(|chunk| chunk.size as usize)
                    .sum::<usize>(),
            );
            chunks.extend(stored);

            if at_end {
                let digest = hasher.finish();
                self.put_list(digest, &chunks, lease)?;
                return Ok((digest, size));
            }
        }
    }

    /// Reads a blob. Corrupt bytes are discarded and reported, never returned.
    pub fn get(&self, digest: Digest) -> Result<Vec<u8>> {
        if let Some(chunks) = self.cached_list(digest) {
            match self.join_chunks(digest, &chunks) {
                Err(error) if error.lost_blob().is_some() => {}
                joined => return joined,
            }
        }
        if let Some(bytes) = self.get_whole(digest)? {
            return Ok(bytes);
        }

        let chunks = self.get_list(digest)?.ok_or(Error::Missing(digest))?;
        self.join_chunks(digest, &chunks).inspect_err(|error| {
            if error.lost_blob().is_some() {
                // The loss is the news, even where the store is read-only.
                let _ = self.discard_if_broken(digest);
            }
        })
    }

    /// Whether all of a blob is here. An object that may have been tampered with is hashed.
    ///
    /// Asking counts as a use of the blob, as storing it again does. In a remote store, a large
    /// blob's list answers for its chunks.
    pub fn has(&self, digest: Digest) -> Result<bool> {
        Ok(self.has_whole(digest)? || self.has_chunked(digest)?)
    }

    /// Those of `digests` that the store lacks, in the same order.
    pub fn missing(&self, digests: &[Digest]) -> Result<Vec<Digest>> {
        self.lacking(digests, Self::has)
    }

    /// As [`Self::missing`], for the chunks of a list. None of them can be a list, so it asks the
    /// store half as much.
    pub fn missing_chunks(&self, digests: &[Digest]) -> Result<Vec<Digest>> {
        self.lacking(digests, Self::has_whole)
    }

    fn lacking(
        &self,
        digests: &[Digest],
        has: fn(&Self, Digest) -> Result<bool>,
    ) -> Result<Vec<Digest>> {
        let found = self.overlap_by(64, digests, |&digest| has(self, digest))?;
        let lacking = digests.iter().zip(found).filter(|(_, is_here)| !is_here);

        Ok(lacking.map(|(&digest, _)| digest).collect())
    }

    /// How much each space holds. It lists the whole store, a page at a time.
    pub fn usage(&self) -> Result<BTreeMap<Space, Amount>> {
        let measure = |&space: &Space| {
            let mut amount = Amount::default();
            self.store.list(space, &mut |page| {
                page.iter().for_each(|object| amount.add(object.bytes));
                Ok(())
            })?;

            Ok((space, amount))
        };

        Space::ALL.iter().map(measure).collect()
    }

    /// The digests of all blobs and chunks, in no particular order.
    pub fn digests(&self) -> Result<Vec<Digest>> {
        let objects = [self.list(Space::Blobs)?, self.list(Space::Lists)?].concat();

        Ok(objects.iter().map(|object| object.key.digest).collect())
    }

    pub(crate) fn list(&self, space: Space) -> Result<Vec<Stored>> {
        let mut objects = Vec::new();
        self.store.list(space, &mut |page| {
            objects.extend_from_slice(page);
            Ok(())
        })?;

        Ok(objects)
    }

    /// This store without its cache, so that a read proves that the backend has the object.
    pub(crate) fn uncached(&self) -> Self {
        Self {
            store: (self.store.behind_cache()).unwrap_or_else(|| self.store.clone()),
            ..self.clone()
        }
    }

    /// Renews the time of an object that has just been found sound. Returns whether it is there.
    pub(crate) fn note_use(&self, key: Key) -> Result<bool> {
        match self.store.probe(key)? {
            Presence::Absent => Ok(false),
            Presence::Present => Ok(true),
            Presence::Idle | Presence::Suspect => self.renew(key),
        }
    }

    /// Touches an object, and returns whether that came before any sweep of it.
    pub(crate) fn renew(&self, key: Key) -> Result<bool> {
        self.store.touch(key)?;

        Ok(self.store.probe(key)? != Presence::Absent)
    }

    fn put_whole(&self, bytes: &[u8]) -> Result<Digest> {
        let digest = Digest::of(bytes);
        if !self.has_whole(digest)? {
            self.store
                .create(Space::Blobs.key(digest), &object::encode_blob(bytes))?;
        }

        Ok(digest)
    }

    /// Stores the chunks of `bytes`. Unless `at_end`, leaves the last, which more bytes may extend.
    fn put_chunks(&self, bytes: &[u8], at_end: bool) -> Result<Vec<Chunk>> {
        let mut cuts: Vec<_> =
            FastCDC::new(bytes, MIN_CHUNK_BYTES, MEAN_CHUNK_BYTES, MAX_CHUNK_BYTES).collect();
        if !at_end {
            cuts.pop();
        }

        self.overlap(&cuts, |cut| {
            let digest = self.put_whole(&bytes[cut.offset..][..cut.length])?;
            Ok(Chunk::new(digest, cut.length as u32))
        })
    }

    fn join_chunks(&self, digest: Digest, chunks: &[Chunk]) -> Result<Vec<u8>> {
        let mut bytes = vec![0; chunks.iter().map(|chunk| chunk.size as usize).sum()];

        let mut rest = bytes.as_mut_slice();
        let slots: Vec<_> = chunks
            .iter()
            .filter_map(|chunk| Some((chunk, rest.split_off_mut(..chunk.size as usize)?)))
            .map(Mutex::new)
            .collect();

        // A lost chunk stops nothing: reading the others is what discards those that are corrupt too.
        let losses = self.overlap(&slots, |slot| {
            let (chunk, slot) = &mut *slot.lock();

            match self.get_chunk(digest, chunk) {
                Ok(read) => slot.copy_from_slice(&read),
                Err(error) if error.lost_blob().is_some() => return Ok(Some(error)),
                Err(error) => return Err(error),
            }
            Ok(None)
        })?;

        losses.into_iter().flatten().next().map_or(Ok(bytes), Err)
    }

    pub(crate) fn has_whole(&self, digest: Digest) -> Result<bool> {
        let key = Space::Blobs.key(digest);

        match self.store.probe(key)? {
            Presence::Absent => Ok(false),
            Presence::Present => Ok(true),
            Presence::Idle => self.renew(key),
            Presence::Suspect => {
                let is_sound = absent_if_corrupt(self.uncached().get_whole(digest))?.is_some();

                Ok(is_sound && self.renew(key)?)
            }
        }
    }

    pub(crate) fn get_whole(&self, digest: Digest) -> Result<Option<Vec<u8>>> {
        self.read_checked(Space::Blobs.key(digest), |bytes| {
            object::decode_blob(digest, &bytes)
        })
    }

    /// Reads one chunk of `blob`. Its loss is reported as the loss of the blob.
    pub(crate) fn get_chunk(&self, blob: Digest, chunk: &Chunk) -> Result<Vec<u8>> {
        match self.get_whole(chunk.digest) {
            Ok(Some(bytes)) if bytes.len() == chunk.size as usize => Ok(bytes),
            Ok(Some(_)) | Err(Error::Corrupt(_)) => Err(Error::Corrupt(blob)),
            Ok(None) => Err(Error::Missing(blob)),
            Err(error) => Err(error),
        }
    }

    /// Reads and decodes an object, and removes it if `decode` rejects it.
    pub(crate) fn read_checked<T>(
        &self,
        key: Key,
        decode: impl FnOnce(Vec<u8>) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(bytes) = self.store.read(key)? else {
            return Ok(None);
        };

        match decode(bytes) {
            Some(value) => Ok(Some(value)),
            None => {
                // The corruption is the news, even where the store is read-only.
                let _ = self.store.remove(key);
                self.damage.fetch_add(1, Ordering::Relaxed);
                Err(Error::Corrupt(key.digest))
            }
        }
    }
}

pub(crate) fn absent_if_corrupt<T>(read: Result<Option<T>>) -> Result<Option<T>> {
    match read {
        Err(Error::Corrupt(_)) => Ok(None),
        other => other,
    }
}

pub(crate) fn check_size(size: u64) -> Result<()> {
    if size <= MAX_BLOB_BYTES {
        return Ok(());
    }

    Err(Error::Invalid(format!(
        "{size} bytes is over the limit of {} GiB for one file",
        MAX_BLOB_BYTES >> 30
    )))
}
