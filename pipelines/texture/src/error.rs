/// Why an image could not be read, built or exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The image is broken, or cannot be given the form that was asked for.
    #[error("{0}")]
    Invalid(String),

    /// The built texture is inconsistent.
    #[error(transparent)]
    Format(#[from] alcedo_formats::Error),

    /// The store failed.
    #[error(transparent)]
    Store(#[from] alcedo_cas::Error),
}

impl Error {
    pub(crate) fn invalid(cause: impl ToString) -> Self {
        Self::Invalid(cause.to_string())
    }
}
