//! From roots to a [`World`].

use std::collections::HashMap;
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::{Digest, Entry};
use alcedo_formats::scene::{self, FlatScene, Scene};
use alcedo_frame::{ModelId, ObjectId};
use alcedo_gpu::Gpu;
use glam::{Mat4, Vec3};

use crate::error::Result;
use crate::lights::{LightData, Lights};
use crate::main_scene::{self, Shown};
use crate::passes::{daylight, post};
use crate::prefab::{Models, Piece, Prefab};
use crate::resident::{Preloaded, Residents, Shaders, require_rays};
use crate::stage::{BLENDED, TRANSMISSIVE};
use crate::world::{Contents, SkyLight};
use crate::{Mode, Predictor, Renderer, Shading, World, features, predictor};

/// The light from far away, in place of the scene's own.
#[derive(Clone)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a loader has one sky")]
pub enum Sky {
    /// A procedural clear sky, and a sun.
    Daylight,
    /// The same radiance from every direction.
    Uniform([f32; 3]),
    /// A prefiltered cube map, and a snapshot that holds it.
    Cube(Digest, Snapshot),
}

/// Puts roots on the GPU. What the last world has under the same digest is not loaded again.
pub struct Loader {
    gpu: Gpu,
    residents: Residents,
    /// The GPU's, when `residents` was last empty.
    epoch: u64,
    block_compression: Option<bool>,
    scene: Option<String>,
    prefabs: Vec<Arc<str>>,
    shadings: Vec<Shading>,
    modes: Vec<Mode>,
    graph: Option<String>,
    sky: Option<Sky>,
    /// With its project. Kept so that the next load finds its resources alive.
    last: Option<(World, Snapshot)>,
    preloaded: Option<Preloaded>,
}

impl Loader {
    /// A loader of a project's main scene, under that scene's own sky and lights. A scene that has
    /// neither gets [`Sky::Daylight`].
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            epoch: gpu.epoch(),
            residents: Residents::new(gpu),
            block_compression: None,
            scene: None,
            prefabs: Vec::new(),
            modes: vec![Mode::Raster],
            shadings: vec![features::sky::SHADING, features::lines::SHADING],
            graph: None,
            sky: None,
            last: None,
            preloaded: None,
        }
    }

    /// Loads the scene of this name, and not the [main](crate::main_scene()) one.
    pub fn with_scene(mut self, name: impl Into<String>) -> Self {
        self.scene = Some(name.into());
        self
    }

    /// Also loads what a mode needs. Every world can be drawn in raster mode.
    pub fn with_mode(mut self, mode: Mode) -> Self {
        if !self.modes.contains(&mode) {
            self.modes.push(mode);
        }
        self
    }

    pub(crate) fn raster_only(mut self) -> Self {
        self.modes.retain(|&it| it == Mode::Raster);
        self
    }

    /// Also loads the scene of this name, so that a [`Level`](crate::Level::create) can place it.
    pub fn with_prefab(mut self, name: &str) -> Self {
        self.prefabs.push(name.into());
        self
    }

    /// Also links the shaders of a feature renderer, from the renderer's root or else the project's.
    pub fn with_shading(mut self, shading: Shading) -> Self {
        self.shadings.push(shading);
        self
    }

    /// Adds the passes of the graph of this name to each frame. The default is `post.graph`, if
    /// the project has it.
    pub fn with_graph(mut self, name: impl Into<String>) -> Self {
        self.graph = Some(name.into());
        self
    }

    /// Replaces the scene's sky. The scene's lights stay.
    pub fn with_sky(mut self, sky: Sky) -> Self {
        self.sky = Some(sky);
        self
    }

    /// Whether BC textures are uploaded as they are, or decoded first. The default is what
    /// `ALCEDO_BLOCK_COMPRESSION` says, `1` or `0`, and otherwise what is faster on the adapter.
    pub fn with_block_compression(mut self, enabled: bool) -> Self {
        self.residents.block_compression = enabled;
        self.block_compression = Some(enabled);
        self
    }

    /// Puts a project's meshes and textures in GPU memory, which needs no shaders, and waits until
    /// they are there. The next [`Self::load`] finds them.
    pub fn preload(&mut self, project: &Snapshot) -> Result<()> {
        self.follow_devices();

        let (_, scene) = flatten(project, &self.find_scene(project)?)?;
        self.preloaded = Some(self.residents.preload(project, &scene)?);

        Ok(self.gpu.wait(self.gpu.submit(&[])?)?)
    }

    /// Loads a project, with the root that was built from [`SHADER_SOURCES`](crate::SHADER_SOURCES).
    ///
    /// A world that it returns has been drawn once, so its shaders fit their passes. A failure
    /// leaves earlier worlds as they are. After a device has been added or replaced, everything is
    /// taken from the store again.
    pub fn load(&mut self, project: &Snapshot, shaders: &Snapshot) -> Result<World> {
        loop {
            self.follow_devices();
            let devices = self.gpu.devices();
            let outcome = self.load_once(project, shaders);

            // Devices that change during a load may get only a part of it.
            if self.epoch == self.gpu.epoch() && devices == self.gpu.devices() {
                return outcome;
            }
        }
    }

    /// The model of this name: on the GPU if that covers all of its operators, or else on the CPU.
    pub fn predictor(
        &mut self,
        project: &Snapshot,
        shaders: &Snapshot,
        name: &str,
    ) -> Result<Arc<Predictor>> {
        self.follow_devices();

        self.residents
            .predictor(project, shaders, name, predictor::find(project, name)?)
    }

    /// Whether the last world is missing from a device.
    pub(crate) fn is_outdated(&self) -> bool {
        self.last
            .as_ref()
            .is_some_and(|(it, _)| !it.is_on(&self.gpu))
    }

    fn follow_devices(&mut self) {
        let epoch = self.gpu.epoch();
        if std::mem::replace(&mut self.epoch, epoch) == epoch {
            return;
        }

        (self.residents, self.preloaded) = (Residents::new(&self.gpu), None);
        if let Some(enabled) = self.block_compression {
            self.residents.block_compression = enabled;
        }
    }

    fn load_once(&mut self, project: &Snapshot, shaders: &Snapshot) -> Result<World> {
        let _preloaded = self.preloaded.take();
        let traced = self.modes.iter().find(|&&it| it != Mode::Raster);
        traced
            .map(|&mode| require_rays(&self.gpu, mode))
            .transpose()?;

        let entry = self.find_scene(project)?;
        let (scene, flat) = flatten(project, &entry)?;

        let post = project.find(post::PROJECT_SHADER)?;
        let post = post.map(|_| self.residents.link(post::PROGRAM, shaders, project));
        let effects = self
            .residents
            .effects(self.graph.as_deref(), project, shaders)?;

        let mut models = Models::new(&self.residents, project);
        let own = Arc::new(models.prefab(scene, &flat)?);
        let mut prefabs = self.load_prefabs(project, &mut models)?;
        prefabs.insert(entry.name.as_str().into(), own.clone());

        let materials = || {
            models
                .surfaces
                .iter()
                .flat_map(|it| &it.materials)
                .map(|it| &**it)
        };
        let has_veils = materials().any(|it| it.is_in(BLENDED) && !it.is_in(TRANSMISSIVE));
        let mut warnings = Vec::from_iter(materials().flat_map(|it| it.shortfalls.clone()));
        warnings.sort();
        warnings.dedup();

        let baked = self.residents.baked(project, materials(), shaders)?;
        let (renderer, shaders) = (shaders, self.residents.shaders(shaders)?);
        let shadings = self.residents.shadings(&self.shadings, renderer, project)?;

        let mut objects = models.scene;
        let (pieces, lines) = populate(&mut objects, &own)?;

        let (sky, sun) = self.place_sky(project, &flat, &shaders)?;
        let lights = flat
            .lights
            .iter()
            .map(|it| LightData::placed(it, Mat4::IDENTITY));

        let tracing = traced.map(|_| {
            let roots = [project, renderer];
            self.residents
                .tracing(roots, &self.modes, &models.surfaces, &sky.map)
        });

        let world = World(Arc::new(Contents {
            modes: self.modes.clone(),
            tracing: tracing.transpose()?,
            has_veils,
            warnings,
            root: project.root(),
            epoch: self.epoch,
            scene: entry.name.to_string(),
            shaders,
            post: post.transpose()?,
            effects,
            baked,
            shadings,
            prefabs,
            objects,
            pieces,
            next_id: flat.draws.len() as u32 + 1,
            lines,
            sun,
            lights: Arc::new(Lights::new(lights.chain(sun).collect(), own.bounds)),
            sky,
            own,
        }));
        self.rehearse(&world)?;

        self.last = Some((world.clone(), project.clone()));
        self.residents.forget_unused();
        Ok(world)
    }

    fn find_scene(&self, project: &Snapshot) -> Result<Entry> {
        let shown = self.last.as_ref().map(|(world, project)| Shown {
            name: world.scene(),
            project,
        });

        main_scene::choose(project, self.scene.as_deref(), shown)
    }

    /// The scenes that a game may place.
    fn load_prefabs(
        &self,
        project: &Snapshot,
        models: &mut Models<'_>,
    ) -> Result<HashMap<Arc<str>, Arc<Prefab>>> {
        let load = |name: &Arc<str>| {
            let (scene, flat) = flatten(project, &main_scene::named(project, name)?)?;
            Ok((name.clone(), Arc::new(models.prefab(scene, &flat)?)))
        };

        self.prefabs.iter().map(load).collect()
    }

    /// The sky, and any sun that comes with it.
    fn place_sky(
        &self,
        project: &Snapshot,
        scene: &FlatScene,
        shaders: &Shaders,
    ) -> Result<(SkyLight, Option<LightData>)> {
        let (sky, from) = match (&self.sky, scene.sky) {
            (Some(Sky::Uniform(color)), _) => (scene::Sky::new(*color, None), project),
            (Some(Sky::Cube(map, from)), _) => (scene::Sky::new([1.0; 3], Some(*map)), from),
            (None, Some(own)) => (own, project),
            (None, None) if !scene.lights.is_empty() => (scene::Sky::new([0.0; 3], None), project),
            (Some(Sky::Daylight), _) | (None, None) => {
                let sky = SkyLight {
                    map: shaders.daylight.clone(),
                    color: Vec3::ONE,
                    rotation: 0.0,
                };
                return Ok((sky, Some(daylight::sun())));
            }
        };

        let sky = SkyLight {
            map: self.residents.sky(from, sky.texture)?,
            color: sky.color.into(),
            rotation: sky.rotation,
        };
        Ok((sky, None))
    }

    /// Draws a tiny frame. A shader that asks for what its pass does not bind fails here, and a
    /// driver that compiles on first use does so off the drawing thread.
    fn rehearse(&self, world: &World) -> Result<()> {
        let is_edited = |(last, _): &(World, _)| last.shader_root() != world.shader_root();

        Renderer::new(&self.gpu).rehearse(world, self.last.as_ref().is_some_and(is_edited))
    }
}

/// Adds the sky and a scene's objects. Returns those, and the model of debug lines.
fn populate(objects: &mut alcedo_frame::Scene, own: &Prefab) -> Result<(Vec<ObjectId>, ModelId)> {
    let sky = objects.add_model(features::sky::model())?;
    objects.create(sky, Mat4::IDENTITY, 0)?;

    let pieces = own.create(objects, Mat4::IDENTITY, Piece::id, true)?;

    // No frame is left with any of this work, or takes these objects to have just moved.
    objects.bounds();
    objects.cut();
    Ok((pieces, objects.add_model(features::lines::model())?))
}

fn flatten(project: &Snapshot, entry: &Entry) -> Result<(Scene, FlatScene)> {
    let scene: Scene = project.node(entry.digest)?;
    let flat = scene.flatten(|placed| project.node::<Scene>(placed))?;

    Ok((scene, flat))
}
