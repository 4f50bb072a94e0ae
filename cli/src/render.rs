//! `alcedo render`.

mod graph;
mod project;
mod stage;
mod viewpoint;

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use alcedo_cas::Pack;
use alcedo_engine::Diagnostic;
use alcedo_flags::WrongUsage;
use alcedo_runtime::renderer::{self, Picture};
use alcedo_runtime::{Gpu, Level, Renderer, Snapshot};
use anyhow::{Context, Result, bail};
use image::{DynamicImage, ImageBuffer, ImageFormat};
use serde_json::{Value, json};

use self::graph::GraphFile;
pub(crate) use self::project::{SCENE_EXTENSIONS, project};
pub(crate) use self::stage::{Stage, parse_size, parse_time};
use self::viewpoint::Viewpoint;
use crate::app::{App, status};
use crate::console::{self, count};
use crate::outputs::write_file;
use crate::workshop::{BuildFlags, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or file to build, a pack, or a root or channel in the store
    root: String,

    /// A .png for the tone-mapped picture, or an .exr for linear radiance
    #[arg(short = 'o', value_name = "FILE")]
    file: PathBuf,

    /// How many frames to average. More give smoother edges and softer shadows. In path mode, each is a sample
    #[arg(long, value_name = "N", default_value_t = 8)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,

    /// Write the last frame's render graph, with the time of each pass, as .dot or .json. It may be repeated
    #[arg(long, value_name = "FILE", value_parser = GraphFile::parse)]
    graph: Vec<GraphFile>,

    /// Build the renderer's shaders from this folder
    #[arg(long, value_name = "DIR")]
    shaders: Option<PathBuf>,

    /// Have RenderDoc capture the primary device's work. Run it under `renderdoccmd capture`
    #[arg(long)]
    capture: bool,

    #[command(flatten)]
    viewpoint: Viewpoint,

    #[command(flatten)]
    stage: Stage,

    #[command(flatten)]
    flags: BuildFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let format = ImageFormat::from_path(&args.file).ok();
    let Some(format @ (ImageFormat::Png | ImageFormat::OpenExr)) = format else {
        let file = args.file.display();
        bail!(WrongUsage(format!("{file} must end in .png or .exr")));
    };

    let graphs = args.graph.iter().map(GraphFile::path);
    let app = &app.writing(graphs.chain([args.file.as_path()]))?;
    let workshop = Workshop::open(app, args.flags.jobs)?;
    let scene = args.stage.scene.as_deref();
    let (project, errors) = project(app, &workshop, &args.root, scene, &args.flags)?;

    let hardware = args.stage.devices.open()?;
    let (image, mut facts) = hardware.persist(|gpu| {
        let work = || draw(gpu, &workshop, &project, &args, format);
        match args.capture {
            true => gpu.capture(work)?,
            false => work(),
        }
    })?;
    hardware.check()?;

    write_image(&args.file, &image, format)?;
    app.outputs.note_written(&args.file);

    if app.json {
        let error = |it: &Diagnostic| json!({ "source": it.source, "message": it.to_string() });
        facts["errors"] = errors.iter().map(error).collect();
        console::print_json(&facts);
    } else {
        let ([width, height], frames) = (args.stage.size, count(args.frames as usize, "frame"));
        let (file, root) = (args.file.display(), project.root());
        console::print(format_args!(
            "wrote {file}, {width}x{height}, {frames}: root {root}"
        ));
    }

    Ok(status(errors.is_empty()))
}

/// The shaders of `--shaders`, or else those that a pack carries, which need no compiler.
fn given_shaders(workshop: &Workshop, project: &Snapshot, args: &Args) -> Result<Option<Snapshot>> {
    if let Some(folder) = &args.shaders {
        let outcome = workshop.build(folder, &BuildFlags::default())?;
        outcome.say_diagnostics();

        let root = outcome.report.root;
        let root = root.filter(|_| outcome.report.errors.is_empty());
        let root = root.with_context(|| format!("{} has errors", folder.display()))?;
        return Ok(Some(Snapshot::open(workshop.cas(), root)?));
    }

    if Pack::is_pack(Path::new(&args.root))
        && let Some(root) = project.cas().refs().get(&Pack::renderer_channel())?
    {
        return Ok(Some(Snapshot::open(project.cas(), root)?));
    }
    Ok(None)
}

fn own_shaders(workshop: &Workshop) -> Result<Snapshot> {
    Ok(Snapshot::open(
        workshop.cas(),
        workshop.renderer_shaders()?,
    )?)
}

/// Returns the picture, and what `--json` says of it.
fn draw(
    gpu: &Gpu,
    workshop: &Workshop,
    project: &Snapshot,
    args: &Args,
    format: ImageFormat,
) -> Result<(DynamicImage, Value)> {
    let given = given_shaders(workshop, project, args)?;
    let is_packed = given.is_some() && args.shaders.is_none();
    let shaders = given.map_or_else(|| own_shaders(workshop), Ok)?;
    let mut loader = args.stage.loader(gpu, workshop)?;

    let start = Instant::now();
    let world = match loader.load(project, &shaders) {
        Err(renderer::Error::MissingShader(_)) if is_packed => {
            console::say(format_args!(
                "warning: {} has the shaders of another version, so this one's are used",
                args.root
            ));
            loader.load(project, &own_shaders(workshop)?)?
        }
        world => world?,
    };
    let loading = start.elapsed();
    for warning in world.warnings() {
        console::say(format_args!("warning: {warning}"));
    }

    let mut level = Level::new(&world);
    if args.stage.time.is_some() || args.stage.animation.is_some() {
        level.play(
            args.stage.animation.as_deref(),
            args.stage.time.unwrap_or(0.0),
        )?;
    }

    let [width, height] = args.stage.size;
    let camera = level.camera(width as f32 / height as f32);
    let camera = args.viewpoint.camera(camera, &world);
    let view = args.stage.view(camera, args.stage.size);

    let mut options = args.stage.graph_options();
    options.report = !args.graph.is_empty();

    let mut renderer = Renderer::with_options(gpu, options);
    for _ in 1..args.frames {
        renderer.submit(level.extract(&view)?)?;
    }
    if args.stage.gizmos {
        level.outline();
    }
    let image = read(renderer.submit(level.extract(&view)?)?, format)?;
    let (counts, gpu_time) = (renderer.statistics(), renderer.gpu_time()?);

    let facts = json!({
        "root": world.root(),
        "scene": world.scene(),
        "file": args.file.to_string_lossy(),
        "width": width,
        "height": height,
        "frames": args.frames,
        "mode": args.stage.mode.name(),
        "output": args.stage.output.name(),
        "adapter": gpu.adapter().name,
        "devices": gpu.devices().len(),
        "load_seconds": loading.as_secs_f64(),
        "draw_seconds": (start.elapsed() - loading).as_secs_f64(),
        "gpu_busy_seconds": gpu_time.busy.as_secs_f64(),
        "gpu_idle_seconds": gpu_time.idle.as_secs_f64(),
        "animations": world.animations(),
        "views": counts.views,
        "objects": counts.objects,
        "occluded": counts.occluded,
        "draws": counts.batches,
    });

    if let Some(report) = renderer.report()? {
        args.graph.iter().try_for_each(|file| file.write(&report))?;
    }
    Ok((image, facts))
}

pub(crate) fn read(picture: &Picture, format: ImageFormat) -> Result<DynamicImage> {
    let [width, height] = picture.size();

    let image = if format == ImageFormat::OpenExr {
        ImageBuffer::from_raw(width, height, picture.read_radiance()?)
            .map(DynamicImage::ImageRgba32F)
    } else {
        ImageBuffer::from_raw(width, height, picture.read_srgb()?).map(DynamicImage::ImageRgba8)
    };
    image.context("the GPU returned too few pixels")
}

pub(crate) fn write_image(file: &Path, image: &DynamicImage, format: ImageFormat) -> Result<()> {
    let mut bytes = Cursor::new(Vec::new());
    image.write_to(&mut bytes, format)?;

    write_file(file, bytes.get_ref())
}
