//! What can go wrong in a store.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Channel, Digest};

/// The result of a store operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed store operation.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store does not hold this blob.
    #[error("blob {0} is not in the store; build its project again to restore it")]
    Missing(Digest),

    /// The stored bytes did not match their digest. They have been discarded.
    #[error("blob {0} is corrupt; build its project again to restore it")]
    Corrupt(Digest),

    /// A ref is there, but does not say which root it holds.
    #[error("the ref {0} is damaged; {cure}", cure = ref_cure(.0))]
    DamagedRef(Channel),

    /// Bytes that were offered under a digest hash to something else.
    #[error("the bytes received for {0} do not match that digest")]
    Mismatch(Digest),

    /// Something was written by a later release.
    #[error(
        "{format} has format version {found}, and this Alcedo reads up to {supported}; upgrade Alcedo"
    )]
    TooNew {
        /// The name of the format.
        format: String,
        /// The version in the data.
        found: u32,
        /// The latest version that this release reads.
        supported: u32,
    },

    /// A digest names something other than what the caller asked for.
    #[error("{digest} is a {found}, not a {expected}")]
    WrongKind {
        /// The digest that was read.
        digest: Digest,
        /// The kind that the caller asked for.
        expected: String,
        /// The kind that it has.
        found: String,
    },

    /// Malformed data or arguments. The text says which.
    #[error("{0}")]
    Invalid(String),

    /// A store on the network could not be reached in time. The same call may succeed later.
    #[error("{0}")]
    Unavailable(String),

    /// A store on the network refused, as for want of a permission. Trying again will not help.
    #[error("{0}")]
    Refused(String),

    /// The operating system refused a file operation.
    #[error("{}: {cause}{}", path.display(), cure(cause))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    /// The blob whose loss caused this error, if making that blob again is the cure.
    pub fn lost_blob(&self) -> Option<Digest> {
        match self {
            Self::Missing(digest) | Self::Corrupt(digest) => Some(*digest),
            _ => None,
        }
    }

    /// Whether the store itself failed, rather than the data in it or the caller.
    pub fn is_the_stores_fault(&self) -> bool {
        matches!(
            self,
            Self::Io { .. } | Self::Unavailable(_) | Self::Refused(_) | Self::DamagedRef(_)
        )
    }

    /// Refuses data of a format version that this release does not know.
    pub fn check_version(format: &str, found: u32, supported: u32) -> Result<()> {
        if found <= supported {
            return Ok(());
        }

        Err(Self::TooNew {
            format: format.to_owned(),
            found,
            supported,
        })
    }

    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io {
            path: path.to_owned(),
            cause,
        }
    }
}

fn cure(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            "; free some space, as `alcedo gc` does in a store, and try again"
        }
        _ => "",
    }
}

pub(crate) fn ref_cure(channel: &Channel) -> &'static str {
    if channel.is_pin() {
        "pin its root again under the same name, or unpin it"
    } else if channel.is_internal() {
        "put its file in the store's refs/ back from a backup, or delete that file"
    } else {
        "build it again, roll it back, or remove the channel"
    }
}
