//! Materials: blends of stacks of microfacet layers.
//!
//! A glTF material is two stacks blended by its metallic input: a dielectric over diffuse, and a
//! conductor. [`Material::metallic_roughness`] gives that view of any material.

mod input;
mod layer;
mod metallic_roughness;
mod stage;

use alcedo_cas::{Digest, Format, Link};
use serde::{Deserialize, Serialize};

pub use input::{
    Channel, Color, Filter, NormalMap, Sampler, Scalar, TextureRef, UvTransform, Wrap,
};
pub use layer::{Anisotropy, Iridescence, Layer, LayerKind, Stack, Volume};
pub use metallic_roughness::MetallicRoughness;
pub use stage::RenderStage;

/// What opacity means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AlphaMode {
    /// It is ignored.
    #[default]
    Opaque,
    /// The surface exists where opacity is at least this cutoff.
    Mask(f32),
    /// It is the share of the pixel that the surface covers.
    Blend,
}

/// A shader specialised to one material's layers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BakedShader {
    /// The entry point that it was compiled from.
    pub entry: String,
    /// The shader's node.
    pub shader: Digest,
}

impl BakedShader {
    /// The shader of an entry point.
    pub fn new(entry: String, shader: Digest) -> Self {
        Self { entry, shader }
    }
}

/// How a surface scatters and emits light.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Material {
    /// The first stack, then each further one mixed into the result by its weight.
    pub stacks: Vec<Stack>,
    /// The shading normal of every layer that has none of its own.
    pub normal: Option<NormalMap>,
    /// The share of ambient light that arrives.
    pub occlusion: Scalar,
    /// Emitted radiance.
    pub emissive: Color,
    /// Opacity.
    pub opacity: Scalar,
    /// What opacity means.
    pub alpha_mode: AlphaMode,
    /// Whether back faces are drawn, with their normals reversed.
    pub double_sided: bool,
    /// Whether the base colour is shown as it is, with no lighting.
    pub unlit: bool,
    /// Baked shaders. A renderer may ignore them and interpret the stacks.
    pub shaders: Vec<BakedShader>,
    /// Where it is drawn, which the build works out. A description has none yet, and whoever
    /// changes a built material clears it.
    pub stage: Option<RenderStage>,
}

impl Default for Material {
    /// glTF's default material: a rough white metal.
    fn default() -> Self {
        Self {
            stacks: vec![Stack::new(vec![Layer::new(LayerKind::Conductor)])],
            normal: None,
            occlusion: Scalar::constant(1.0),
            emissive: Color::constant([0.0; 3]),
            opacity: Scalar::constant(1.0),
            alpha_mode: AlphaMode::Opaque,
            double_sided: false,
            unlit: false,
            shaders: Vec::new(),
            stage: None,
        }
    }
}

impl Material {
    /// Each texture that the material samples, once, in order of first use.
    pub fn textures(&self) -> Vec<Digest> {
        let mut digests = Vec::new();

        for reference in self.clone().texture_refs_mut() {
            if !digests.contains(&reference.texture) {
                digests.push(reference.texture);
            }
        }

        digests
    }

    /// Every use of a texture, so that it can be pointed at another.
    pub fn texture_refs_mut(&mut self) -> Vec<&mut TextureRef> {
        let mut uses = vec![
            self.normal.as_mut().map(|map| &mut map.texture),
            self.occlusion.texture.as_mut(),
            self.emissive.texture.as_mut(),
            self.opacity.texture.as_mut(),
        ];

        for stack in &mut self.stacks {
            uses.push(stack.weight.texture.as_mut());
            uses.extend(stack.layers.iter_mut().flat_map(Layer::texture_refs_mut));
        }

        uses.into_iter().flatten().collect()
    }
}

impl Format for Material {
    const KIND: &'static str = "material";
    const VERSION: u32 = 2;

    fn links(&self) -> Vec<Link> {
        let shaders = self.shaders.iter().map(|baked| baked.shader);

        self.textures()
            .into_iter()
            .chain(shaders)
            .map(Link::Node)
            .collect()
    }
}
