//! What every command shares: the store, and the ways to name something in it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alcedo_cas::{Cas, Channel, Digest, Pack};
use alcedo_engine::Folder;
use anyhow::{Context, Result, anyhow, bail};

/// The fewest digits that may stand for a digest.
const MIN_PREFIX: usize = 8;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct App {
    /// The folder of the store [default: alcedo/store in the user's cache folder]
    #[arg(long, global = true, env = "ALCEDO_STORE", value_name = "DIR")]
    store: Option<PathBuf>,

    /// Print JSON alone on standard output
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

/// An error in the command line itself, which exits with 2.
#[derive(Debug)]
pub(crate) struct WrongUsage(pub(crate) String);

impl fmt::Display for WrongUsage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongUsage {}

impl App {
    pub(crate) fn store_folder(&self) -> Result<PathBuf> {
        let default = || dirs::cache_dir().map(|cache| cache.join("alcedo").join("store"));
        let folder = self.store.clone().or_else(default);

        folder.context("this user has no cache folder; pass --store DIR")
    }

    pub(crate) fn cas(&self) -> Result<Cas> {
        Cas::open(self.store_folder()?).context("cannot open the store")
    }

    /// Finds what `name` means: a digest or its start, a pack, a channel, or a path that was built.
    /// Returns it with the store that holds it, which for a pack is the pack.
    pub(crate) fn locate(&self, name: &str) -> Result<(Cas, Digest)> {
        if Pack::is_pack(Path::new(name)) {
            return open_pack(name);
        }

        let cas = self.cas()?;
        if let Ok(digest) = name.parse() {
            return Ok((cas, digest));
        }
        if let Some((_, root)) = find_channel(&cas, name)? {
            return Ok((cas, root));
        }

        let digest = complete(&cas, name)?;
        Ok((cas, digest))
    }
}

/// Opens a pack, and returns the project's root in it.
fn open_pack(file: &str) -> Result<(Cas, Digest)> {
    let cas = Pack::open(&[file])?;
    let root = cas.refs().get(&Pack::project_channel())?;

    Ok((cas, root.context("the pack holds no project")?))
}

/// The channel of this name, or else the one that stands for this path, and its root.
pub(crate) fn find_channel(cas: &Cas, name: &str) -> Result<Option<(Channel, Digest)>> {
    let of_path = Folder::channel_of(Path::new(name)).ok();

    for channel in name.parse().into_iter().chain(of_path) {
        if let Some(root) = cas.refs().get(&channel)? {
            return Ok(Some((channel, root)));
        }
    }

    Ok(None)
}

/// The channels that hold roots.
pub(crate) fn root_channels(cas: &Cas) -> Result<Vec<Channel>> {
    let mut channels = cas.refs().channels()?;
    channels.retain(|channel| !channel.is_internal());

    Ok(channels)
}

fn complete(cas: &Cas, prefix: &str) -> Result<Digest> {
    if Path::new(prefix).exists() {
        bail!("{prefix} has not been built in this store; run `alcedo build` on it");
    }
    if prefix.len() < MIN_PREFIX || !prefix.chars().all(|c| c.is_ascii_hexdigit()) {
        bail!(WrongUsage(format!(
            "{prefix:?} is not a digest, a channel, a pack or a path; `alcedo ls` lists what there is"
        )));
    }

    let start = prefix.to_ascii_lowercase();
    let mut digests = cas.digests()?;
    digests.retain(|digest| digest.to_string().starts_with(&start));

    match digests[..] {
        [only] => Ok(only),
        [] => Err(anyhow!("no digest in the store starts with {prefix}")),
        _ => Err(anyhow!(
            "several digests start with {prefix}; give more of it"
        )),
    }
}

/// Reads a `--channel`.
pub(crate) fn parse_channel(name: &str) -> Result<Channel> {
    match name.parse::<Channel>()? {
        channel if channel.is_internal() => bail!("names under records/ and alcedo/ are reserved"),
        channel => Ok(channel),
    }
}

/// Status 0 if all is well, and 1 if a source or check failed.
pub(crate) fn status(all_is_well: bool) -> ExitCode {
    ExitCode::from(u8::from(!all_is_well))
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

    write().with_context(|| format!("cannot write {}", path.display()))
}
