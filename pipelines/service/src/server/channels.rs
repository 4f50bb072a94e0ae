//! Streaming each new root of a channel to its subscribers.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use alcedo_cas::{Cas, Channel, Digest};
use alcedo_proto::v1;
use alcedo_proto::v1::channels_server::Channels;
use futures::StreamExt;
use futures::future::ready;
use futures::stream::BoxStream;
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio_stream::wrappers::WatchStream;
use tonic::{Request, Response, Status};

use super::{blocking, channel_named, status};

/// Each takes a thread, however many subscribers it has.
const MAX_FOLLOWED_CHANNELS: usize = 1024;

/// How long a thread waits on its channel before it checks that anyone still listens.
const LINGER: Duration = Duration::from_millis(250);

type Followed = Arc<Mutex<HashMap<Channel, watch::Sender<Option<Digest>>>>>;

pub(super) struct Service {
    cas: Cas,
    default: Channel,
    followed: Followed,
    is_open: watch::Receiver<bool>,
}

impl Service {
    pub(super) fn new(cas: Cas, default: Channel, is_open: watch::Receiver<bool>) -> Self {
        Self {
            cas,
            default,
            followed: Followed::default(),
            is_open,
        }
    }

    fn join(&self, channel: &Channel) -> Result<watch::Receiver<Option<Digest>>, Status> {
        let mut followed = self.followed.lock();
        if let Some(sender) = followed.get(channel) {
            return Ok(sender.subscribe());
        }
        if followed.len() >= MAX_FOLLOWED_CHANNELS {
            let why = format!("{MAX_FOLLOWED_CHANNELS} channels have subscribers already");
            return Err(Status::resource_exhausted(why));
        }

        let (sender, receiver) = watch::channel(None);
        let (cas, all) = (self.cas.clone(), self.followed.clone());
        let (name, feed) = (channel.clone(), sender.clone());
        std::thread::Builder::new().spawn(move || follow(&cas, &name, &feed, &all))?;

        followed.insert(channel.clone(), sender);
        Ok(receiver)
    }
}

#[tonic::async_trait]
impl Channels for Service {
    type SubscribeStream = BoxStream<'static, Result<v1::RootUpdate, Status>>;

    async fn subscribe(
        &self,
        request: Request<v1::SubscribeRequest>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        let channel = channel_named(&request.get_ref().channel, &self.default)?;
        let moves = WatchStream::new(self.join(&channel)?);

        // The ref is read anew for each, so that no subscriber gets a root older than its call.
        let (cas, is_open) = (self.cas.clone(), self.is_open.clone());
        let roots = moves.then(move |_| {
            let (cas, channel, mut is_open) = (cas.clone(), channel.clone(), is_open.clone());

            async move {
                let opened = is_open.wait_for(|is_open| *is_open).await.map(drop);
                opened.map_err(|_| Status::unavailable("it is stopping"))?;

                blocking(move || cas.refs().get(&channel).map_err(status)).await
            }
        });

        let mut sent = None;
        let updates = roots.filter_map(move |root| {
            ready(match root {
                Ok(Some(root)) if sent.replace(root) != Some(root) => Some(Ok(v1::RootUpdate {
                    root: root.as_bytes().to_vec(),
                })),
                Ok(_) => None,
                Err(status) => Some(Err(status)),
            })
        });
        Ok(Response::new(updates.boxed()))
    }
}

fn follow(cas: &Cas, channel: &Channel, feed: &watch::Sender<Option<Digest>>, all: &Followed) {
    let mut seen = None;

    loop {
        let waited = cas.refs().wait(channel, seen, LINGER);

        let mut all = all.lock();
        match waited {
            Ok(root) if !feed.is_closed() => {
                if std::mem::replace(&mut seen, root) != root {
                    feed.send_replace(root);
                }
            }
            // Ending the feed ends the subscribers' streams, and they subscribe again.
            _ => return drop(all.remove(channel)),
        }
    }
}
