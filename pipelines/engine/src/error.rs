//! What stops a whole build. A bad source does not: that is a [`Failure`](crate::Failure).

use std::io;
use std::path::PathBuf;

/// The result of a build as a whole.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a build could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store failed.
    #[error(transparent)]
    Store(#[from] alcedo_cas::Error),

    /// The folder or file to build cannot be read.
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable {
        /// The path that was given.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },

    /// The store, the sources or the system failed in mid-build. The text says how.
    #[error("{0}")]
    Aborted(String),
}
