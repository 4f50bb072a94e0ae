//! `alcedo shaders`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use alcedo_runtime::SHADER_SOURCES;
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::app::App;
use crate::console::{self, count};
use crate::outputs::write_file;

/// The shader that draws a material's own layers.
const FORWARD: &str = "forward.hlsl";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder, which is made if it is missing
    folder: PathBuf,

    /// Write only forward.hlsl and the headers, which is what baking a material needs
    #[arg(long)]
    materials: bool,

    /// Replace files that differ
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let is_wanted = |name: &str| !args.materials || name == FORWARD || name.ends_with(".hlsli");
    let wanted = SHADER_SOURCES.iter().filter(|(name, _)| is_wanted(name));
    let files =
        Vec::from_iter(wanted.map(|(name, text)| (args.folder.join(name), text.as_bytes())));

    for (path, text) in &files {
        if !args.force && fs::read(path).is_ok_and(|old| old != *text) {
            bail!(
                "{} differs from the renderer's: --force replaces it",
                path.display()
            );
        }
    }

    for (path, text) in &files {
        let folder = path.parent().unwrap_or(&args.folder);
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        write_file(path, text)?;
    }

    if app.json {
        let paths = Vec::from_iter(files.iter().map(|(path, _)| path.to_string_lossy()));
        console::print_json(&json!({ "files": paths }));
    } else {
        let (files, folder) = (count(files.len(), "file"), args.folder.display());
        console::print(format_args!("wrote {files} in {folder}"));
    }

    Ok(ExitCode::SUCCESS)
}
