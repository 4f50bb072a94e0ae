//! Assets on the GPU, each loaded once for its digest and freed with the last world that uses it.

mod baked;
mod cache;
mod decompress;
mod effects;
mod material;
mod mesh;
mod preload;
mod shader;
mod sky;
mod texture;
mod traced;

use alcedo_cas::Digest;
use alcedo_gpu::{Format, Gpu, Owned, Pipeline, Sampler, SamplerDesc, Structure};

pub(crate) use self::baked::Baked;
use self::cache::Cache;
pub(crate) use self::effects::{Effect, Effects, ModelEffect, ShaderEffect, texel_format};
pub(crate) use self::material::{Coverage, Material};
pub(crate) use self::mesh::Mesh;
pub(crate) use self::preload::Preloaded;
pub(crate) use self::shader::{Shaders, Shadings};
pub(crate) use self::sky::SkyMap;
pub(crate) use self::traced::{TracedModel, Tracing, require_rays};
use crate::Predictor;
use crate::program::{Linked, Program};

/// The loaded assets. Each module adds the method for its kind. A key of `None` is the default.
pub(crate) struct Residents {
    gpu: Gpu,
    /// Whether BC textures go to the device as they are, or decoded.
    pub(crate) block_compression: bool,
    textures: Cache<Option<Digest>, texture::Image>,
    samplers: Cache<SamplerDesc, Owned<Sampler>>,
    /// Also by whether they are for a primitive that has normals.
    materials: Cache<(Option<Digest>, bool), Material>,
    meshes: Cache<mesh::MeshKey, Mesh>,
    skies: Cache<Option<Digest>, SkyMap>,
    programs: Cache<(Program, Vec<Digest>), Linked>,
    /// By their vertex shader, their own, and the formats that they write.
    effects: Cache<([Digest; 2], Vec<Format>), Linked>,
    shaders: Cache<Digest, Shaders>,
    /// By their mesh, and by which of its primitives are opaque.
    structures: Cache<(Digest, Vec<bool>), Owned<Structure>>,
    /// By the meshes in them.
    pools: Cache<Vec<mesh::MeshKey>, traced::VertexPool>,
    libraries: Cache<Digest, Owned<Pipeline>>,
    /// By their model, and the root of shaders.
    predictors: Cache<[Digest; 2], Predictor>,
}

impl Residents {
    pub(crate) fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            block_compression: texture::default_block_compression(gpu),
            textures: Cache::default(),
            samplers: Cache::default(),
            materials: Cache::default(),
            meshes: Cache::default(),
            skies: Cache::default(),
            programs: Cache::default(),
            effects: Cache::default(),
            shaders: Cache::default(),
            structures: Cache::default(),
            pools: Cache::default(),
            libraries: Cache::default(),
            predictors: Cache::default(),
        }
    }

    pub(crate) fn forget_unused(&self) {
        self.textures.forget_unused();
        self.samplers.forget_unused();
        self.materials.forget_unused();
        self.meshes.forget_unused();
        self.skies.forget_unused();
        self.programs.forget_unused();
        self.effects.forget_unused();
        self.shaders.forget_unused();
        self.structures.forget_unused();
        self.pools.forget_unused();
        self.libraries.forget_unused();
        self.predictors.forget_unused();
    }
}
