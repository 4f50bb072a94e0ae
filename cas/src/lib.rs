//! Content-addressed storage: blobs, Merkle trees, action results and refs.
//!
//! A [`Digest`] is the SHA-256 of a blob's plain bytes. [`Cas`] chunks, compresses and verifies
//! blobs on top of any [`Store`]. A node is a blob that lists the digests it refers to, so this
//! crate can walk built data without knowing any asset type. A [`Root`] gives assets their names.
//!
//! ```
//! use alcedo_cas::{Cas, Digest};
//!
//! let cas = Cas::memory();
//! let digest = cas.put(b"hello")?;
//!
//! assert_eq!(digest, Digest::of(b"hello"));
//! assert_eq!(cas.get(digest)?, b"hello");
//! # Ok::<(), alcedo_cas::Error>(())
//! ```
#![forbid(unsafe_code)]

mod blobs;
mod cached;
mod channel;
pub mod conformance;
mod digest;
mod error;
mod gc;
mod hasher;
mod history;
mod holds;
mod lists;
mod local;
mod memory;
mod node;
mod object;
mod overlap;
mod pack;
mod patch;
mod piece;
mod publish;
mod results;
mod store;
mod tree;
mod verify;

pub use blobs::{Cas, MAX_BLOB_BYTES};
pub use cached::{CacheStatistics, CachedStore};
pub use channel::Channel;
pub use digest::Digest;
pub use error::{Error, Result};
pub use gc::{Amount, Collection, Retention};
pub use history::FormerRoot;
pub use local::{LocalStore, SizeLimit};
pub use memory::MemoryStore;
pub use node::{Format, Link, NodeHeader};
pub use pack::{Pack, PackSummary};
pub use piece::{Chunk, Piece};
pub use results::ActionResult;
pub use store::{Access, Guard, IDLE_AFTER, Key, Presence, Refs, Space, Store, Stored};
pub use tree::{AssetName, Change, Entry, Proof, Root};
pub use verify::{Problem, Verification};
