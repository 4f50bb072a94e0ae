//! `alcedo view`. `feeds` bring roots, `viewer` is what is on the screen, and `window` holds it.

mod camera;
mod chooser;
mod devices;
mod feeds;
mod graph;
mod material;
mod orbit;
mod painter;
mod pane;
mod player;
mod scene;
mod screenshots;
mod status;
mod toml_file;
mod viewer;
mod window;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use winit::event_loop::EventLoop;

use self::devices::LiveDevices;
use self::feeds::{Feed, Feeds};
use self::screenshots::Screenshots;
use self::viewer::Viewer;
use self::window::Shell;
use crate::app::App;
use crate::render::Stage;
use crate::workshop::{WatchFlags, Workshop};

const NO_DISPLAY: &str = "cannot open a window; with no display, use `alcedo render`";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or file to build after each save. Without it, follow a channel of --server
    #[arg(required_unless_present = "server")]
    path: Option<PathBuf>,

    /// Build the renderer's shaders from this folder after each save
    #[arg(long, value_name = "DIR")]
    shaders: Option<PathBuf>,

    /// Start with the picture alone. The H key brings the panels back
    #[arg(long)]
    no_panels: bool,

    /// Keep a JSON list of each text in the window and its place in this file, for scripts that click
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,

    #[command(flatten)]
    screenshots: Screenshots,

    #[command(flatten)]
    stage: Stage,

    #[command(flatten)]
    flags: WatchFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let app = &app.writing(&args.labels)?;
    let workshop = Workshop::for_watching(app, args.flags.build.jobs)?;
    let project = match &args.path {
        Some(path) => Feed::watching(&workshop, path, &args.flags)?,
        None => Feed::following(&workshop, &args.flags.build)?,
    };
    let shaders = match &args.shaders {
        Some(folder) => Feed::watching(&workshop, folder, &WatchFlags::default())?,
        None => Feed::embedded_shaders(&workshop, args.flags.build.server.clone()),
    };

    let events = EventLoop::with_user_event().build();
    let events = events.map_err(|_| anyhow!(NO_DISPLAY))?;

    let mut hardware = args.stage.devices.open()?;
    let loader = args.stage.loader(hardware.gpu(), &workshop)?;
    let feeds = Feeds::start(workshop, loader, [project, shaders], events.create_proxy());

    let viewer = Viewer::new(hardware.gpu(), feeds, &args, app.json);
    let devices = LiveDevices::new(&mut hardware, events.create_proxy());
    Shell::new(devices, viewer, &args).run(events)?;

    hardware.check()?;
    Ok(ExitCode::SUCCESS)
}
