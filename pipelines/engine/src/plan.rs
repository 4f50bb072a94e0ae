//! What a pipeline can do while it plans one source.

mod reusing;
mod running;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use alcedo_cas::{Digest, Format};
use futures::FutureExt;
use futures::future::join_all;
use parking_lot::Mutex;
use serde::de::DeserializeOwned;

use crate::config::Config;
use crate::context::{Context, Pace};
use crate::failure::Trouble;
use crate::project::record::{Emit, Hints, Product};
use crate::text::{check_text_size, decode_text_or_warn};
use crate::{ActionNote, Diagnostic, Failure, Quality, Reference, Resolution, Source, SourcePath};

/// Plans read text, which is mostly smaller than this, and leave the rest to actions.
const MAX_WARMED_BYTES: u64 = 64 << 10;

/// What Git leaves in the place of a large file, where Git LFS is not set up: a text of such a size
/// that starts so.
const LFS_POINTER: (&[u8], Range<u64>) = (b"version https://git-lfs", 40..1024);

/// The planning of one source. All that it looks up becomes a dependency of that source.
pub struct Plan {
    pub(crate) context: Arc<Context>,
    config: Arc<Config>,
    pub(crate) source: Source,
    pace: Pace,
    /// Those of the source's last good plan.
    hints: Hints,
    pub(crate) notes: Mutex<Notes>,
}

#[derive(Default)]
pub(crate) struct Notes {
    /// `None` while the answer is on its way.
    pub(crate) lookups: BTreeMap<Reference, Option<Resolution>>,
    pub(crate) product: Product,
    pub(crate) actions: Vec<ActionNote>,
    /// The tools of each pipeline whose actions were asked for.
    pub(crate) tools: BTreeMap<String, String>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) trouble: Option<Trouble>,
    /// Whether an earlier attempt met lost data.
    pub(crate) is_retry: bool,
    /// How many incremental actions have been alike in all but their inputs.
    alike: HashMap<Digest, u32>,
}

impl Plan {
    pub(crate) fn new(
        context: Arc<Context>,
        config: Arc<Config>,
        source: Source,
        pace: Pace,
        hints: Hints,
    ) -> Self {
        Self {
            context,
            config,
            source,
            pace,
            hints,
            notes: Mutex::default(),
        }
    }

    /// How much time encoders may spend.
    pub fn quality(&self) -> Quality {
        self.context.quality
    }

    /// What `alcedo.toml` says to pipeline `section` about the file at `path`.
    pub fn options<T: DeserializeOwned>(
        &self,
        section: &str,
        path: &SourcePath,
    ) -> Result<T, Failure> {
        self.config.options(section, path)
    }

    /// The path of the folder that holds `alcedo.toml`, where the paths in it start.
    pub fn config_folder(&self) -> SourcePath {
        self.config.folder()
    }

    /// The reference by which the file `from` names `folder`, which is in the project.
    pub fn way_to(&self, from: &SourcePath, folder: &SourcePath) -> SourcePath {
        let (from, to) = (
            self.config.locate(&from.parent()),
            self.config.locate(folder),
        );
        let shared = from
            .parts()
            .zip(to.parts())
            .take_while(|(a, b)| a == b)
            .count();

        let climb = from.parts().skip(shared).map(|_| "..");
        SourcePath::new(&Vec::from_iter(climb.chain(to.parts().skip(shared))).join("/"))
    }

    /// Finds the file that `from` calls `reference`. If it appears later, the plan is made again.
    pub async fn find(&self, from: &SourcePath, reference: &str) -> Result<Source, Failure> {
        let missing = || Failure::new(format!("cannot find `{reference}`")).in_file(from);

        self.try_find(from, reference).await?.ok_or_else(missing)
    }

    /// As [`Self::find`], for a file that need not exist.
    pub async fn try_find(
        &self,
        from: &SourcePath,
        reference: &str,
    ) -> Result<Option<Source>, Failure> {
        let asked = Reference::new(from.clone(), reference);
        let answer = self.resolve(&asked).await?;

        self.take(&asked, answer).await
    }

    /// As [`Self::try_find`], for a source that `from` does not name, and that counts only because
    /// of its own name. One that an `.alcedoignore` lists does not count.
    pub async fn try_find_companion(
        &self,
        from: &SourcePath,
        name: &str,
    ) -> Result<Option<Source>, Failure> {
        let asked = Reference::new(from.clone(), name);

        match self.resolve(&asked).await? {
            Resolution::Ignored(_) => Ok(None),
            answer => self.take(&asked, answer).await,
        }
    }

    async fn take(&self, asked: &Reference, answer: Resolution) -> Result<Option<Source>, Failure> {
        let (from, reference) = (&asked.from, &asked.text);

        match answer {
            Resolution::Missing => Ok(None),
            Resolution::Refused(why) => {
                Err(Failure::new(format!("the reference `{reference}` {why}")).in_file(from))
            }
            Resolution::Found(source) | Resolution::Ignored(source) => {
                if !asked.spells(&source.path) {
                    let path = &source.path;
                    let advice = "match its spelling and use `/`, or other tools may not find it";
                    self.warn_in(from, format!("took `{reference}` to mean {path}; {advice}"));
                }

                self.need(&source).await?;
                Ok(Some(source))
            }
        }
    }

    /// Reads a source or an action's blob.
    pub fn read(&self, digest: Digest) -> Result<Vec<u8>, Failure> {
        self.checked(self.context.engine.cas().get(digest))
    }

    /// Reads a source as text, however it was saved. It can have 16 MiB.
    pub fn read_text(&self, source: &Source) -> Result<String, Failure> {
        let warn = |message: String| self.warn_in(&source.path, message);
        let text = check_text_size(source.size)
            .and_then(|()| decode_text_or_warn(&self.read(source.digest)?, warn));

        text.map_err(|failure| failure.in_file(&source.path))
    }

    /// Reads an action's node.
    pub fn read_node<T: Format>(&self, digest: Digest) -> Result<T, Failure> {
        self.checked(self.context.engine.cas().get_node(digest))
    }

    /// Names a node `path#part` in the root, or just `path` if `part` is empty.
    pub fn emit(&self, part: &str, kind: &str, digest: Digest) {
        let own = &mut self.notes.lock().product.own;

        own.push(Emit::new(&self.source.path, part, kind, digest));
    }

    /// Names a node after another file, which other plans may use too. That file's path always
    /// names one of its variants, and `path#variant` names each. While there is only one, the
    /// latter is an [alias](alcedo_cas::Entry::ALIAS).
    pub fn emit_shared(&self, source: &Source, variant: &str, kind: &str, digest: Digest) {
        let shared = &mut self.notes.lock().product.shared;

        shared.push(Emit::new(&source.path, variant, kind, digest));
    }

    /// Warns about the source being planned.
    pub fn warn(&self, message: impl ToString) {
        self.warn_in(&self.source.path, message);
    }

    /// Warns about another file.
    pub fn warn_in(&self, file: &SourcePath, message: impl ToString) {
        let warning = Diagnostic::new(file.clone(), message.to_string());

        self.notes.lock().warnings.push(warning);
    }

    /// Makes sure that the store has the bytes of `source`, and that they are its real contents.
    pub(crate) async fn need(&self, source: &Source) -> Result<(), Failure> {
        self.notes.lock().product.blobs.push(source.digest);

        let (engine, digest) = (&self.context.engine, source.digest);
        let present = self.checked(engine.consult(move |cas| cas.has(digest)).await)?;

        if present || self.reached(self.context.sources.supply(source).await)? {
            if source.size <= MAX_WARMED_BYTES {
                engine.warm(digest).await;
            }
            return self.refuse_lfs_pointer(source);
        }

        Err(Failure::new("the file changed while it was read; build again").in_file(&source.path))
    }

    fn refuse_lfs_pointer(&self, source: &Source) -> Result<(), Failure> {
        let (start, sizes) = LFS_POINTER;
        if sizes.contains(&source.size) && self.read(source.digest)?.starts_with(start) {
            let cause = "this is a Git LFS pointer and not the file itself; run `git lfs pull`";
            return Err(Failure::new(cause).in_file(&source.path));
        }

        Ok(())
    }

    async fn resolve(&self, reference: &Reference) -> Result<Resolution, Failure> {
        // Noted before it is asked, so that a change that crosses the answer aborts this plan.
        let known = {
            let mut notes = self.notes.lock();
            notes.lookups.entry(reference.clone()).or_default().clone()
        };
        if let Some(answer) = known {
            return Ok(answer);
        }

        let answers = self.context.sources.resolve(vec![reference.clone()]).await;
        let answer = self.reached(answers)?.pop().unwrap_or(Resolution::Missing);

        let lookups = &mut self.notes.lock().lookups;
        lookups.insert(reference.clone(), Some(answer.clone()));
        Ok(answer)
    }

    fn checked<T>(&self, result: alcedo_cas::Result<T>) -> Result<T, Failure> {
        result.map_err(|error| Trouble::note(&mut self.notes.lock().trouble, error))
    }

    fn reached<T>(&self, result: crate::Result<T>) -> Result<T, Failure> {
        result.map_err(|error| {
            self.notes.lock().trouble = Some(Trouble::Fatal(error.to_string()));
            Failure::new(error)
        })
    }
}

/// Runs futures together and to their ends. One failure then wastes no other's work, and the one
/// reported is the first in order, not in time.
pub fn all<T>(
    futures: impl IntoIterator<Item = impl Future<Output = Result<T, Failure>>>,
) -> impl Future<Output = Result<Vec<T>, Failure>> {
    join_all(futures).map(Result::from_iter)
}
