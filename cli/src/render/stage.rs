//! The flags that `render` and `view` share: what to draw, under what light, and on what.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use alcedo_engine::{CONFIG_FILE, Settings};
use alcedo_flags::Size;
use alcedo_runtime::graph::Options;
use alcedo_runtime::renderer::{Camera, Lens, Mode, Output, Pass, Passes, Sky};
use alcedo_runtime::{Gpu, Loader, Snapshot, View};
use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::devices::DeviceArgs;
use crate::workshop::Workshop;

/// The longest side of a picture. A device may have a lower limit.
const MAX_SIDE: u32 = 16384;

const MAX_STOPS: f32 = 64.0;

#[derive(clap::Args)]
pub(crate) struct Stage {
    /// The width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub(crate) size: [u32; 2],

    /// The scene to draw [default: the first in the fewest folders, .scene files before glTF]
    #[arg(long, value_name = "NAME")]
    pub(crate) scene: Option<String>,

    /// The .graph file whose passes are added to each frame [default: post.graph, if there is one]
    #[arg(long, value_name = "NAME")]
    post: Option<String>,

    /// Replace the sky: R,G,B for a uniform radiance, a panorama's file, or `daylight`
    #[arg(long, value_name = "FILE|COLOUR", value_parser = parse_sky)]
    sky: Option<SkyFlag>,

    /// Brighten the picture by this many stops
    #[arg(long, value_name = "STOPS", default_value = "0", value_parser = parse_stops)]
    #[arg(allow_negative_numbers = true)]
    pub(crate) exposure: f32,

    /// Pose the scene at this moment of its animation, which loops [default: `render` shows it at rest, and `view` plays]
    #[arg(long, value_name = "SECONDS", value_parser = parse_time, allow_negative_numbers = true)]
    pub(crate) time: Option<f32>,

    /// The animation to play [default: the first, and any others that move other things]
    #[arg(long, value_name = "NAME")]
    pub(crate) animation: Option<String>,

    /// Draw the world's axes, each object's box and each light over the picture
    #[arg(long)]
    pub(crate) gizmos: bool,

    /// How to draw: with shadow maps and screen-space effects, with a few denoised rays, or with whole paths
    #[arg(long, default_value = "raster")]
    #[arg(value_parser = names(Mode::ALL, Mode::name).try_map(|it| it.parse::<Mode>()))]
    pub(crate) mode: Mode,

    /// What rays draw their random numbers from
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u32,

    /// What the picture shows. An .exr gets the values, and a .png colours that stand for them
    #[arg(long, value_name = "VIEW", default_value = "radiance")]
    #[arg(value_parser = names(Output::ALL, Output::name).try_map(|it| it.parse::<Output>()))]
    pub(crate) output: Output,

    /// Switch passes off, such as gtao,bloom
    #[arg(long, value_name = "PASSES", value_delimiter = ',')]
    #[arg(value_parser = names(Pass::ALL, Pass::name).try_map(|it| it.parse::<Pass>()))]
    without: Vec<Pass>,

    /// Focus a lens at this distance, and blur the rest
    #[arg(long, value_name = "METRES", value_parser = parse_length)]
    focus: Option<f32>,

    /// The lens's diameter [default: a fiftieth of --focus]
    #[arg(long, value_name = "METRES", requires = "focus", value_parser = parse_length)]
    aperture: Option<f32>,

    /// The most memory that a frame's transient resources may take on each device
    #[arg(long, value_name = "SIZE")]
    budget: Option<Size>,

    #[command(flatten)]
    pub(crate) devices: DeviceArgs,
}

#[derive(Clone)]
enum SkyFlag {
    Ready(Box<Sky>),
    File(PathBuf),
}

impl Stage {
    pub(crate) fn view(&self, camera: Camera, size: [u32; 2]) -> View {
        let lens = |focus: f32| Lens::new(focus, self.aperture.unwrap_or(focus / 50.0));

        let mut view = View::new(camera, size);
        view.exposure = self.exposure;
        view.lens = self.focus.map(lens);
        view.passes = self.passes();
        view.output = self.output;
        (view.mode, view.seed) = (self.mode, self.seed);
        view
    }

    pub(crate) fn passes(&self) -> Passes {
        let off = self.without.iter().copied();

        off.fold(Passes::default(), Passes::without)
    }

    pub(crate) fn graph_options(&self) -> Options {
        let mut options = Options::default();

        options.budget = self.budget.map(|size| size.0);
        options
    }

    pub(crate) fn loader(&self, gpu: &Gpu, workshop: &Workshop) -> Result<Loader> {
        let mut loader = self.plain_loader(gpu, workshop)?;

        if let Some(scene) = &self.scene {
            loader = loader.with_scene(scene);
        }
        if let Some(graph) = &self.post {
            loader = loader.with_graph(graph);
        }
        Ok(loader)
    }

    /// A loader for any project, which is not told the name of anything in one.
    pub(crate) fn plain_loader(&self, gpu: &Gpu, workshop: &Workshop) -> Result<Loader> {
        let loader = Loader::new(gpu).with_mode(self.mode);

        Ok(match &self.sky {
            None => loader,
            Some(SkyFlag::Ready(sky)) => loader.with_sky(Sky::clone(sky)),
            Some(SkyFlag::File(path)) => {
                let failed = || format!("cannot use {} as a sky", path.display());
                loader.with_sky(build_sky(workshop, path).with_context(failed)?)
            }
        })
    }
}

/// Builds the image as a project of its own, whose one option gives it the role of a sky.
fn build_sky(workshop: &Workshop, path: &Path) -> Result<Sky> {
    let name = format!("sky.{}", path.extension().unwrap_or_default().display());
    let files = [
        (name.as_str(), std::fs::read(path)?),
        (CONFIG_FILE, "texture.role = 'sky'".into()),
    ];

    let report = workshop.engine().build_files(files, Settings::default())?;
    if let Some(error) = report.errors.first() {
        bail!("{}", error.message);
    }

    match (report.root, &report.assets[..]) {
        (Some(root), [map]) => Ok(Sky::Cube(map.digest, Snapshot::open(workshop.cas(), root)?)),
        _ => bail!("it is not an image"),
    }
}

fn names<T: Copy>(all: &[T], name: fn(T) -> &'static str) -> PossibleValuesParser {
    PossibleValuesParser::new(all.iter().copied().map(name))
}

fn parse_length(text: &str) -> Result<f32> {
    let length = text
        .parse::<f32>()
        .ok()
        .filter(|&n| n.is_normal() && n > 0.0);

    length.context("expected a number above 0")
}

pub(crate) fn parse_size(text: &str) -> Result<[u32; 2]> {
    let side = |text: &str| text.parse().ok().filter(|n| (1..=MAX_SIDE).contains(n));

    text.split_once('x')
        .and_then(|(width, height)| Some([side(width)?, side(height)?]))
        .with_context(|| format!("expected a size such as 1280x720, from 1 to {MAX_SIDE} a side"))
}

/// Three numbers with commas between them, each in `range`.
pub(super) fn three_numbers(text: &str, range: RangeInclusive<f32>) -> Option<[f32; 3]> {
    let number = |part: &str| part.trim().parse().ok().filter(|n| range.contains(n));
    let numbers: Option<Vec<f32>> = text.split(',').map(number).collect();

    numbers?.try_into().ok()
}

fn parse_sky(text: &str) -> Result<SkyFlag> {
    match three_numbers(text, 0.0..=f32::MAX) {
        Some(color) => Ok(SkyFlag::Ready(Sky::Uniform(color).into())),
        _ if text == "daylight" => Ok(SkyFlag::Ready(Sky::Daylight.into())),
        _ if Path::new(text).is_file() => Ok(SkyFlag::File(text.into())),
        _ => bail!("expected a file, `daylight`, or three numbers of 0 or more, such as 1,1,1"),
    }
}

fn parse_stops(text: &str) -> Result<f32> {
    let stops = text.parse::<f32>().ok().filter(|n| n.abs() <= MAX_STOPS);

    stops.with_context(|| format!("expected a number from -{MAX_STOPS} to {MAX_STOPS}"))
}

pub(crate) fn parse_time(text: &str) -> Result<f32> {
    let seconds = text.parse::<f32>().ok().filter(|n| n.is_finite());

    seconds.context("expected a number of seconds")
}
