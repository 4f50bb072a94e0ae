//! One root, ready to draw.

use std::collections::HashMap;
use std::f32::consts::PI;
use std::sync::Arc;

use alcedo_cas::Digest;
use alcedo_formats::mesh::Bounds;
use alcedo_frame::{ModelId, ObjectId, Scene};
use alcedo_gpu::Gpu;
use glam::Vec3;

use crate::error::Result;
use crate::lights::{LightData, Lights};
use crate::prefab::Prefab;
use crate::program::Linked;
use crate::resident::{Baked, Effects, Shaders, Shadings, SkyMap, Tracing};
use crate::{Camera, Error, Mode};

/// A scene and the shaders to draw it with, all on the GPU. It never changes, and clones share it.
#[derive(Clone)]
pub struct World(pub(crate) Arc<Contents>);

pub(crate) struct Contents {
    pub(crate) root: Digest,
    /// The GPU's, when loading began.
    pub(crate) epoch: u64,
    pub(crate) scene: String,
    pub(crate) shaders: Arc<Shaders>,
    /// The project's own post-process.
    pub(crate) post: Option<Arc<Linked>>,
    /// The passes of the project's graph file.
    pub(crate) effects: Option<Effects>,
    pub(crate) baked: Baked,
    pub(crate) shadings: Shadings,
    /// The scene that is shown.
    pub(crate) own: Arc<Prefab>,
    /// Those that a game may place, by name.
    pub(crate) prefabs: HashMap<Arc<str>, Arc<Prefab>>,
    /// Every model, with the objects of the scene at rest.
    pub(crate) objects: Scene,
    /// The object of each of its pieces.
    pub(crate) pieces: Vec<ObjectId>,
    /// The first ID that no object of it has.
    pub(crate) next_id: u32,
    /// That of debug lines.
    pub(crate) lines: ModelId,
    /// A light that the sky brings.
    pub(crate) sun: Option<LightData>,
    /// That and the scene's, at rest.
    pub(crate) lights: Arc<Lights>,
    pub(crate) sky: SkyLight,
    pub(crate) modes: Vec<Mode>,
    /// If any of those has rays.
    pub(crate) tracing: Option<Tracing>,
    /// Whether any material is blended, and not by transmission.
    pub(crate) has_veils: bool,
    pub(crate) warnings: Vec<String>,
}

pub(crate) struct SkyLight {
    pub(crate) map: Arc<SkyMap>,
    /// Multiplies the map.
    pub(crate) color: Vec3,
    /// Radians about +Y.
    pub(crate) rotation: f32,
}

impl World {
    /// The project's root.
    pub fn root(&self) -> Digest {
        self.0.root
    }

    /// Whether every device of the GPU that it was loaded on has it. One that has been added or
    /// replaced since does not, and then the world must be loaded again before it is drawn.
    pub fn is_on(&self, gpu: &Gpu) -> bool {
        self.0.epoch == gpu.epoch()
    }

    /// The modes that it can be drawn in.
    pub fn modes(&self) -> &[Mode] {
        &self.0.modes
    }

    /// The root of the renderer's shaders.
    pub fn shader_root(&self) -> Digest {
        self.0.shaders.root
    }

    /// The name of the scene.
    pub fn scene(&self) -> &str {
        &self.0.scene
    }

    /// The names of the scene's animations, and of those of the scenes that it places.
    pub fn animations(&self) -> &[String] {
        self.0.own.animations()
    }

    /// What is drawn otherwise than it was built, because it is past a limit of the renderer.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The bounds of everything that is drawn, at rest.
    pub fn bounds(&self) -> Bounds {
        self.0.own.bounds
    }

    /// The scene's first camera, or else one that frames it in a picture of this width over height.
    pub fn camera(&self, aspect: f32) -> Camera {
        let framing = || Camera::framing(self.0.own.bounds, aspect);

        self.0.own.rest.camera.unwrap_or_else(framing)
    }
}

impl Contents {
    /// What a mode's rays need, unless it has none.
    pub(crate) fn tracing(&self, mode: Mode) -> Result<Option<&Tracing>> {
        match self.modes.contains(&mode) {
            true => Ok(self.tracing.as_ref().filter(|_| mode != Mode::Raster)),
            false => Err(Error::NotLoadedFor(mode.name())),
        }
    }

    /// The factor from radiance to the tone curve's input, as an incident-light meter would set it.
    ///
    /// It is 1 under the lights of a few lux that most glTF files have, so those look as they do in
    /// other viewers. Only brighter lights, such as a sun of 100,000 lux, lower it.
    pub(crate) fn metered_exposure(&self) -> f32 {
        const BRIGHTEST_UNMETERED_LUX: f32 = 8.0;

        let from_sky = PI * self.sky.map.mean_radiance * self.sky.color.max_element();
        let lux = self.lights.illuminance + from_sky;

        BRIGHTEST_UNMETERED_LUX / lux.max(BRIGHTEST_UNMETERED_LUX)
    }
}
