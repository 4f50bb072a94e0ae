//! `alcedo export`.

use std::path::PathBuf;
use std::process::ExitCode;

use alcedo_cas::{Cas, Digest, Pack};
use alcedo_flags::WrongUsage;
use anyhow::{Context, Result, anyhow, bail};
use serde_json::json;

use crate::app::App;
use crate::console;
use crate::outputs::write_file;
use crate::site::{SiteFlags, find_asset};

/// The extensions that each kind of asset exports as. Anything at all exports as [`RAW`].
const EXTENSIONS: &[(&str, &[&str])] = &[
    ("texture", &["ktx2", "dds", "png"]),
    ("scene", &["glb"]),
    ("mesh", &["glb"]),
    ("material", &["json"]),
    ("shader", &["spv", "dxil", "metal"]),
    ("sound", &["wav"]),
    ("model", &["onnx"]),
];

/// The extension for the stored bytes themselves, whose SHA-256 is the digest.
const RAW: &str = "bin";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The asset's digest, its first 8 or more digits or, with --root, its name
    digest: String,

    /// The file to write. Its extension picks the format: .ktx2 .dds .png, .glb, .json,
    /// .spv .dxil .metal, .wav, or .bin for the stored bytes
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The mip level of a texture to start at. A .png holds that one alone
    #[arg(long, value_name = "N")]
    mip: Option<u32>,

    /// Look the asset up in this root, channel, pack or built path
    #[arg(long)]
    root: Option<String>,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let app = &app.writing([&args.output])?;
    let (cas, digest) = find(app, &args)?;
    let extension = args.output.extension().unwrap_or_default();
    let extension = extension.to_string_lossy().to_ascii_lowercase();

    let bytes = match extension.as_str() {
        RAW => cas.get(digest)?,
        _ => convert(&cas, digest, &extension, args.mip)?,
    };
    write_file(&args.output, &bytes)?;
    if args
        .root
        .as_ref()
        .is_some_and(|root| !Pack::is_pack(root.as_ref()))
    {
        app.outputs.note_written(&args.output);
    }

    let path = args.output.to_string_lossy();
    match app.json {
        true => {
            console::print_json(&json!({ "digest": digest, "file": path, "bytes": bytes.len() }))
        }
        false => console::print(format_args!(
            "wrote {path}, {}",
            console::size(bytes.len() as u64)
        )),
    }
    Ok(ExitCode::SUCCESS)
}

fn find(app: &App, args: &Args) -> Result<(Cas, Digest)> {
    let Args {
        digest, root, site, ..
    } = args;
    let Some(root) = root else {
        return site.locate(app, digest);
    };

    let (cas, top) = site.locate(app, root)?;
    let found = find_asset(&cas, top, digest)?.or(digest.parse().ok());

    Ok((
        cas,
        found.with_context(|| format!("{root} has no asset named {digest}"))?,
    ))
}

fn convert(cas: &Cas, digest: Digest, extension: &str, mip: Option<u32>) -> Result<Vec<u8>> {
    let kind = cas.header(digest)?.kind;
    let row = EXTENSIONS.iter().find(|(name, _)| *name == kind);
    let valid = row.map_or(&[][..], |(_, valid)| valid);

    if !valid.contains(&extension) {
        let valid = [valid, &[RAW]].concat().join(", .");
        bail!(WrongUsage(format!("a {kind} exports as .{valid}")));
    }
    if mip.is_some() && kind != "texture" {
        bail!(WrongUsage(format!(
            "--mip is for textures, and this is a {kind}"
        )));
    }

    Ok(match kind.as_str() {
        "texture" => alcedo_texture::export(cas, digest, extension, mip.unwrap_or(0))?,
        "shader" => alcedo_shader::export(cas, digest, extension).map_err(|it| anyhow!("{it}"))?,
        "sound" => alcedo_audio::export(cas, digest).map_err(|it| anyhow!("{it}"))?,
        "model" => cas.get(cas.get_node::<alcedo_formats::model::Model>(digest)?.onnx)?,
        "material" => {
            let material: alcedo_formats::material::Material = cas.get_node(digest)?;
            serde_json::to_vec_pretty(&material)?
        }
        _ => alcedo_gltf::export(cas, digest)?,
    })
}
