//! What all plans of a project share.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use alcedo_cas::{ActionResult, Digest};
use parking_lot::Mutex;

use crate::activity::Notice;
use crate::project::reuse::Request;
use crate::{Diagnostic, Engine, Progress, Quality, Sources, Timeline};

/// A change that needs more actions than this is bulk work from there on.
const MAX_INTERACTIVE_ACTIONS: u64 = 64;

/// A change to more sources than this is bulk work, such as a checkout.
const MAX_INTERACTIVE_SOURCES: usize = 16;

pub(crate) struct Context {
    pub(crate) engine: Engine,
    pub(crate) sources: Arc<dyn Sources>,
    pub(crate) quality: Quality,
    pub(crate) build: String,
    pub(crate) tally: Mutex<Tally>,
    /// The drafts that are showing, by key. Until their finals replace them all at once, every plan
    /// is given the same one, or a shared image would be in the root twice.
    pub(crate) drafts: Mutex<HashMap<Digest, ActionResult>>,
    /// Those that the project has yet to look at.
    pub(crate) requests: Mutex<Vec<Request>>,
    pub(crate) timeline: OnceLock<Timeline>,
}

impl Context {
    /// Times a phase of the build until what this returns is dropped.
    pub(crate) fn phase(&self, name: &'static str) -> Option<impl Drop + use<>> {
        self.timeline.get().map(|timeline| timeline.phase(name))
    }
}

/// What a plan is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// The next root, which waits for final results.
    Direct,
    /// The next root, where a draft will do.
    Drafting,
    /// A later root, in place of a plan that was given a draft.
    Refining,
}

type Listener = Box<dyn FnMut(&Progress) + Send>;

/// The work that no report has told of yet.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) urgent: Work,
    pub(crate) refining: Work,
    pub(crate) listener: Option<Listener>,
    pub(crate) notice: Option<Notice>,
}

#[derive(Default)]
pub(crate) struct Work {
    pub(crate) built: HashSet<Digest>,
    progress: Progress,
    is_bulk: bool,
}

impl Tally {
    pub(crate) fn of(&mut self, pace: Pace) -> &mut Work {
        match pace {
            Pace::Direct | Pace::Drafting => &mut self.urgent,
            Pace::Refining => &mut self.refining,
        }
    }

    /// Tells the listener of a source that has failed, without waiting for the report.
    pub(crate) fn announce(&mut self, error: &Diagnostic) {
        self.advance(Pace::Direct, |it| it.error = Some(error.clone()));
        self.urgent.progress.error = None;
    }

    pub(crate) fn advance(&mut self, pace: Pace, change: impl FnOnce(&mut Progress)) {
        change(&mut self.of(pace).progress);

        let progress = self.of(pace).progress.clone();
        if let Some(notice) = &self.notice {
            notice.advance(&progress);
        }
        if let Some(listener) = &mut self.listener {
            listener(&progress);
        }
    }
}

impl Work {
    pub(crate) fn expect_sources(&mut self, count: usize) {
        self.is_bulk |= count > MAX_INTERACTIVE_SOURCES;
    }

    pub(crate) fn is_interactive(&self) -> bool {
        !self.is_bulk && self.progress.total < MAX_INTERACTIVE_ACTIONS
    }
}
