//! `alcedo init`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alcedo_engine::CONFIG_FILE;
use alcedo_flags::WrongUsage;
use anyhow::{Result, bail};
use serde_json::json;

use crate::app::App;
use crate::console;
use crate::outputs::write_file;

const TEMPLATE: &str = include_str!("init.toml");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The project's folder, which is made if it is missing
    #[arg(default_value = ".")]
    folder: PathBuf,

    /// Replace the alcedo.toml that is there
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(app: &App, Args { folder, force }: Args) -> Result<ExitCode> {
    if folder.exists() && !folder.is_dir() {
        bail!(WrongUsage(format!("{} is not a folder", folder.display())));
    }

    let file = folder.join(CONFIG_FILE);
    if !force && file.symlink_metadata().is_ok() {
        bail!("{} exists; --force replaces it", file.display());
    }
    write_file(&file, TEMPLATE.as_bytes())?;

    if let Some(outer) = config_above(&folder) {
        console::say(format_args!(
            "warning: {} no longer applies to a build of {}",
            outer.display(),
            folder.display()
        ));
    }

    match app.json {
        true => console::print_json(&json!({ "file": file.to_string_lossy() })),
        false => console::print(format_args!("wrote {}", file.display())),
    }
    Ok(ExitCode::SUCCESS)
}

/// The file that a build of `folder` would use if the folder had none. A repository's top ends the search.
fn config_above(folder: &Path) -> Option<PathBuf> {
    let folder = folder.canonicalize().ok()?;

    folder
        .ancestors()
        .take_while(|inner| !inner.join(".git").exists())
        .filter_map(|inner| Some(inner.parent()?.join(CONFIG_FILE)))
        .find(|file| file.is_file())
}
