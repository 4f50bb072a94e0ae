//! Sources that are in memory.

use std::collections::BTreeMap;

use alcedo_cas::{Cas, Digest};
use async_trait::async_trait;

use crate::source::fold;
use crate::{
    CONFIG_FILE, ConfigFile, Delta, Reference, Resolution, Result, Source, SourcePath, Sources,
};

/// A fixed set of files, such as shaders embedded in a program.
pub struct Files {
    cas: Cas,
    files: BTreeMap<SourcePath, (Source, Vec<u8>)>,
}

impl Files {
    /// Takes paths and their bytes. They are stored in `cas` as a build needs them.
    pub fn new<P: AsRef<str>, B: Into<Vec<u8>>>(
        cas: &Cas,
        files: impl IntoIterator<Item = (P, B)>,
    ) -> Self {
        let files = files.into_iter().map(|(path, bytes)| {
            let (path, bytes) = (SourcePath::new(path.as_ref()), bytes.into());
            let source = Source::new(path.clone(), Digest::of(&bytes), bytes.len() as u64);

            (path, (source, bytes))
        });

        Self {
            cas: cas.clone(),
            files: files.collect(),
        }
    }

    /// Lists every file.
    pub fn scan(&self) -> Delta {
        let config = self.files.get(CONFIG_FILE);

        Delta {
            complete: true,
            changed: self.sources().cloned().collect(),
            config: config.map(|(file, _)| ConfigFile::new(file.clone(), SourcePath::default())),
            ..Delta::default()
        }
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        self.files.values().map(|(source, _)| source)
    }

    fn find(&self, reference: &Reference) -> Resolution {
        let target = match reference.target() {
            Ok(target) => target,
            Err(why) => return Resolution::Refused(why),
        };
        if let Some((source, _)) = self.files.get(&target) {
            return Resolution::Found(source.clone());
        }

        let wanted = fold(target.as_str());
        let mut alike = self
            .sources()
            .filter(|one| fold(one.path.as_str()) == wanted);

        match (alike.next(), alike.next()) {
            (None, _) => Resolution::Missing,
            (Some(only), None) => Resolution::Found(only.clone()),
            (Some(one), Some(two)) => {
                Resolution::Refused(format!("matches both {} and {}", one.path, two.path))
            }
        }
    }
}

#[async_trait]
impl Sources for Files {
    async fn resolve(&self, references: Vec<Reference>) -> Result<Vec<Resolution>> {
        Ok(references.iter().map(|one| self.find(one)).collect())
    }

    async fn supply(&self, source: &Source) -> Result<bool> {
        match self.files.get(&source.path) {
            Some((_, bytes)) => Ok(self.cas.put(bytes)? == source.digest),
            None => Ok(false),
        }
    }
}
