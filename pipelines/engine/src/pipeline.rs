//! The one trait that a kind of asset implements.

use alcedo_cas::Digest;
use async_trait::async_trait;

use crate::{Failure, Job, Options, Plan, Source, SourcePath};

/// Whether a pipeline builds a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// It does not.
    No,
    /// It does.
    Always,
    /// It does, unless another source refers to the file and so says how to build it.
    UnlessUsed,
}

/// Builds one kind of source.
#[async_trait]
pub trait Pipeline: Send + Sync + 'static {
    /// The name under which actions and `alcedo.toml` address the pipeline.
    fn name(&self) -> &'static str;

    /// Part of every action's key. Raise it whenever the same input gives another output.
    fn version(&self) -> u32;

    /// The identity of any outside tool, also part of every key. It is asked for often, but only
    /// once the pipeline has work.
    fn tools(&self) -> String {
        String::new()
    }

    /// The identity of the libraries that it is built with, also part of every key. By default it
    /// covers all that `Cargo.lock` lists below the pipeline's crate.
    fn libraries(&self) -> &str {
        crate::libraries::of::<Self>()
    }

    /// Whether the pipeline builds the file at `path`.
    fn claim(&self, path: &SourcePath) -> Claim;

    /// What to warn of if no other source uses the source at `path`.
    fn warning_if_unused(&self, _path: &SourcePath) -> Option<String> {
        None
    }

    /// Checks one table of this pipeline's options in `alcedo.toml`.
    fn check_options(&self, options: Options<'_>) -> Result<(), Failure> {
        options.parse::<NoOptions>().map(drop)
    }

    /// Finds what `source` refers to, runs its actions and names their outputs.
    ///
    /// All plans share one thread, so heavy work belongs in an action.
    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure>;

    /// Runs one action, as a pure function of the job's settings and inputs, and returns its node.
    ///
    /// It runs on a rayon pool, so parallel iterators spread over the idle cores.
    fn run(&self, job: &Job) -> Result<Digest, Failure>;
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct NoOptions {}
