//! `alcedo pack`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alcedo_cas::{Cas, Digest, Pack, Root};
use alcedo_engine::Quality;
use alcedo_flags::WrongUsage;
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::app::App;
use crate::console::{self, count, size};
use crate::interrupt::while_writing;
use crate::site::failures_in;
use crate::workshop::{BuildFlags, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or file to build, or a root or channel in the store
    root: String,

    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Write a patch, for players who have this root, channel or pack. Repeat it to name a pack and
    /// then each of its patches
    #[arg(long, alias = "from", value_name = "ROOT")]
    base: Vec<String>,

    /// Leave out the renderer's shaders, for an engine that draws in its own way
    #[arg(long)]
    no_renderer: bool,

    #[command(flatten)]
    flags: BuildFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let app = &app.writing([&args.output])?;
    let workshop = Workshop::open(app, args.flags.jobs)?;
    let cas = workshop.cas();
    let _spared = cas.lease()?;

    // Bases are looked up first, since a build may move the channel that names one.
    let bases = bases(app, cas, &args)?;
    check_not_a_base(&args.output, &bases)?;
    let root = root(app, &workshop, &args)?;

    let mut roots = vec![(Pack::project_channel(), root)];
    if !args.no_renderer {
        let shaders = workshop.renderer_shaders();
        let shaders = shaders
            .context("a pack holds the renderer's shaders, unless --no-renderer is given")?;
        roots.push((Pack::renderer_channel(), shaders));
    }
    let write = || Pack::write(cas, &args.output, &roots, &bases);
    let summary = while_writing(&args.output, write)?;

    let file = args.output.to_string_lossy();
    let (objects, bytes) = (summary.objects, summary.bytes);
    if app.json {
        console::print_json(
            &json!({ "root": root, "file": file, "objects": objects, "bytes": bytes }),
        );
    } else {
        let objects = count(objects as usize, "object");
        console::print(format_args!(
            "wrote {file}, {objects}, {}: root {root}",
            size(bytes)
        ));
    }
    Ok(ExitCode::SUCCESS)
}

fn root(app: &App, workshop: &Workshop, args: &Args) -> Result<Digest> {
    let path = Path::new(&args.root);
    if !path.exists() || Pack::is_pack(path) {
        let (source, root) = args.flags.site().fetch(app, &args.root)?;
        let node = source.get_node(root)?;
        if let Some(failures) = failures_in(&node) {
            bail!("no pack was written, because {} {failures}", args.root);
        }

        check_quality(&node, args)?;
        copy(&source, workshop.cas(), root)?;
        return Ok(root);
    }

    let outcome = workshop.build(path, &args.flags)?;
    outcome.say_diagnostics();
    if !outcome.report.errors.is_empty() {
        bail!("no pack was written, because {} has errors", args.root);
    }

    outcome.report.root.context("nothing was built")
}

fn check_quality(root: &Root, args: &Args) -> Result<()> {
    let name = &args.root;
    let is_draft = root.labels.get("quality") == Some(&Quality::Draft.to_string());

    match args.flags.quality {
        Quality::Final if root.is_interim() => bail!(
            "{name} holds drafts whose finals a watch had yet to make; wait for it, pack the \
             folder, or pass --quality draft"
        ),
        Quality::Final if is_draft => {
            console::say(format_args!("warning: {name} was built as a draft"))
        }
        _ => {}
    }
    Ok(())
}

/// The roots that players have. Those of packs are copied into the store, which may have lost them.
fn bases(app: &App, cas: &Cas, args: &Args) -> Result<Vec<Digest>> {
    let names = &args.base;
    let (packs, others): (Vec<_>, Vec<_>) = names.iter().partition(|it| Pack::is_pack(it.as_ref()));
    let mut bases = Vec::new();

    for name in others {
        bases.push(args.flags.site().fetch(app, name)?.1);
    }

    if !packs.is_empty() {
        (packs.iter()).try_for_each(|it| app.outputs.check(it.as_ref()))?;
        let shipped = Pack::open(&packs)?;
        for channel in shipped.refs().channels()? {
            let root = shipped
                .refs()
                .get(&channel)?
                .context("the pack has lost a root")?;
            copy(&shipped, cas, root)?;
            bases.push(root);
        }
    }

    Ok(bases)
}

/// A base may be named by its channel, and still be the root of the pack that is in the way.
fn check_not_a_base(output: &Path, bases: &[Digest]) -> Result<()> {
    if !bases.is_empty()
        && let Ok(shipped) = Pack::open(&[output])
        && let Some(root) = shipped.refs().get(&Pack::project_channel())?
        && bases.contains(&root)
    {
        bail!(WrongUsage(format!(
            "{} holds the base of this patch, so it cannot be its output too; choose another name",
            output.display()
        )));
    }

    Ok(())
}

fn copy(from: &Cas, to: &Cas, root: Digest) -> Result<()> {
    let links = from.closure(&[root])?;
    let digests: Vec<Digest> = links.iter().rev().map(|link| link.digest()).collect();

    for digest in to.missing(&digests)? {
        to.put(&from.get(digest)?)?;
    }
    Ok(())
}
