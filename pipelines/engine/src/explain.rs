//! Why an asset is as it is, read from the records beside a root.

use alcedo_cas::{Cas, Channel, Digest, Entry, Root};
use serde::{Deserialize, Serialize};

use crate::project::record::Record;
use crate::project::saved::{Facts, Saved};
use crate::{Diagnostic, Result, SourcePath};

/// One action that a plan asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActionNote {
    /// Its pipeline and operation.
    pub name: String,
    /// The file that it was about.
    pub about: SourcePath,
    /// Its key.
    pub key: Digest,
    /// Its output.
    pub output: Digest,
    /// Whether it ran. If not, the store had its result.
    pub ran: bool,
}

/// The last plan of one source that bears on the asset or file in question.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The source that was planned.
    pub source: SourcePath,
    /// Why it was planned, completing "because …".
    pub reason: String,
    /// The other files that it read.
    pub uses: Vec<SourcePath>,
    /// Its actions.
    pub actions: Vec<ActionNote>,
    /// Why it failed, if it did.
    pub error: Option<Diagnostic>,
}

/// What is known of how a channel's root came to be.
pub struct History {
    cas: Cas,
    pub(crate) saved: Saved,
}

impl History {
    /// The history of `channel`, if an engine has built it in this store.
    pub fn open(cas: &Cas, channel: &Channel) -> Option<Self> {
        Some(Self {
            cas: cas.clone(),
            saved: Saved::load(cas, channel)?,
        })
    }

    /// Where the sources of `channel` were, at a cost that does not grow with their number.
    pub fn origin_of(cas: &Cas, channel: &Channel) -> Option<String> {
        Some(Facts::load(cas, channel)?.origin)
    }

    /// Where the sources were.
    pub fn origin(&self) -> &str {
        &self.saved.facts.origin
    }

    /// The root that the history leads to.
    pub fn root(&self) -> Digest {
        self.saved.facts.root
    }

    /// Why each plan that failed did so.
    pub fn errors(&self) -> Vec<Diagnostic> {
        let records = self.saved.records.values();

        Diagnostic::merged(records.filter_map(|it| it.failure.clone()).collect())
    }

    /// What the plans warned of.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let records = self.saved.records.values();

        Diagnostic::merged(records.flat_map(|it| it.warnings.clone()).collect())
    }

    /// The assets that `name` means: the one of that name, else all from that file or with
    /// that digest.
    pub fn assets(&self, name: &str) -> Result<Vec<Entry>> {
        let root: Root = self.cas.get_node(self.saved.facts.root)?;
        if let Some(entry) = root.find(&self.cas, name)? {
            return Ok(vec![entry]);
        }

        let mut entries = root.entries(&self.cas)?;
        let digest = name.parse().ok();
        entries.retain(|it| is_part_of(it.name.as_str(), name) || Some(it.digest) == digest);
        Ok(entries)
    }

    /// The plans that made the asset `name`, or that read the file `name`.
    pub fn explain(&self, name: &str) -> Vec<Explanation> {
        let is_meant = |path: &SourcePath| name == path.as_str() || is_part_of(name, path.as_str());

        self.saved
            .records
            .iter()
            .filter(|(path, record)| is_meant(path) || record.uses().any(is_meant))
            .map(|(path, record)| explanation(path, record))
            .collect()
    }

    /// Every action that the build asked for.
    pub fn actions(&self) -> impl Iterator<Item = &ActionNote> {
        self.saved
            .records
            .values()
            .flat_map(|record| &record.actions)
    }

    /// The sources, and all that was made of them on the way to the root. While the store has
    /// these, a build with nothing to do reads no source.
    pub fn blobs(&self) -> impl Iterator<Item = Digest> {
        let records = self.saved.records.values();

        records.flat_map(|record| record.product.blobs.iter().copied())
    }

    /// Every file that the build read.
    pub fn files(&self) -> impl Iterator<Item = &SourcePath> {
        let config = self.saved.facts.config.iter().map(|(file, _)| &file.path);
        let used = self.saved.records.values().flat_map(Record::uses);

        self.saved.records.keys().chain(used).chain(config)
    }

    /// The assets that link to any of `assets`, directly or through others.
    pub fn dependents(&self, assets: &[Entry]) -> Result<Vec<Entry>> {
        let root: Root = self.cas.get_node(self.saved.facts.root)?;
        let mut dependents = Vec::new();

        for entry in root.entries(&self.cas)? {
            let below = self.cas.closure(&[entry.digest])?;
            let mut below = below.iter().skip(1);

            if below.any(|link| assets.iter().any(|asset| asset.digest == link.digest())) {
                dependents.push(entry);
            }
        }

        Ok(dependents)
    }
}

fn is_part_of(name: &str, path: &str) -> bool {
    name.strip_prefix(path)
        .is_some_and(|rest| rest.starts_with('#'))
}

fn explanation(path: &SourcePath, record: &Record) -> Explanation {
    let mut uses: Vec<SourcePath> = record.uses().cloned().collect();
    uses.sort();
    uses.dedup();

    let mut actions = record.actions.clone();
    actions.sort_by(|a, b| (&a.about, &a.name).cmp(&(&b.about, &b.name)));

    Explanation {
        source: path.clone(),
        reason: record.reason.clone(),
        uses,
        actions,
        error: record.failure.clone(),
    }
}
