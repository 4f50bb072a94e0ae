//! A connection to a service.

use std::time::Duration;

use tonic::Status;
use tonic::transport::{Channel, Endpoint};

use crate::Error;
use crate::v1::blobs_client::BlobsClient;
use crate::v1::builds_client::BuildsClient;
use crate::v1::channels_client::ChannelsClient;

/// The size of the largest message: the listing or report of about a million assets.
pub const MAX_MESSAGE_BYTES: usize = 128 << 20;

/// A peer that has not answered a ping, or accepted a connection, for this long is gone.
const PATIENCE: Duration = Duration::from_secs(5);

/// One HTTP/2 connection, which is made again when a call finds it broken. Clones share it.
#[derive(Clone)]
pub struct Connection {
    url: String,
    channel: Channel,
}

impl Connection {
    /// Connects to `http://HOST:PORT`. The scheme may be left out.
    pub async fn open(url: &str) -> Result<Self, Error> {
        let wrong = || Error::Address(url.to_owned());
        let url = match url.split_once("://") {
            None => format!("http://{url}"),
            Some(("http", _)) => url.to_owned(),
            Some(_) => return Err(wrong()),
        };

        let endpoint = Endpoint::from_shared(url.clone())
            .map_err(|_| wrong())?
            .connect_timeout(PATIENCE)
            .http2_keep_alive_interval(PATIENCE)
            .keep_alive_timeout(PATIENCE)
            .initial_stream_window_size(4 << 20)
            .initial_connection_window_size(16 << 20)
            .tcp_nodelay(true);

        match endpoint.connect().await {
            Ok(channel) => Ok(Self { url, channel }),
            Err(error) => Err(Error::unreachable(&url, &error)),
        }
    }

    /// A client of the store.
    pub fn blobs(&self) -> BlobsClient<Channel> {
        BlobsClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    /// A client of the builds.
    pub fn builds(&self) -> BuildsClient<Channel> {
        BuildsClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    /// A client of the channels.
    pub fn channels(&self) -> ChannelsClient<Channel> {
        ChannelsClient::new(self.channel.clone())
    }

    /// The error that a failed call on this connection means.
    pub fn error(&self, status: Status) -> Error {
        Error::of_status(&self.url, &status)
    }

    /// The error for a stream that the service ended early.
    pub fn closed(&self) -> Error {
        self.error(Status::unavailable("it closed the connection"))
    }
}
