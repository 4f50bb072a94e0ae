use alcedo_cas::Digest;

/// Why built data could not be encoded or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data contradicts itself or its node.
    #[error("invalid {kind}: {cause}")]
    Invalid {
        /// The kind of asset.
        kind: &'static str,
        /// What is wrong with it.
        cause: String,
    },

    /// Something that the asset links to could not be had.
    #[error("cannot fetch {digest}: {source}")]
    Fetch {
        /// What was asked for.
        digest: Digest,
        /// The fetcher's own error.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
}

impl Error {
    pub(crate) fn invalid(kind: &'static str, cause: impl ToString) -> Self {
        Self::Invalid {
            kind,
            cause: cause.to_string(),
        }
    }
}
