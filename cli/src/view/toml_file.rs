//! A source that panels edit in place, keeping its comments, layout and line ends. It saves UTF-8.

pub(super) mod lists;
pub(super) mod values;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use alcedo_engine::decode_text;
use anyhow::{Context, Result, anyhow, bail, ensure};
use toml_edit::DocumentMut;

const MAX_BYTES: u64 = 4 << 20;
const MAX_UNDOS: usize = 100;

/// Saves that follow each other within this time are undone as one.
const GESTURE_GAP: Duration = Duration::from_secs(1);

/// The file is the only truth. Each edit starts from what is in it, so a text editor can be open too.
#[derive(Default)]
pub(super) struct TomlFile {
    path: PathBuf,
    bytes: Vec<u8>,
    document: Option<DocumentMut>,
    undos: Vec<Vec<u8>>,
    saved_at: Option<Instant>,
}

impl TomlFile {
    /// Reads the file as it is now.
    pub(super) fn read(&mut self, path: &Path) -> Result<DocumentMut> {
        let failed = || format!("cannot read {}", name(path));
        let size = fs::metadata(path).with_context(failed)?.len();
        ensure!(
            size <= MAX_BYTES,
            "{} is over {} MiB, which is too large to edit here",
            name(path),
            MAX_BYTES >> 20
        );

        let bytes = fs::read(path).with_context(failed)?;
        if path != self.path || bytes != self.bytes {
            *self = Self {
                path: path.to_owned(),
                bytes,
                ..Self::default()
            };
        }

        let document = match self.document.take() {
            Some(document) => document,
            None => parse(&self.bytes).with_context(failed)?,
        };
        Ok(self.document.insert(document).clone())
    }

    /// Saves what was [read](Self::read), if it has been changed. Returns whether it had.
    pub(super) fn save(&mut self, edited: &DocumentMut) -> Result<bool> {
        let text = edited.to_string();
        if self
            .document
            .as_ref()
            .is_none_or(|it| it.to_string() == text)
        {
            return Ok(false);
        }

        let line_end = if self.bytes.contains(&b'\r') {
            "\r\n"
        } else {
            "\n"
        };
        let before = self.replace(text.replace('\n', line_end).into())?;
        if self
            .saved_at
            .replace(Instant::now())
            .is_none_or(|at| at.elapsed() > GESTURE_GAP)
        {
            self.undos
                .drain(..self.undos.len().saturating_sub(MAX_UNDOS));
            self.undos.push(before);
        }
        Ok(true)
    }

    pub(super) fn can_undo(&self) -> bool {
        !self.undos.is_empty()
    }

    pub(super) fn undo(&mut self) -> Result<()> {
        if let Some(before) = self.undos.last() {
            self.replace(before.clone())?;
            self.undos.pop();
        }

        self.saved_at = None;
        Ok(())
    }

    /// Returns the bytes that it had.
    fn replace(&mut self, bytes: Vec<u8>) -> Result<Vec<u8>> {
        overwrite(&self.path, &self.bytes, &bytes)
            .with_context(|| format!("cannot save {}", name(&self.path)))?;

        self.document = None;
        Ok(std::mem::replace(&mut self.bytes, bytes))
    }
}

fn name(path: &Path) -> impl std::fmt::Display {
    path.file_name().unwrap_or_default().display()
}

fn parse(bytes: &[u8]) -> Result<DocumentMut> {
    let text = decode_text(bytes).map_err(|it| anyhow!("{}", it.message()))?;

    text.parse()
        .map_err(|it: toml_edit::TomlError| anyhow!("{}", it.message()))
}

/// The file changes whole, and keeps its permissions and any link that leads to it.
fn overwrite(path: &Path, expected: &[u8], bytes: &[u8]) -> Result<()> {
    let path = path.canonicalize()?;
    let permissions = fs::metadata(&path)?.permissions();

    // Version control marks files so until they are checked out, and a rename would not heed that.
    if permissions.readonly() {
        bail!("it is read-only");
    }
    if fs::read(&path)? != expected {
        bail!("another program has just changed it");
    }

    crate::outputs::write_file(&path, bytes)?;
    Ok(fs::set_permissions(path, permissions)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# Café\nior = 1.5 # glass\n";

    fn edited(original: &[u8]) -> (tempfile::TempDir, TomlFile, Result<bool>) {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut file) = (folder.path().join("a.material"), TomlFile::default());
        fs::write(&path, original).unwrap();

        let mut document = file.read(&path).unwrap();
        assert!(!file.save(&document).unwrap());
        values::set(document.as_table_mut(), "ior", 2.0.into());

        let outcome = file.save(&document);
        (folder, file, outcome)
    }

    #[test]
    fn an_edit_changes_its_value_alone_however_the_file_was_saved_and_can_be_undone() {
        let windows = TEXT.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        let utf16 = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));

        for (original, text) in [
            (TEXT.as_bytes(), TEXT),
            (marked.as_bytes(), &windows),
            (&utf16, &windows),
        ] {
            let (_folder, mut file, outcome) = edited(original);
            assert!(outcome.unwrap());
            assert_eq!(
                fs::read_to_string(&file.path).unwrap(),
                text.replace("1.5", "2.0")
            );

            file.undo().unwrap();
            assert_eq!(fs::read(&file.path).unwrap(), original);
        }
    }

    #[test]
    fn a_file_in_a_code_page_is_not_edited_since_saving_would_lose_its_letters() {
        let refusal = parse(b"ior = 1.5\n# Caf\xe9\n").unwrap_err();

        assert!(refusal.to_string().starts_with("line 2 is not UTF-8"));
    }

    #[test]
    fn a_file_that_is_read_only_or_that_another_program_saved_is_left_alone() {
        let (_folder, mut file, _) = edited(TEXT.as_bytes());

        fs::write(&file.path, "ior = 3").unwrap();
        assert!(format!("{:#}", file.undo().unwrap_err()).contains("another program"));

        let mut permissions = fs::metadata(&file.path).unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&file.path, permissions).unwrap();

        file.read(&file.path.clone()).unwrap();
        let refusal = file.save(&DocumentMut::new()).unwrap_err();
        assert_eq!(
            format!("{refusal:#}"),
            "cannot save a.material: it is read-only"
        );
        assert_eq!(fs::read(&file.path).unwrap(), b"ior = 3");
    }
}
