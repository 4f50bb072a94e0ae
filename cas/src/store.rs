//! What a storage backend implements. Hashing, chunking and compression happen above it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Channel, Digest, Result};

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
    /// Something else may have written to the object. Its bytes need checking.
    Suspect,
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

    /// Lists a space, in no particular order.
    fn list(&self, space: Space) -> Result<Vec<Digest>>;
}

/// The only mutable state: each channel's current root.
///
/// [`conformance::check_refs`](crate::conformance::check_refs) tests an implementation.
pub trait Refs: Send + Sync {
    /// The channel's root, if it has one.
    fn get(&self, channel: &Channel) -> Result<Option<Digest>>;

    /// Moves the channel to `new` if it is still at `expected`. Returns whether it moved.
    fn swap(&self, channel: &Channel, expected: Option<Digest>, new: Digest) -> Result<bool>;

    /// Waits until the channel differs from `seen` or `timeout` passes, and returns its root.
    fn wait(
        &self,
        channel: &Channel,
        seen: Option<Digest>,
        timeout: Duration,
    ) -> Result<Option<Digest>>;

    /// Every channel, in order.
    fn channels(&self) -> Result<Vec<Channel>>;
}
