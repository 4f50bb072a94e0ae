//! What can go wrong between a client and a service.

use tonic::{Code, Status};

/// A failed call.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is not one.
    #[error("{0:?} is not a service's address; write it as http://HOST:PORT")]
    Address(String),

    /// No service answers there, or it stopped answering.
    #[error("cannot reach the service at {url}: {cause}; is `alcedo serve` running there?")]
    Unreachable {
        /// The address.
        url: String,
        /// What the network said.
        cause: String,
    },

    /// The service would not or could not do what was asked.
    #[error("the service says: {0}")]
    Refused(String),

    /// The service lacks a blob that it should have.
    #[error("the service says: {0}")]
    Lost(String),

    /// The local store failed, or the service sent something malformed.
    #[error(transparent)]
    Store(#[from] alcedo_cas::Error),
}

impl Error {
    pub(crate) fn unreachable(url: &str, mut error: &dyn std::error::Error) -> Self {
        while let Some(source) = error.source() {
            error = source;
        }

        Self::Unreachable {
            url: url.to_owned(),
            cause: error.to_string(),
        }
    }

    pub(crate) fn of_status(url: &str, status: &Status) -> Self {
        let is_transport = std::error::Error::source(status).is_some();

        match status.code() {
            _ if is_transport => Self::unreachable(url, status),
            Code::Unavailable | Code::Cancelled | Code::Unknown => Self::Unreachable {
                url: url.to_owned(),
                cause: status.message().to_owned(),
            },
            Code::NotFound => Self::Lost(status.message().to_owned()),
            Code::Unimplemented => Self::Refused("it does not know this call".to_owned()),
            _ => Self::Refused(status.message().to_owned()),
        }
    }
}
