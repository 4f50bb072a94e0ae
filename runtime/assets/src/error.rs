//! Why an asset could not be had.

/// The result of loading something.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure to load.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The local store or pack failed.
    #[error(transparent)]
    Store(#[from] alcedo_cas::Error),

    /// The service failed.
    #[error(transparent)]
    Service(#[from] alcedo_proto::Error),

    /// An asset contradicts itself.
    #[error(transparent)]
    Format(#[from] alcedo_formats::Error),

    /// The root names no such asset.
    #[error("there is no asset named {0}")]
    NoSuchAsset(String),

    /// The channel has never been given a root.
    #[error("channel {0} has no root")]
    NoRoot(alcedo_cas::Channel),

    /// Files that were sent to be built have errors, one on each line.
    #[error("{0}")]
    Build(String),

    /// The system refused a thread.
    #[error("cannot start a thread: {0}")]
    Thread(std::io::Error),
}
