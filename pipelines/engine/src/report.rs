//! What a build tells its caller.

use std::fmt;
use std::time::Duration;

use alcedo_cas::{AssetName, Digest, Entry};
use serde::{Deserialize, Serialize};

use crate::{Failure, Quality, SourcePath, printable};

/// The outcome of one build.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The root. There is none only while `alcedo.toml` has been wrong from the start.
    pub root: Option<Digest>,
    /// The quality that it was built at. One draft among finals makes it a draft.
    pub quality: Quality,
    /// How many actions ran.
    pub built: u64,
    /// How many more the root needs, whose results were in the store.
    pub cached: u64,
    /// The assets that differ from the last report's, in order of name. At first, all of them.
    pub assets: Vec<Entry>,
    /// The assets that the last report's root had and this one lacks.
    pub removed: Vec<AssetName>,
    /// Everything that is wrong with the project now.
    pub errors: Vec<Diagnostic>,
    /// Everything that the project is warned of now.
    pub warnings: Vec<Diagnostic>,
    /// The time from learning of the change to publishing.
    pub elapsed: Duration,
}

/// An error or warning about one file.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The file at fault.
    pub source: SourcePath,
    /// The line and column, counted from 1.
    pub position: Option<(u32, u32)>,
    /// The cause and, where known, the cure.
    pub message: String,
    /// The other sources that could not be built because of it.
    pub needed_by: Vec<SourcePath>,
}

impl Diagnostic {
    /// A message about a file as a whole.
    pub fn new(source: SourcePath, message: impl Into<String>) -> Self {
        Self {
            source,
            message: message.into(),
            ..Self::default()
        }
    }

    /// The failure of `planned`, or of a file that it uses.
    pub(crate) fn of(failure: Failure, planned: &SourcePath) -> Self {
        let source = failure.file.unwrap_or_else(|| planned.clone());

        Self {
            needed_by: Vec::from_iter((source != *planned).then(|| planned.clone())),
            source,
            position: failure.position,
            message: failure.message,
        }
    }

    /// Sorts diagnostics, and joins those that say the same of one file.
    pub(crate) fn merged(mut all: Vec<Self>) -> Vec<Self> {
        all.sort();
        all.dedup_by(|next, kept| {
            let same = (&next.source, next.position, &next.message)
                == (&kept.source, kept.position, &kept.message);
            if same {
                kept.needed_by.append(&mut next.needed_by);
                kept.needed_by.dedup();
            }

            same
        });

        all
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |path: &SourcePath| printable(path.as_str());

        write!(f, "{}", name(&self.source))?;
        if let Some((line, column)) = self.position {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", self.message)?;

        match self.needed_by.as_slice() {
            [] => Ok(()),
            [one] => write!(f, " (needed by {})", name(one)),
            [one, more @ ..] => write!(f, " (needed by {} and {} more)", name(one), more.len()),
        }
    }
}

/// How far a build is. The total grows as plans find more work.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// How many of the actions that had to run have ended.
    pub done: u64,
    /// How many have had to run so far.
    pub total: u64,
    /// The file that the latest one is about.
    pub source: SourcePath,
    /// Why a source has just failed, if one has. The report lists it too, unless it is saved again.
    pub error: Option<Diagnostic>,
}
