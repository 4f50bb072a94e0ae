//! Listening, and what the three services share.

mod blobs;
mod builds;
mod channels;
mod client_sources;

use std::net::SocketAddr;
use std::time::Duration;

use alcedo_cas::Channel;
use alcedo_engine::Engine;
use alcedo_proto::MAX_MESSAGE_BYTES;
use alcedo_proto::v1::blobs_server::BlobsServer;
use alcedo_proto::v1::builds_server::BuildsServer;
use alcedo_proto::v1::channels_server::ChannelsServer;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use tonic::Status;
use tonic::transport::server::TcpIncoming;

use crate::{Error, Result};

/// A client that has not answered a ping for this long is gone, and its build is dropped.
const PATIENCE: Duration = Duration::from_secs(20);

/// The service, running on threads of its own until this is dropped.
///
/// It has no authentication: whoever can connect can read the store, build and publish.
pub struct Server {
    address: SocketAddr,
    is_open: watch::Sender<bool>,
    runtime: Option<Runtime>,
}

impl Server {
    /// Listens on `address`. Clients that name no channel get `default_channel`.
    ///
    /// Subscribers hear nothing until [`Self::open`] is called.
    pub fn bind(address: SocketAddr, engine: Engine, default_channel: Channel) -> Result<Self> {
        let mut builder = Builder::new_multi_thread();
        let builder = builder.thread_name("alcedo-service").enable_all();
        let runtime = builder.build().map_err(Error::Thread)?;

        let context = runtime.enter();
        let listen = |cause| Error::Listen { address, cause };
        let incoming = TcpIncoming::bind(address)
            .map_err(listen)?
            .with_nodelay(Some(true));
        let address = incoming.local_addr().map_err(listen)?;

        let cas = engine.cas().clone();
        let blobs = BlobsServer::new(blobs::Service::new(cas.clone()));
        let (is_open, gate) = watch::channel(false);
        let channels = channels::Service::new(cas, default_channel.clone(), gate);
        let channels = ChannelsServer::new(channels);
        let builds = BuildsServer::new(builds::Service::new(engine, default_channel));

        let router = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(PATIENCE))
            .http2_keepalive_timeout(Some(PATIENCE))
            .initial_stream_window_size(4 << 20)
            .initial_connection_window_size(16 << 20)
            .add_service(blobs.max_decoding_message_size(blobs::MAX_REQUEST_BYTES))
            .add_service(builds.max_decoding_message_size(MAX_MESSAGE_BYTES))
            .add_service(channels);
        runtime.spawn(async {
            if let Err(error) = router.serve_with_incoming(incoming).await {
                tracing::error!("the service stopped: {error}");
            }
        });

        drop(context);
        Ok(Self {
            address,
            is_open,
            runtime: Some(runtime),
        })
    }

    /// Starts to send roots to subscribers. A program that is about to replace the root of its last
    /// run calls this once it has, so that no engine shows the old one.
    pub fn open(&self) {
        self.is_open.send_replace(true);
    }

    /// The address for clients to connect to.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_timeout(Duration::from_secs(1));
        }
    }
}

/// The channel that a client means by `name`.
fn channel_named(name: &str, default: &Channel) -> Result<Channel, Status> {
    if name.is_empty() || name == Channel::default().as_str() {
        return Ok(default.clone());
    }

    match name.parse::<Channel>().map_err(status)? {
        channel if channel.is_internal() => Err(Status::invalid_argument(format!(
            "the channel name {channel} is reserved"
        ))),
        channel => Ok(channel),
    }
}

fn status(error: alcedo_cas::Error) -> Status {
    match error {
        _ if error.lost_blob().is_some() => Status::not_found(error.to_string()),
        alcedo_cas::Error::Io { .. } => Status::internal(error.to_string()),
        _ => Status::invalid_argument(error.to_string()),
    }
}

/// Runs store work off the threads that serve connections.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    let joined = tokio::task::spawn_blocking(work).await;

    joined.map_err(|error| Status::internal(error.to_string()))?
}
