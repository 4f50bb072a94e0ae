//! The demo for a machine with no display: save a texture, and see it arrive over gRPC.
//!
//!     demo ALCEDO PROJECT OUTPUT
//!
//! It plays the game. `ALCEDO`, the program, watches a copy of `PROJECT` in another process.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use alcedo_runtime::cas::{Cas, Channel};
use alcedo_runtime::{AssetClient, Loader, Renderer, SHADER_SOURCES, Snapshot, View, World};
use anyhow::{Context, Result, bail};
use image::ColorType;

const SIZE: [u32; 2] = [1280, 720];
const FRAMES: u32 = 8;
const PATIENCE: Duration = Duration::from_secs(300);

fn main() -> Result<()> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [alcedo, project, output] = &arguments[..] else {
        bail!("usage: demo ALCEDO PROJECT OUTPUT");
    };
    let gpu = alcedo_runtime::open_gpu()?;

    // With a store of its own, the edit is never one that an earlier run has built.
    let scratch = tempfile::tempdir()?;
    let copy = scratch.path().join("project");
    let files = copy_folder(project, &copy)
        .with_context(|| format!("cannot copy {}", project.display()))?;
    let is_color = |file: &&PathBuf| file.to_string_lossy().ends_with("_color.png");
    let texture = files.iter().filter(is_color).min();
    let texture = texture.context("the project has no *_color.png to edit")?;

    let (_watcher, url) = Watcher::start(alcedo, &copy, &scratch.path().join("store"))?;
    let cas = Cas::memory();
    let shaders = alcedo_runtime::assets::build_files(&url, SHADER_SOURCES, &cas)?;
    let client = AssetClient::connect(&url, Channel::default(), cas)?;
    let next_root = || -> Result<Snapshot> { client.next(PATIENCE).context("no root arrived") };

    let (mut loader, mut renderer) = (Loader::new(&gpu), Renderer::new(&gpu));
    let (before, after) = (output.join("before.png"), output.join("after.png"));
    std::fs::create_dir_all(output)?;

    let world = loader.load(&next_root()?, &shaders)?;
    save(&mut renderer, &world, &before)?;

    image::open(texture)?.huerotate(170).save(texture)?;
    let saved = Instant::now();

    let root = next_root()?;
    let received = saved.elapsed();
    let world = loader.load(&root, &shaders)?;
    let loaded = saved.elapsed();
    renderer.draw(&world, &view(&world))?.read_srgb()?;
    let shown = saved.elapsed();
    save(&mut renderer, &world, &after)?;

    println!("before: {}", before.display());
    println!("after:  {}", after.display());
    println!(
        "saving {} took {} ms to show: {} to build and arrive over gRPC, {} to load, {} to draw on {}",
        texture.strip_prefix(&copy)?.display(),
        shown.as_millis(),
        received.as_millis(),
        (loaded - received).as_millis(),
        (shown - loaded).as_millis(),
        gpu.adapter().name,
    );
    Ok(())
}

fn view(world: &World) -> View {
    View::new(world.camera(SIZE[0] as f32 / SIZE[1] as f32), SIZE)
}

fn save(renderer: &mut Renderer, world: &World, path: &Path) -> Result<()> {
    for _ in 1..FRAMES {
        renderer.draw(world, &view(world))?;
    }

    let pixels = renderer.draw(world, &view(world))?.read_srgb()?;
    image::save_buffer(path, &pixels, SIZE[0], SIZE[1], ColorType::Rgba8)
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Returns the files that it made.
fn copy_folder(from: &Path, to: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    std::fs::create_dir_all(to)?;

    for entry in from.read_dir()? {
        let entry = entry?;
        let copy = to.join(entry.file_name());

        if entry.file_type()?.is_dir() {
            files.extend(copy_folder(&entry.path(), &copy)?);
        } else {
            std::fs::write(&copy, std::fs::read(entry.path())?)?;
            files.push(copy);
        }
    }

    Ok(files)
}

/// `alcedo watch`, which runs until this is dropped.
struct Watcher(Child);

impl Watcher {
    /// Also returns the URL that it serves.
    fn start(alcedo: &Path, project: &Path, store: &Path) -> Result<(Self, String)> {
        let child = Command::new(alcedo)
            .arg("watch")
            .arg(project)
            .args(["--listen", "127.0.0.1:0", "--store"])
            .arg(store)
            .stderr(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot run {}", alcedo.display()))?;

        let mut watcher = Self(child);
        let log = watcher.0.stderr.take().context("the watcher has no log")?;
        let mut lines = BufReader::new(log).lines().map_while(Result::ok);

        while let Some(line) = lines.next() {
            eprintln!("{line}");

            if let Some((_, url)) = line.split_once("listening on ") {
                std::thread::spawn(|| lines.for_each(|line| eprintln!("{line}")));
                return Ok((watcher, url.trim().to_owned()));
            }
        }

        bail!("`alcedo watch` ended before it listened")
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        // Either fails only if the process has already gone.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
