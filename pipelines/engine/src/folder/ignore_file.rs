//! `.alcedoignore`, which lists what not to build. Its syntax is that of `.gitignore`.

use std::fs;
use std::path::Path;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::text::{decode, line_of};

pub(super) const IGNORE_FILE: &str = ".alcedoignore";

/// A pattern takes hundreds of times its length in memory.
const MAX_BYTES: u64 = 1 << 20;

/// The rules of one folder.
#[derive(Default)]
pub(super) struct IgnoreFile {
    rules: Option<Gitignore>,
    /// The first thing that is wrong with the file. Its other lines still hold.
    pub(super) flaw: Option<String>,
}

impl IgnoreFile {
    pub(super) fn read(folder: &Path) -> Result<Self, String> {
        let file = folder.join(IGNORE_FILE);
        let Some(metadata) = file.metadata().ok().filter(|it| it.is_file()) else {
            return Ok(Self::default());
        };

        if metadata.len() > MAX_BYTES {
            return Err(format!("it is over the limit of {} MiB", MAX_BYTES >> 20));
        }

        let (text, mut flaw) = decode(&fs::read(&file).map_err(|error| error.to_string())?);
        if text.contains('\0') {
            let line = line_of('\0', &text);
            flaw = Some(format!("line {line} holds a NUL; save the file as UTF-8"));
        }

        // No name holds a NUL. PowerShell's `>>` puts one after each letter.
        let mut builder = GitignoreBuilder::new(folder);
        for (index, line) in text.lines().enumerate() {
            if let Err(error) = builder.add_line(None, &line.replace('\0', "")) {
                flaw.get_or_insert(format!("line {} is left out: {error}", index + 1));
            }
        }

        let rules = Some(builder.build().map_err(|error| error.to_string())?);
        Ok(Self { rules, flaw })
    }

    pub(super) fn has_rules(&self) -> bool {
        self.rules.is_some()
    }
}

/// Whether the files of the folders on the way to `real`, the outermost first, list it.
pub(super) fn is_ignored<'a>(
    files: impl DoubleEndedIterator<Item = &'a IgnoreFile>,
    real: &Path,
    is_folder: bool,
) -> bool {
    let nearest_first = files.rev().filter_map(|file| file.rules.as_ref());
    let mut verdicts = nearest_first.map(|rules| rules.matched(real, is_folder));

    verdicts
        .find(|verdict| !verdict.is_none())
        .is_some_and(|verdict| verdict.is_ignore())
}
