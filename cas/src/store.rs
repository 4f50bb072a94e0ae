//! What a storage backend implements. Hashing, chunking and compression happen above it.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::{Amount, Channel, Digest, Error, Result};

/// How far an object's recorded time of last use may lag, so that most uses write nothing.
pub const IDLE_AFTER: Duration = Duration::from_secs(60 * 60);

/// The kinds of object that a store keeps apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Space {
    /// A small blob, or one chunk of a large one.
    Blobs,
    /// The list of a large blob's chunks.
    Lists,
    /// The result of an action, under the action's key.
    Results,
}

impl Space {
    /// Every space.
    pub const ALL: &[Self] = &[Self::Blobs, Self::Lists, Self::Results];

    /// The name of the space's folder or prefix.
    pub fn name(self) -> &'static str {
        match self {
            Self::Blobs => "blobs",
            Self::Lists => "lists",
            Self::Results => "results",
        }
    }

    /// The key of `digest` in this space.
    pub fn key(self, digest: Digest) -> Key {
        Key {
            space: self,
            digest,
        }
    }
}

/// The address of one stored object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Key {
    /// The kind of object.
    pub space: Space,
    /// The blob's digest, or the action's key.
    pub digest: Digest,
}

/// What a store can tell about an object without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Presence {
    /// There is no such object.
    Absent,
    /// The object is as the store left it.
    Present,
    /// As [`Self::Present`], but it was last written or touched over [`IDLE_AFTER`] ago.
    Idle,
    /// Something else may have written to the object. Its bytes need checking.
    Suspect,
}

impl Presence {
    /// The presence of a sound object that was last written or touched at `used`.
    pub fn since(used: SystemTime) -> Self {
        match used.elapsed() {
            Ok(age) if age > IDLE_AFTER => Self::Idle,
            _ => Self::Present,
        }
    }
}

/// One object in a listing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stored {
    /// Its address.
    pub key: Key,
    /// Its size as stored.
    pub bytes: u64,
    /// When it was last written or touched. It may be rounded down to the second.
    pub used: SystemTime,
}

impl Stored {
    /// Describes an object.
    pub fn new(key: Key, bytes: u64, used: SystemTime) -> Self {
        Self { key, bytes, used }
    }
}

/// Write-once objects. Every method may be called from many threads and processes at once.
///
/// [`conformance::check_store`](crate::conformance::check_store) tests an implementation.
pub trait Store: Send + Sync {
    /// Reads a whole object.
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>>;

    /// Writes a whole object atomically, unless it exists. Returns whether this call made it.
    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool>;

    /// Looks for an object without reading it.
    fn probe(&self, key: Key) -> Result<Presence>;

    /// Records that an object has just been found sound and is in use.
    fn touch(&self, key: Key) -> Result<()>;

    /// Removes an object if it exists.
    fn remove(&self, key: Key) -> Result<()>;

    /// Removes an object unless it was written or touched after `cutoff`. Returns whether it did.
    ///
    /// Use a precondition where there is one. A touch that loses the race costs a rebuild.
    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool>;

    /// Hands `visit` a space's objects a page at a time, in no particular order.
    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()>;

    /// Removes, or in a dry run only counts, what the backend keeps beside its objects: the remains
    /// of killed writers, and caches that were not used after `cutoff`.
    fn tidy(&self, _cutoff: SystemTime, _dry_run: bool) -> Result<Amount> {
        Ok(Amount::default())
    }

    /// Waits until these objects would survive a power cut. One that is absent is passed over.
    fn flush(&self, _keys: &[Key]) -> Result<()> {
        Ok(())
    }

    /// Whether a call costs a round trip, so that callers should overlap many and make few.
    fn is_remote(&self) -> bool {
        false
    }

    /// A copy of the object that costs no round trip. The backend may have dropped or replaced it.
    fn read_cached(&self, _key: Key) -> Option<Vec<u8>> {
        None
    }

    /// The backend, if this store can answer a [read](Self::read) of a blob from a cache.
    fn behind_cache(&self) -> Option<Arc<dyn Store>> {
        None
    }
}

/// How the lock between publishing and collecting is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Beside any others who share it.
    Shared,
    /// Alone.
    Exclusive,
}

/// A lock or a lease. It ends when this is dropped, or when its process dies.
#[must_use]
pub struct Guard {
    has_lapsed: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Guard {
    /// Wraps a value that gives up the lock or lease when it is dropped.
    pub fn new(held: impl Send + Sync + 'static) -> Self {
        Self::lapsing(held, |_| false)
    }

    /// As [`Self::new`], for a hold that others give up on when its holder falls silent.
    /// `has_lapsed` must not block, and must turn true well before they do.
    pub fn lapsing<T: Send + Sync + 'static>(held: T, has_lapsed: fn(&T) -> bool) -> Self {
        Self {
            has_lapsed: Box::new(move || has_lapsed(&held)),
        }
    }

    /// Whether others may have stopped honouring the lock or lease.
    pub fn has_lapsed(&self) -> bool {
        (self.has_lapsed)()
    }

    /// Fails with [`Error::Unavailable`] if the lock or lease [has lapsed](Self::has_lapsed).
    pub fn check(&self) -> Result<()> {
        if !self.has_lapsed() {
            return Ok(());
        }

        Err(Error::Unavailable(
            "a lock or lease on the store lapsed, as its heartbeats did not get through; try again"
                .to_owned(),
        ))
    }
}

/// The only mutable state: each channel's current root, and who is at work on the store.
///
/// [`conformance::check_refs`](crate::conformance::check_refs) tests an implementation.
pub trait Refs: Send + Sync {
    /// The channel's root, if it has one. A ref that cannot be read is an error, never `None`.
    fn get(&self, channel: &Channel) -> Result<Option<Digest>>;

    /// Moves the channel to `new` if it is still at `expected`. Returns whether it moved.
    ///
    /// A power cut leaves it at one of the two. A [damaged](Error::DamagedRef) ref is at `None`.
    fn swap(&self, channel: &Channel, expected: Option<Digest>, new: Digest) -> Result<bool>;

    /// Waits until the channel's last move would survive a power cut.
    fn flush_ref(&self, _channel: &Channel) -> Result<()> {
        Ok(())
    }

    /// Waits until the channel differs from `seen` or `timeout` passes, and returns its root.
    fn wait(
        &self,
        channel: &Channel,
        seen: Option<Digest>,
        timeout: Duration,
    ) -> Result<Option<Digest>>;

    /// Every channel, in order.
    fn channels(&self) -> Result<Vec<Channel>>;

    /// Removes the channel if it exists.
    fn delete(&self, channel: &Channel) -> Result<()>;

    /// Waits for the one lock that keeps publishing (shared) and sweeping (exclusive) apart. It is
    /// held for one publication or one batch of removals, and blocks no other method.
    fn lock(&self, access: Access) -> Result<Guard>;

    /// Announces work that starts now. Any number of leases can be held at once.
    fn lease(&self) -> Result<Guard>;

    /// Takes a lease that every holder of the exclusive lock from now on will see.
    fn lease_between_sweeps(&self) -> Result<Guard> {
        let _no_sweep = self.lock(Access::Shared)?;

        self.lease()
    }

    /// When the oldest lease that is still held was taken, by the clock of [`Stored::used`].
    fn oldest_lease(&self) -> Result<Option<SystemTime>>;
}
