//! The files that a command writes, none of which may be one that it reads.

use std::fs;
use std::path::{Path, PathBuf};

use alcedo_cas::{Digest, Space};
use alcedo_flags::WrongUsage;
use anyhow::{Context, Result, bail};

use crate::interrupt::while_writing;

#[derive(Clone, Default)]
pub(crate) struct Outputs {
    /// Those that exist already, free of links.
    replaced: Vec<PathBuf>,
    store: PathBuf,
}

impl Outputs {
    pub(crate) fn new(store: PathBuf) -> Self {
        Self {
            replaced: Vec::new(),
            store,
        }
    }

    /// Says that the command will write `file`. Call it before any input is opened.
    pub(crate) fn add(&mut self, file: &Path) -> Result<()> {
        let Ok(resolved) = file.canonicalize() else {
            return Ok(());
        };

        let spaces = Space::ALL.iter().map(|space| space.name());
        let mut parts = spaces.chain(["refs", "format"]);
        if let Ok(store) = self.store.canonicalize()
            && parts.any(|part| resolved.starts_with(store.join(part)))
        {
            return refuse(file);
        }

        self.replaced.push(resolved);
        Ok(())
    }

    /// Whether the command replaces any file.
    pub(crate) fn replaces_any(&self) -> bool {
        !self.replaced.is_empty()
    }

    /// Fails if the command would overwrite `input`.
    pub(crate) fn check(&self, input: &Path) -> Result<()> {
        match self.replaces(input) {
            true => refuse(input),
            false => Ok(()),
        }
    }

    /// As [`Self::check`], for a project's files, each with whether another refers to it. A picture
    /// that a command wrote into the project is a source from then on, but may be written again.
    pub(crate) fn check_sources(&self, files: Vec<(PathBuf, bool)>) -> Result<()> {
        for (file, is_used) in files {
            if self.replaces(&file) && (is_used || !self.is_as_written(&file)) {
                return refuse(&file);
            }
        }

        Ok(())
    }

    /// Notes that the command wrote `file`, as [`Self::check_sources`] needs to know.
    pub(crate) fn note_written(&self, file: &Path) {
        if let Some((note, contents)) = self.note_of(file) {
            let _ = fs::create_dir_all(self.store.join("index"));
            let _ = fs::write(note, contents.as_bytes());
        }
    }

    fn is_as_written(&self, file: &Path) -> bool {
        self.note_of(file).is_some_and(|(note, contents)| {
            fs::read(note).is_ok_and(|noted| noted == contents.as_bytes())
        })
    }

    /// Where the note of a file is kept, and the digest that the file has now.
    fn note_of(&self, file: &Path) -> Option<(PathBuf, Digest)> {
        let name = Digest::of(file.canonicalize().ok()?.as_os_str().as_encoded_bytes());
        let note = self.store.join("index").join(format!("written-{name}"));

        Some((note, Digest::of(&fs::read(file).ok()?)))
    }

    fn replaces(&self, file: &Path) -> bool {
        self.replaces_any() && (file.canonicalize()).is_ok_and(|it| self.replaced.contains(&it))
    }
}

fn refuse(file: &Path) -> Result<()> {
    bail!(WrongUsage(format!(
        "{} is an input of this command, so it cannot be its output too; choose another name",
        file.display()
    )))
}

/// Writes a file that appears whole or not at all, making its folder if need be.
pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut staged = path.as_os_str().to_owned();
        staged.push(format!(".{}.part", std::process::id()));

        path.parent().map(std::fs::create_dir_all).transpose()?;
        let written = std::fs::write(&staged, bytes).and_then(|()| std::fs::rename(&staged, path));
        written.inspect_err(|_| drop(std::fs::remove_file(&staged)))
    };

    while_writing(path, write).with_context(|| format!("cannot write {}", path.display()))
}
