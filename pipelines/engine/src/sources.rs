//! How a project learns of its files, wherever they are.

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::{Diagnostic, Result, Source, SourcePath};

/// A place that holds a project's files: a folder, memory, or a client across the network.
#[async_trait]
pub trait Sources: Send + Sync {
    /// Finds what each reference names, in order. Once an answer stops being true, a [`Delta`]
    /// must say so before a different answer is given.
    async fn resolve(&self, references: Vec<Reference>) -> Result<Vec<Resolution>>;

    /// Puts the bytes of `source` in the store. Returns false if the file no longer has them.
    async fn supply(&self, source: &Source) -> Result<bool>;
}

/// One file's mention of another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reference {
    /// The file that mentions it.
    pub from: SourcePath,
    /// The path from that file's folder, as written.
    pub text: String,
}

impl Reference {
    /// The mention of `text` in the file `from`.
    pub fn new(from: SourcePath, text: impl Into<String>) -> Self {
        Self {
            from,
            text: text.into(),
        }
    }

    /// Whether the text would find `path` on a system that forgives nothing.
    pub(crate) fn spells(&self, path: &SourcePath) -> bool {
        let written = SourcePath::new(&self.text);
        let mut pairs = written.as_str().rsplit('/').zip(path.as_str().rsplit('/'));

        pairs.all(|(written, real)| written == real || written == ".." || real == "..")
    }

    /// The path that the text spells, or why it spells none.
    pub(crate) fn target(&self) -> Result<SourcePath, String> {
        let text = self.text.replace('\\', "/");
        let has_drive =
            matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());

        if text.starts_with('/') || has_drive || text.contains("://") {
            return Err("is not a relative path; write it from the folder of this file".to_owned());
        }
        if text.len() > 4096 || text.contains('\0') {
            return Err("is not a file name".to_owned());
        }

        Ok(self.from.parent().join(&text))
    }
}

/// What a [`Reference`] names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Resolution {
    /// This file. Its path may differ from the reference in letter case or accents.
    Found(Source),
    /// Nothing, so far.
    Missing,
    /// Something that may not or cannot be read. The text completes "the reference …".
    Refused(String),
    /// As [`Self::Found`], for a file that would be a source if no `.alcedoignore` listed it.
    Ignored(Source),
}

impl Resolution {
    /// The file, if there is one.
    pub fn source(&self) -> Option<&Source> {
        match self {
            Self::Found(source) | Self::Ignored(source) => Some(source),
            _ => None,
        }
    }
}

/// A project's `alcedo.toml`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConfigFile {
    /// The file.
    pub source: Source,
    /// The path from the file's folder, where its globs start, to the folder being built.
    pub prefix: SourcePath,
}

impl ConfigFile {
    /// Describes the file.
    pub fn new(source: Source, prefix: SourcePath) -> Self {
        Self { source, prefix }
    }
}

/// What changed among a project's files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Delta {
    /// Whether this lists every source, and any earlier answer may have changed.
    pub complete: bool,
    /// Sources that are new or have other bytes.
    pub changed: Vec<Source>,
    /// Sources and folders that cannot be read, and why.
    pub unreadable: Vec<(SourcePath, String)>,
    /// Sources that are gone.
    pub removed: Vec<SourcePath>,
    /// References whose answers changed.
    pub references: Vec<Reference>,
    /// The configuration. Read only if `complete`.
    pub config: Option<ConfigFile>,
    /// What the listing warns of. Read only if `complete`.
    pub warnings: Vec<Diagnostic>,
    /// Whether the save may not be over. Work starts, but no root is published until a delta that
    /// is not provisional has come.
    pub provisional: bool,
}

impl Delta {
    /// Whether it tells of no change, and so only starts or ends the wait for a save.
    pub fn is_empty(&self) -> bool {
        !self.complete
            && self.changed.is_empty()
            && self.unreadable.is_empty()
            && self.removed.is_empty()
            && self.references.is_empty()
    }
}
