//! What every command shares: its flags, its store and its exit status.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};

use alcedo_cas::{Cas, Channel, SizeLimit};
use alcedo_flags::Size;
use anyhow::{Context, Result, bail};

use crate::outputs::Outputs;

/// The limit of the store in the user's cache folder, which nobody looks after.
const DEFAULT_STORE_BYTES: u64 = 10 << 30;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct App {
    /// The folder of the store [default: alcedo/store in the user's cache folder]
    #[arg(long, global = true, env = "ALCEDO_STORE", value_name = "DIR")]
    store: Option<PathBuf>,

    /// Keep the store within this size, by dropping what no channel or pin needs [default: 10GiB
    /// for the default store, and no limit for another]
    #[arg(long, global = true, env = "ALCEDO_STORE_SIZE", value_name = "SIZE")]
    store_size: Option<Size>,

    /// Print JSON alone on standard output
    #[arg(long, global = true)]
    pub(crate) json: bool,

    #[arg(skip)]
    pub(crate) outputs: Outputs,

    #[arg(skip)]
    opened: Arc<OnceLock<Cas>>,
}

impl App {
    pub(crate) fn store_folder(&self) -> Result<PathBuf> {
        let default = || dirs::cache_dir().map(|cache| cache.join("alcedo").join("store"));
        let folder = self.store.clone().or_else(default);

        folder.context("this user has no cache folder; pass --store DIR")
    }

    pub(crate) fn cas(&self) -> Result<Cas> {
        if let Some(cas) = self.opened.get() {
            return Ok(cas.clone());
        }

        let cas = Cas::open(self.store_folder()?).context("cannot open the store")?;
        Ok(self.opened.get_or_init(|| cas).clone())
    }

    /// The store, if the command has found anything in it corrupt.
    pub(crate) fn damaged_store(&self) -> Option<&Cas> {
        self.opened.get().filter(|cas| cas.damage_found() > 0)
    }

    pub(crate) fn size_limit(&self) -> Result<Option<SizeLimit>> {
        let default = self.store.is_none().then_some(DEFAULT_STORE_BYTES);
        let bytes = self.store_size.map(|size| size.0).or(default);
        let folder = self.store_folder()?;

        Ok(bytes.map(|bytes| SizeLimit::new(&folder, bytes)))
    }

    /// The app of a command that writes these files.
    pub(crate) fn writing(&self, files: impl IntoIterator<Item: AsRef<Path>>) -> Result<Self> {
        let mut outputs = Outputs::new(self.store_folder().unwrap_or_default());
        for file in files {
            outputs.add(file.as_ref())?;
        }

        Ok(Self {
            outputs,
            ..self.clone()
        })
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
