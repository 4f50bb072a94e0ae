//! `alcedo prove`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alcedo_cas::{Digest, Proof};
use anyhow::{Context, Result};
use serde_json::json;

use crate::app::App;
use crate::console::{print, print_json};
use crate::outputs::write_file;
use crate::site::SiteFlags;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A root, channel, pack or built path
    root: String,

    /// The asset's name
    #[arg(required_unless_present = "check")]
    name: Option<String>,

    /// Write the proof to this file. --json prints it
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Check the proof in this file against the root. Given a digest, it needs no store
    #[arg(long, value_name = "FILE", conflicts_with_all = ["name", "output"])]
    check: Option<PathBuf>,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let app = &app.writing(&args.output)?;
    let (root, proof) = match &args.check {
        Some(file) => {
            let root = args
                .root
                .parse()
                .or_else(|_| args.site.locate(app, &args.root).map(|it| it.1))?;
            (root, read(file)?)
        }
        None => make(app, &args)?,
    };
    proof.check(root)?;

    if let Some(file) = &args.output {
        write_file(file, &serde_json::to_vec_pretty(&proof)?)?;
    }

    let asset = &proof.asset;
    if !app.json {
        let (name, digest, hashes) = (&asset.name, asset.digest, proof.hashes());
        print(format_args!(
            "root {root} holds {name} as {digest}, proved by {hashes} hashes"
        ));
    } else if args.check.is_some() {
        print_json(&json!({ "ok": true, "root": root, "asset": asset }));
    } else {
        print_json(&proof);
    }
    Ok(ExitCode::SUCCESS)
}

fn make(app: &App, args: &Args) -> Result<(Digest, Proof)> {
    let (root, name) = (&args.root, args.name.as_deref().unwrap_or_default());
    let (cas, digest) = args.site.locate(app, root)?;
    let proof = Proof::new(&cas, digest, name)?;

    Ok((
        digest,
        proof.with_context(|| format!("{root} has no asset named {name}"))?,
    ))
}

fn read(file: &Path) -> Result<Proof> {
    let name = file.display();
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {name}"))?;
    let text = alcedo_engine::decode_text(&bytes).unwrap_or_default();

    serde_json::from_str(&text).with_context(|| format!("{name} is not a proof"))
}
