//! Running actions somewhere else.

use std::sync::{Arc, OnceLock};

use alcedo_cas::{ActionResult, Digest};
use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::timeline::Run;
use crate::{Failure, Pipeline};

/// Runs an engine's actions in its place, against the same store. At the far end,
/// [`Engine::execute`](crate::Engine::execute) carries them out.
#[async_trait]
pub trait Executor: Send + Sync {
    /// Runs an action that the store has no result for. Dropping the future withdraws the order.
    async fn execute(&self, order: Order) -> Outcome;

    /// Hears that an action of `pipeline` need not run, because the store has its result.
    fn note_hit(&self, _pipeline: &str) {}
}

/// The code that runs an action. Only an equal toolchain may store a result under its key.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Toolchain {
    /// The pipeline's [name](Pipeline::name).
    pub pipeline: String,
    /// Its [version](Pipeline::version).
    pub version: u32,
    /// Its [tools](Pipeline::tools).
    pub tools: String,
    /// Its [libraries](Pipeline::libraries).
    pub libraries: String,
}

impl Toolchain {
    /// The toolchain of `pipeline` in this process.
    pub fn of(pipeline: &dyn Pipeline) -> Self {
        Self {
            pipeline: pipeline.name().to_owned(),
            version: pipeline.version(),
            tools: pipeline.tools(),
            libraries: pipeline.libraries().to_owned(),
        }
    }
}

/// An action, with all that another process needs to run it.
///
/// Its encoding holds only between processes with the same [`Order::ENCODING`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// What must run it.
    pub toolchain: Toolchain,
    pub(crate) operation: String,
    pub(crate) settings: Vec<u8>,
    pub(crate) inputs: Vec<Digest>,
    /// See [`Action::cost`](crate::Action::cost).
    pub cost: u64,
    /// See [`Action::memory`](crate::Action::memory).
    pub memory: u64,
    /// Whether it is part of a small change, which somebody is probably waiting to see.
    pub is_interactive: bool,
    /// The [id](crate::Settings::id) of the build that asked for it.
    pub build: String,
    /// The key of the same action on earlier inputs.
    pub(crate) previous: Option<Digest>,
    pub(crate) may_draft: bool,
    #[serde(skip)]
    pub(crate) local: Local,
}

/// The terms of an order that hold only in the process that made it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Local {
    /// Whether it gives way to all other work.
    pub(crate) is_background: bool,
    /// Whether the result is only to be looked at, and not stored.
    pub(crate) is_trial: bool,
    /// Where to note when and on which thread it ran.
    pub(crate) stopwatch: Option<Arc<OnceLock<Run>>>,
}

impl Order {
    /// The version of the encodings of [`Order`] and [`Outcome`].
    pub const ENCODING: u32 = 3;

    /// The hash of all that the output depends on.
    pub fn key(&self) -> Digest {
        self.hash_with(&self.inputs)
    }

    /// Orders with the same id can share one run. It is the key, unless a draft would do.
    pub fn id(&self) -> Digest {
        match (self.may_draft, self.local.is_trial) {
            (false, false) => self.key(),
            terms => self.hash_with((&self.inputs, terms)),
        }
    }

    /// The hash of the code and the settings, and of `more`.
    pub(crate) fn hash_with(&self, more: impl Serialize) -> Digest {
        let request = (&self.operation, &self.settings, more);
        let bytes = postcard::to_stdvec(&(&self.toolchain, request));

        Digest::of(&bytes.expect("text and numbers always encode"))
    }
}

/// How the run of an action ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    /// This is the result that counts.
    Built(ActionResult),
    /// Its source is at fault.
    Failed(Failure),
    /// An input is gone from the store. Planning again makes it again.
    Lost(String),
    /// The store or the executor cannot be reached for now.
    Unavailable(String),
    /// Nothing can be built until somebody acts, as on a full disk.
    Aborted(String),
    /// This stands in for the result, and is stored under no key.
    Drafted(ActionResult),
}
