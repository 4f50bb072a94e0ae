//! `alcedo observe`.

use std::f32::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use alcedo_formats::mesh::Bounds;
use alcedo_runtime::renderer::{Camera, Observation, Projection, Sensors};
use alcedo_runtime::{Gpu, Level, Loader, Snapshot};
use anyhow::{Context, Result, bail};
use glam::{Mat4, Vec3};
use serde_json::json;

use crate::app::{App, status};
use crate::console::{self, count};
use crate::devices::DeviceArgs;
use crate::npy;
use crate::render::{parse_size, parse_time, project};
use crate::workshop::{BuildFlags, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or file to build, a pack, or a root or channel in the store
    root: String,

    /// The folder for segmentation.npy, depth.npy, normals.npy and cameras.npy
    #[arg(short = 'o', value_name = "DIR")]
    folder: PathBuf,

    /// How many cameras to put in a ring around the scene
    #[arg(
        long,
        value_name = "N",
        default_value_t = 36,
        conflicts_with = "cameras"
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1024))]
    views: u32,

    /// Instead, a .npy file with a row for each camera: its position, and the point that it looks at
    #[arg(long, value_name = "FILE")]
    cameras: Option<PathBuf>,

    /// The width and height of each view, in pixels
    #[arg(long, value_name = "WxH", default_value = "64x64", value_parser = parse_size)]
    size: [u32; 2],

    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", default_value_t = 60)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..180))]
    fov: u8,

    /// The scene [default: as for `render`]
    #[arg(long, value_name = "NAME")]
    scene: Option<String>,

    /// Pose the scene at this moment of its animation
    #[arg(long, value_name = "SECONDS", value_parser = parse_time, allow_negative_numbers = true)]
    time: Option<f32>,

    #[command(flatten)]
    devices: DeviceArgs,

    #[command(flatten)]
    flags: BuildFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let files = ["segmentation", "depth", "normals", "cameras"];
    let files = files.map(|name| args.folder.join(name).with_extension("npy"));
    let app = &app.writing(&files)?;
    (args.cameras.iter()).try_for_each(|input| app.outputs.check(input))?;

    let given = args.cameras.as_deref().map(read_cameras).transpose()?;
    let workshop = Workshop::open(app, args.flags.jobs)?;
    let scene = args.scene.as_deref();
    let (project, errors) = project(app, &workshop, &args.root, scene, &args.flags)?;
    let shaders = Snapshot::open(workshop.cas(), workshop.renderer_shaders()?)?;

    let hardware = args.devices.open()?;
    let (seen, cameras) =
        hardware.persist(|gpu| observe(gpu, [&project, &shaders], &args, given.as_deref()))?;
    hardware.check()?;

    let (folder, [views, height, width]) = (&args.folder, seen.shape);
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let [segmentation, depth, normals, poses] = &files;
    npy::write(segmentation, &seen.shape, &seen.segmentation)?;
    npy::write(depth, &seen.shape, &seen.depth)?;
    npy::write(normals, &[views, height, width, 3], &seen.normals)?;

    let rows = |it: &Camera| {
        Mat4::from_rotation_translation(it.rotation, it.position)
            .transpose()
            .to_cols_array()
    };
    npy::write(
        poses,
        &[views, 4, 4],
        &Vec::from_iter(cameras.iter().flat_map(rows)),
    )?;

    let (root, folder) = (project.root(), folder.to_string_lossy());
    match app.json {
        true => console::print_json(
            &json!({ "root": root, "folder": folder, "views": views, "width": width, "height": height }),
        ),
        false => console::print(format_args!(
            "wrote {} of {width}x{height} in {folder}: root {root}",
            count(views as usize, "view")
        )),
    }
    Ok(status(errors.is_empty()))
}

fn observe(
    gpu: &Gpu,
    [project, shaders]: [&Snapshot; 2],
    args: &Args,
    given: Option<&[[Vec3; 2]]>,
) -> Result<(Observation, Vec<Camera>)> {
    let mut loader = args.scene.iter().fold(Loader::new(gpu), Loader::with_scene);
    let mut level = Level::new(&loader.load(project, shaders)?);
    if let Some(seconds) = args.time {
        level.play(None, seconds)?;
    }

    let (bounds, vertical_fov) = (level.world().bounds(), f32::from(args.fov).to_radians());
    let projection = Projection::Perspective {
        vertical_fov,
        near: (bounds.radius / 1e3).max(1e-6),
    };
    let places = given.map_or_else(|| ring(bounds, args.views, vertical_fov), <[_]>::to_vec);
    let cameras = Vec::from_iter(
        places
            .into_iter()
            .map(|[from, to]| Camera::looking_at(from, to, projection)),
    );

    let mut sensors = Sensors::new(gpu);
    sensors.observe(&mut level, &cameras, args.size)?;
    Ok((sensors.wait()?.context("nothing was observed")?, cameras))
}

/// From +Z towards +X, a little above, and just far enough to see all of the scene.
fn ring(bounds: Bounds, count: u32, fov: f32) -> Vec<[Vec3; 2]> {
    let (center, distance) = (
        Vec3::from(bounds.center()),
        bounds.radius / (fov / 2.0).sin(),
    );

    Vec::from_iter((0..count).map(|step| {
        let (sine, cosine) = (TAU * step as f32 / count as f32).sin_cos();
        [
            center + Vec3::new(sine, 0.35, cosine).normalize() * distance,
            center,
        ]
    }))
}

fn read_cameras(file: &Path) -> Result<Vec<[Vec3; 2]>> {
    let tensor = npy::read(file)?;
    if !matches!(tensor.shape(), [_, 6]) || !tensor.values().iter().all(|it| it.is_finite()) {
        bail!(
            "{} must have 6 finite numbers in each row, and is shaped {:?}",
            file.display(),
            tensor.shape()
        );
    }

    let rows = tensor.values().chunks(6);
    Ok(rows
        .map(|row| [&row[..3], &row[3..]].map(Vec3::from_slice))
        .collect())
}
