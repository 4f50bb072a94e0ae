//! Loading built assets by digest, with live reload.
//!
//! A [`Snapshot`] is one root, whole and unchanging. An [`AssetClient`] hands over a new one only
//! when all of it is in the local store, so a frame never sees half of a save.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use alcedo_assets::AssetClient;
//! use alcedo_cas::{Cas, Channel};
//!
//! let client = AssetClient::connect("http://127.0.0.1:7411", Channel::default(), Cas::memory())?;
//!
//! // Once a frame:
//! if let Some(snapshot) = client.next(Duration::ZERO) {
//!     println!("{} assets", snapshot.entries()?.len());
//! }
//! # Ok::<(), alcedo_assets::Error>(())
//! ```
#![forbid(unsafe_code)]

mod client;
mod error;
mod former;
mod remote;
mod snapshot;
mod sound;

pub use alcedo_proto::Credentials;
pub use client::AssetClient;
pub use error::{Error, Result};
pub use remote::{build_files, build_files_with};
pub use snapshot::Snapshot;
pub use sound::SoundStream;
