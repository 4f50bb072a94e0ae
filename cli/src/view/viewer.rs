//! What is on the screen: the swap between frames, the keys, and drawing. `layout` has the panels.

mod layout;
mod viewport;

use std::path::Path;

use alcedo_runtime::gpu::{Handle, Texture};
use alcedo_runtime::renderer::{Mode, Update};
use alcedo_runtime::{Gpu, Level, Snapshot, View, World};
use anyhow::{Result, bail};
use serde_json::json;

use super::Args;
use super::camera::Steering;
use super::feeds::{Event, Feeds, News};
use super::graph::GraphView;
use super::material::MaterialEditor;
use super::pane::{Manner, Order, Pane};
use super::player::Player;
use super::scene::{SceneView, pick};
use super::status::{Side, Status};
use crate::console;
use crate::render::SCENE_EXTENSIONS;

/// A smaller window starts with no panels.
const SMALLEST_WITH_PANELS: [u32; 2] = [800, 450];

pub(super) struct Viewer<'a> {
    gpu: Gpu,
    args: &'a Args,
    json: bool,
    feeds: Feeds,
    status: Status,
    panes: [Pane; 2],
    /// Where the second pane starts, as a share of the width, if it is shown.
    split: Option<f32>,
    /// Those that the loader was last told of.
    modes: Vec<Mode>,
    /// Of the picture, in pixels.
    size: [u32; 2],
    exposure: f32,
    has_boxes: bool,
    has_panels: bool,
    steering: Steering,
    player: Player,
    scene: SceneView,
    materials: MaterialEditor,
    graph: Option<GraphView>,
    /// Whether the world has yet to reach the screen.
    is_new: bool,
    wants_screenshot: bool,
    /// A click that is to choose an object, as shares of the picture's width and height.
    wants_pick: Option<[f32; 2]>,
}

impl<'a> Viewer<'a> {
    pub(super) fn new(gpu: &Gpu, feeds: Feeds, args: &'a Args, json: bool) -> Self {
        let stage = &args.stage;
        let manner = Manner {
            mode: stage.mode,
            output: stage.output,
            passes: stage.passes(),
            device: None,
        };
        let is_roomy = [0, 1]
            .iter()
            .all(|&it| stage.size[it] >= SMALLEST_WITH_PANELS[it]);

        Self {
            gpu: gpu.clone(),
            args,
            json,
            feeds,
            status: Status::default(),
            panes: [manner; 2].map(Pane::new),
            split: None,
            modes: vec![stage.mode],
            size: stage.size,
            exposure: stage.exposure,
            has_boxes: stage.gizmos,
            has_panels: is_roomy && !args.no_panels,
            steering: Steering::default(),
            player: Player::new(stage),
            scene: SceneView::default(),
            materials: MaterialEditor::default(),
            graph: None,
            is_new: false,
            wants_screenshot: false,
            wants_pick: None,
        }
    }

    fn level(&self) -> Option<&Level> {
        self.panes[0].level()
    }

    fn world(&self) -> Option<&World> {
        self.level().map(Level::world)
    }

    pub(super) fn title(&self) -> String {
        format!("Alcedo: {}", self.world().map_or("building", World::scene))
    }

    pub(super) fn shaders(&self) -> Option<&Snapshot> {
        self.status.root(Side::Shaders)
    }

    pub(super) fn pictures(&self) -> [Option<Handle<Texture>>; 2] {
        self.panes.each_ref().map(Pane::picture)
    }

    /// Whether a device lacks the world.
    pub(super) fn is_outdated(&self) -> bool {
        self.world().is_some_and(|it| !it.is_on(&self.gpu))
    }

    pub(super) fn follow_devices(&mut self) {
        self.feeds.offer(Update::Devices);
        self.panes.iter_mut().for_each(|it| it.release(&self.gpu));
    }

    /// An error closes the window.
    pub(super) fn hear(&mut self, event: Event) -> Result<()> {
        let current = self.feeds.number();

        match event {
            Event::Project(0, News::Failed(error)) if current == 0 => return Err(error),
            Event::Shaders(News::Failed(error)) => return Err(error),
            Event::Project(number, news) if number == current => self.follow(Side::Project, news),
            Event::Shaders(news) => self.follow(Side::Shaders, news),
            Event::Loaded(number, Ok(world)) if number == current => self.show(&world)?,
            Event::Loaded(number, Err(error)) if number == current => {
                console::say(format_args!("error: {error}; waiting for a save"));
                self.status.load_error = Some(error.to_string());
            }
            Event::Outlined(number, outline) if number == current => self.scene.set(*outline),
            _ => {}
        }
        Ok(())
    }

    fn follow(&mut self, side: Side, news: News) {
        if let Some(root) = self.status.hear(side, news) {
            self.feeds.offer(match side {
                Side::Project => Update::Project(root),
                Side::Shaders => Update::Shaders(root),
            });
        }
    }

    fn show(&mut self, world: &World) -> Result<()> {
        let known = self.world().map_or(&[][..], World::warnings);
        for warning in world.warnings().iter().filter(|it| !known.contains(it)) {
            console::say(format_args!("warning: {warning}"));
        }

        if self.world().is_some_and(|it| it.scene() != world.scene()) {
            self.steering.reset();
        }
        self.panes.iter_mut().try_for_each(|it| it.show(world))?;

        if let Some(name) = self.player.missing(world) {
            console::say(format_args!(
                "warning: {} has no animation '{name}'",
                world.scene()
            ));
        }
        self.player.forget_pose();
        self.scene.has_unsaved_moves = false;
        self.is_new = true;
        Ok(())
    }

    /// Shows a file or a folder that was dropped on the window.
    pub(super) fn open(&mut self, path: &Path) {
        if let Err(error) = self.try_open(path) {
            self.status
                .complain(error.context(format!("cannot open {}", path.display())));
        }
    }

    fn try_open(&mut self, path: &Path) -> Result<()> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if !path.is_dir() && !SCENE_EXTENSIONS.iter().any(|it| extension == *it) {
            bail!("it is not a folder, a glTF file or a .scene");
        }
        if let Some(name) = self.own_scene(path) {
            self.choose_scene(name);
            return Ok(());
        }

        let loader = self
            .args
            .stage
            .plain_loader(&self.gpu, self.feeds.workshop())?;
        self.feeds.open(path, loader)?;
        self.feeds.offer(Update::Modes(self.modes.clone()));
        if let Some(shaders) = self.shaders() {
            self.feeds.offer(Update::Shaders(shaders.clone()));
        }

        self.status.forget_project();
        self.panes = self.panes.each_ref().map(|it| Pane::new(it.manner));
        (self.scene, self.materials) = Default::default();
        self.player.restart();
        self.steering.reset();
        Ok(())
    }

    /// The name of a file's scene, if the project has it.
    fn own_scene(&self, path: &Path) -> Option<String> {
        let (path, folder) = (
            path.canonicalize().ok()?,
            self.feeds.folder()?.canonicalize().ok()?,
        );
        let name = path
            .strip_prefix(folder)
            .ok()?
            .to_str()?
            .replace(std::path::MAIN_SEPARATOR, "/");

        self.status.root(Side::Project)?.find(&name).ok()??;
        Some(name)
    }

    fn choose_scene(&mut self, name: String) {
        self.status.wish_for(Some(name.clone()));
        self.feeds.offer(Update::Scene(name));
        self.player.restart();
    }

    pub(super) fn press(&mut self, key: &str) {
        match key {
            " " => self.player.toggle(),
            "c" => self.steering.is_flying ^= true,
            "f" => self.return_to_own_camera(),
            "g" => self.has_boxes ^= true,
            "h" => self.has_panels ^= true,
            "n" => {
                if let Some(level) = self.panes[0].level() {
                    self.player.next(level.world());
                }
            }
            "p" => {
                self.wants_screenshot = true;
                self.panes[0].edit();
            }
            _ => {}
        }
    }

    fn return_to_own_camera(&mut self) {
        self.steering.reset();
        self.levels().for_each(Level::cut);
    }

    fn levels(&mut self) -> impl Iterator<Item = &mut Level> {
        self.panes.iter_mut().filter_map(Pane::edit)
    }

    fn shown_panes(&self) -> usize {
        1 + usize::from(self.split.is_some())
    }

    fn view(&self) -> Option<View> {
        let aspect = self.size[0] as f32 / self.size[1] as f32;
        let camera = self.steering.camera(self.level()?, aspect);

        let mut view = self.args.stage.view(camera, self.size);
        view.exposure = self.exposure;
        Some(view)
    }

    /// Returns whether any pane drew a frame.
    pub(super) fn draw(&mut self) -> Result<bool> {
        self.ask_for_modes();
        self.player.pose(&mut self.panes)?;
        let Some(view) = self.view() else {
            return Ok(false);
        };

        let mut order = Order {
            view,
            options: self.args.stage.graph_options(),
            has_boxes: self.has_boxes,
            watched: None,
        };
        let mut has_drawn =
            self.split.is_some() && self.panes[1].draw(&self.gpu, order.clone())?.is_some();

        let graph = self.graph.as_mut().filter(|_| self.has_panels);
        order.options.report = graph.is_some();
        order.watched = graph.as_ref().and_then(|it| it.watched());

        if let Some(picture) = self.panes[0].draw(&self.gpu, order)? {
            has_drawn = true;
            if std::mem::take(&mut self.wants_screenshot) {
                self.args.screenshots.take(picture);
            }
            if let Some((graph, renderer)) = graph.zip(self.panes[0].renderer()) {
                graph.follow(renderer)?;
            }
        }

        if let Some((at, level)) = self
            .wants_pick
            .take()
            .and_then(|at| Some((at, self.panes[0].edit()?)))
        {
            self.scene.select_object(pick(&self.gpu, level, &view, at)?);
            has_drawn = true;
        }
        Ok(has_drawn)
    }

    /// A world is loaded only for the modes on the screen, since each makes a reload slower.
    fn ask_for_modes(&mut self) {
        let shown = self.panes[..self.shown_panes()].iter();
        let mut modes = Vec::from_iter(
            shown
                .map(|it| it.manner.mode)
                .filter(|&it| it != Mode::Raster),
        );
        modes.dedup();

        self.modes.retain(|&it| it != Mode::Raster);
        if modes != self.modes {
            self.feeds.offer(Update::Modes(modes.clone()));
            self.status.load_error = None;
            self.modes = modes;
        }
    }

    /// The frame that was drawn is on its way to the screen.
    pub(super) fn presented(&mut self) {
        if let Some(world) = self.world().filter(|_| self.is_new) {
            announce(world, self.json);
        }
        self.is_new = false;

        let is_playing = self.world().is_some_and(|it| self.player.is_playing(it));
        if let Some((view, level)) = self
            .view()
            .filter(|_| is_playing)
            .and_then(|it| Some((it, self.panes[0].edit()?)))
        {
            level.predict(&view, level.world().bounds().radius / 100.0);
        }
    }
}

fn announce(world: &World, json: bool) {
    let (root, shaders, scene) = (world.root(), world.shader_root(), world.scene());

    match json {
        true => console::print_json(&json!({ "root": root, "shaders": shaders, "scene": scene })),
        false => console::print(format_args!("showing {scene}: root {root}")),
    }
}
