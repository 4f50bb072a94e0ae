//! Turning file events into deltas.

mod batch;
mod follower;
mod watches;

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;

use notify::Event;

use self::follower::Follower;
pub(crate) use self::watches::Watches;
use crate::{Delta, Error, Folder, Result};

/// The variable that caps the number of watches. At 0 the folder is polled.
const LIMIT_VARIABLE: &str = "ALCEDO_MAX_WATCHES";

enum Signal {
    Event(notify::Result<Event>),
    /// Watches cannot be had, for this reason.
    Poll(String),
    Retry,
    Stop,
}

/// A thread that follows a folder until this is dropped.
pub struct Watcher {
    signals: Sender<Signal>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    /// Hands `send` a complete delta now, and what changed after each save. A folder has one watcher.
    ///
    /// Those deltas are [provisional](Delta::provisional), since another save may have begun while
    /// the files were read. An empty one that is not provisional follows once none has.
    ///
    /// The folder answers nothing while `send` runs, so `send` should only queue the delta.
    pub fn start(folder: Arc<Folder>, send: impl Fn(Delta) + Send + 'static) -> Result<Self> {
        Self::spawn(folder, false, send)
    }

    /// As [`Self::start`], but a file is told of the moment that it is closed. Work on it then
    /// overlaps the wait for the rest of the save.
    pub fn start_eager(folder: Arc<Folder>, send: impl Fn(Delta) + Send + 'static) -> Result<Self> {
        Self::spawn(folder, true, send)
    }

    /// Has a complete delta sent soon, to try again after a build that could not be made.
    pub fn retry(&self) {
        let _ = self.signals.send(Signal::Retry);
    }

    fn spawn(
        folder: Arc<Folder>,
        is_eager: bool,
        send: impl Fn(Delta) + Send + 'static,
    ) -> Result<Self> {
        let limit = std::env::var(LIMIT_VARIABLE).ok();
        let limit = limit.and_then(|text| text.parse().ok());

        let (signals, inbox) = mpsc::channel();
        let watches = Arc::new(Watches::new(
            signals.clone(),
            limit.unwrap_or(usize::MAX / 2),
        ));
        if folder.watches.set(watches.clone()).is_err() {
            return Err(Error::Aborted("the folder is watched already".to_owned()));
        }

        let follower = Follower::start(folder, watches, inbox, is_eager, Box::new(send))?;
        let thread = std::thread::Builder::new()
            .name("alcedo-watch".to_owned())
            .spawn(move || follower.run())
            .map_err(|error| Error::Aborted(format!("cannot start a thread: {error}")))?;

        Ok(Self {
            signals,
            thread: Some(thread),
        })
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.signals.send(Signal::Stop);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
