//! Keeping a folder built, here or on a service.

use std::path::Path;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use alcedo_cas::{Channel, Digest};
use alcedo_engine::{Folder, Progress, Settings, Watcher};
use anyhow::Result;
use futures::FutureExt;
use futures::channel::{mpsc, oneshot};
use futures::executor::block_on;
use futures::future::{self, BoxFuture, Either, Shared, select};

use super::{BuildFlags, Outcome, WatchFlags, Workshop, settings};
use crate::console;
use crate::trace::Trace;

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

/// A folder that is ready to be watched.
pub(crate) struct Watch {
    workshop: Workshop,
    folder: Arc<Folder>,
    flags: BuildFlags,
    settings: Settings,
    listener: Arc<dyn Fn(Interim<'_>) + Send + Sync>,
    stop: Shared<BoxFuture<'static, ()>>,
}

/// What happens between the ends of builds. The terminal is told of it too.
pub(crate) enum Interim<'a> {
    Progress(&'a Progress),
    /// A build could not be made, and will be tried again.
    Trouble(&'a str),
}

/// How one build of a watch ended.
#[derive(PartialEq)]
enum Ending {
    Published,
    /// As on a full disk. No save need follow the cure, so the watch tries again by itself.
    Failed,
}

impl Workshop {
    /// Prepares to keep `path` built. [`Watch::run`] does it.
    pub(crate) fn watch(&self, path: &Path, flags: &WatchFlags) -> Result<Watch> {
        let folder = self.folder(path, &flags.build)?;
        let mut settings = settings(&folder, &flags.build);
        (settings.keep_last_good, settings.drafts) = (true, !flags.no_drafts);

        Ok(Watch {
            workshop: self.clone(),
            flags: flags.build.clone(),
            folder,
            settings,
            listener: Arc::new(|_| {}),
            stop: future::pending().boxed().shared(),
        })
    }
}

impl Watch {
    pub(crate) fn with_listener(
        mut self,
        listener: impl Fn(Interim<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.listener = Arc::new(listener);
        self
    }

    /// Ends the watch once the sender is dropped: at once, or on a service after the next build.
    pub(crate) fn until(mut self, stop: oneshot::Receiver<()>) -> Self {
        self.stop = stop.map(drop).boxed().shared();
        self
    }

    fn on_progress(&self) -> impl Fn(&Progress) + Send + 'static {
        let listener = self.listener.clone();

        move |progress| {
            console::show_progress(progress);
            listener(Interim::Progress(progress));
        }
    }

    /// The channel of the local store that each root is published to.
    ///
    /// By default it is not the folder's own, which any other build of the folder moves: packing
    /// for a phone must not change what a running engine shows.
    pub(crate) fn channel(&self) -> Channel {
        let BuildFlags {
            channel,
            quality,
            target,
            ..
        } = &self.flags;
        let identity = format!("{} {quality} {target:?}", self.folder.channel());
        let own = format!("watch/{}", Digest::of(identity.as_bytes()).short());

        channel.clone().or(own.parse().ok()).unwrap_or_default()
    }

    /// Calls `on_build` after each build. It fails only if the first build cannot be made.
    pub(crate) fn run(self, mut on_build: impl FnMut(Outcome)) -> Result<()> {
        let mut has_built = false;
        let mut last_error = None;

        let on_result = |result: Result<Outcome>| {
            console::hide_progress();

            match result.and_then(|outcome| self.publish(outcome)) {
                Ok(outcome) => {
                    let is_first = !std::mem::replace(&mut has_built, true);
                    if is_first {
                        self.workshop.check_outputs(&self.folder, &self.flags)?;
                    }

                    on_build(outcome);
                    if is_first {
                        self.folder.save_index();
                    }
                    last_error = None;
                    self.workshop.trim(None);
                    Ok(Ending::Published)
                }
                Err(error) if !has_built => Err(error),
                Err(error) => {
                    let text = format!("{error:#}");
                    (self.listener)(Interim::Trouble(&text));
                    if last_error.replace(text.clone()).as_ref() != Some(&text) {
                        console::say(format_args!("error: {text}; still watching"));
                    }
                    Ok(Ending::Failed)
                }
            }
        };

        match &self.flags.server {
            None => self.run_here(on_result),
            Some(url) => self.run_on(url, on_result),
        }
    }

    fn run_here(&self, mut on_result: impl FnMut(Result<Outcome>) -> Result<Ending>) -> Result<()> {
        let (sender, mut deltas) = mpsc::unbounded();
        let send = move |delta| drop(sender.unbounded_send(delta));
        let watcher = Watcher::start_eager(self.folder.clone(), send)?;

        let trace = self.flags.trace.as_deref().map(Trace::new);
        let mut project = self
            .workshop
            .project(&self.folder, self.settings.clone(), trace.as_ref())
            .with_progress(self.on_progress());

        loop {
            let next = pin!(project.next(&mut deltas));
            let Either::Right((Some(result), _)) = block_on(select(self.stop.clone(), next)) else {
                return Ok(());
            };
            if on_result(result.map(Outcome::from).map_err(Into::into))? == Ending::Failed {
                watcher.retry();
            }

            if let Some(Err(error)) = trace.as_ref().map(Trace::write) {
                console::say(format_args!("error: {error:#}; still watching"));
            }
        }
    }

    /// A session that breaks reconnects, and tells the service of the whole folder.
    fn run_on(
        &self,
        url: &str,
        mut on_result: impl FnMut(Result<Outcome>) -> Result<Ending>,
    ) -> Result<()> {
        let mut session = self
            .workshop
            .session(url, &self.folder, &self.settings, &self.flags)?;
        let deltas = session.deltas();
        let watcher = Watcher::start(self.folder.clone(), move |it| deltas.send(&it))?;

        // Only the first build may give up. After it, the watch waits for the service for ever.
        session = session.with_patience(self.flags.patience.0);

        while self.stop.clone().now_or_never().is_none() {
            let result = session.next(self.on_progress());
            let mut is_broken = result.is_err();
            let ending = on_result(result.map(Outcome::from).map_err(Into::into))?;
            if ending == Ending::Failed && !is_broken {
                watcher.retry();
            }

            while is_broken {
                std::thread::sleep(RECONNECT_PAUSE);
                match session.reconnect() {
                    Ok(()) => is_broken = false,
                    Err(error) => _ = on_result(Err(error.into()))?,
                }
            }
        }
        Ok(())
    }

    fn publish(&self, outcome: Outcome) -> Result<Outcome> {
        if let Some(root) = outcome.report.root.filter(|_| !self.flags.no_download) {
            self.workshop.cas().publish(&self.channel(), root)?;
        }

        Ok(outcome)
    }
}
