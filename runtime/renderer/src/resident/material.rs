//! Materials: their nearest metallic-roughness inputs for the G-buffer, and their own layers.

mod fit;
mod inputs;
mod layers;

use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::material::{self as built, AlphaMode, LayerKind, RenderStage, TextureRef};
use alcedo_frame::Stage;
use alcedo_gpu::{
    Buffer, Filter, Handle, Owned, Sampler, SamplerDesc, Texture, Views, ViewsDesc, Wrap,
};
use bytemuck::{Pod, Zeroable};

use self::fit::Fitted;
use self::inputs::{CORE_INPUTS, Color, Input, MAX_TAPS, Number, Tap, core_inputs};
use self::layers::{LAYER_BYTES, Layers, MAX_STACKS};
use super::Residents;
use super::mesh::UvSets;
use super::texture::Image;
use crate::error::Result;
use crate::passes::forward::ENTRY;
use crate::stage;

const ANISOTROPY: u8 = 8;

pub(crate) struct Material {
    /// Space 1 of material.hlsli.
    pub(crate) views: Owned<Views>,
    pub(crate) constants: MaterialConstants,
    pub(crate) coverage: Coverage,
    /// Draws are sorted by this: cut-outs last, and then by digest.
    pub(crate) order: u64,
    pub(crate) double_sided: bool,
    /// Whether it is the skin of a volume, which replaces what is behind it.
    pub(crate) has_volume: bool,
    /// forward.hlsl, as the project baked it for these layers.
    pub(crate) baked: Option<Digest>,
    pub(crate) uv_sets: UvSets,
    /// How it is drawn otherwise than it was built.
    pub(crate) shortfalls: Vec<String>,
    stage: RenderStage,
    /// The most that it emits.
    pub(super) glow: f32,
    layers: Vec<u8>,
    textures: Vec<Arc<Image>>,
    _layers: Owned<Buffer>,
    _samplers: Vec<Arc<Owned<Sampler>>>,
}

/// How a surface hides what is behind it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coverage {
    Opaque,
    Masked,
    Blended,
}

impl Material {
    /// Its constants as rays read them. It appends its layers, and `list` finds each texture a place.
    pub(super) fn traced(
        &self,
        layers: &mut Vec<u8>,
        mut list: impl FnMut(Handle<Texture>) -> u32,
    ) -> MaterialConstants {
        let mut constants = self.constants;
        constants.first_layer = (layers.len() / LAYER_BYTES) as u32;
        layers.extend_from_slice(&self.layers);

        let core = constants.inputs.iter_mut().map(|input| &mut input.tap);
        for (tap, image) in core.chain(&mut constants.taps).zip(&self.textures) {
            tap.list(list(*image.texture));
        }
        constants
    }

    pub(crate) fn is_in(&self, stage: Stage) -> bool {
        let is_solid = self.coverage != Coverage::Blended;

        match stage {
            stage::SOLID | stage::CASTER => is_solid,
            stage::LAYERED => self.stage == RenderStage::Layered,
            stage::BLENDED => !is_solid,
            stage::TRANSMISSIVE => self.stage == RenderStage::Transmissive,
            _ => false,
        }
    }
}

/// Mirrors `Material` in material.hlsli.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MaterialConstants {
    inputs: [Input; CORE_INPUTS],
    taps: [Tap; MAX_TAPS],
    stack_weights: [Number; MAX_STACKS],
    base_color: Color,
    emissive: Color,
    occlusion: Number,
    opacity: Number,
    stack_count: u32,
    layer_count: u32,
    cutoff: f32,
    blended: u32,
    solid: u32,
    lit: u32,
    first_layer: u32,
    two_sided: u32,
    transmits: u32,
    passes_light: u32,
    padding: [u32; 2],
}

impl Residents {
    /// A built material, or glTF's default. On a primitive that has no normals, it is unlit.
    pub(crate) fn material(
        &self,
        from: &Snapshot,
        digest: Option<Digest>,
        has_normals: bool,
    ) -> Result<Arc<Material>> {
        self.materials.get_or_load((digest, has_normals), || {
            let material = digest.map(|digest| from.node(digest)).transpose()?;
            let mut fitted = Fitted::new(material.unwrap_or_default(), digest);
            if !has_normals {
                (fitted.material.unlit, fitted.material.stage) = (true, None);
            }

            let bytes = digest.iter().flat_map(|it| &it.as_bytes()[..7]);
            let rank = bytes.fold(0, |rank, &byte| rank << 8 | u64::from(byte));
            self.upload_material(from, fitted, rank)
        })
    }

    fn upload_material(&self, from: &Snapshot, fitted: Fitted, rank: u64) -> Result<Material> {
        let material = &fitted.material;
        let layers = Layers::of(material);

        let (mut views, mut textures, mut samplers) = (ViewsDesc::new(), Vec::new(), Vec::new());
        for used in slots(material, &layers) {
            let texture = self.texture(from, used.map(|used| used.texture), &[])?;
            let sampler = self.sampler(used.map(|used| used.sampler).unwrap_or_default())?;

            views = views.read(*texture.texture).sampler(**sampler);
            textures.push(texture);
            samplers.push(sampler);
        }

        let bytes = layers.bytes();
        let buffer = self
            .gpu
            .create_buffer("layers", bytes.len() as u64, &bytes)?;

        let stage = material.stage.unwrap_or_else(|| RenderStage::of(material));
        let transmits = stage == RenderStage::Transmissive;

        let all = || material.stacks.iter().flat_map(|stack| &stack.layers);
        let is_translucent = all().any(|layer| layer.kind == LayerKind::DiffuseTransmission);
        let mut clear = all().filter(|layer| layer.is_clear());

        let (coverage, cutoff) = match material.alpha_mode {
            // An output that is not radiance shows a blended surface where it covers the most.
            AlphaMode::Blend => (Coverage::Blended, 0.5),
            AlphaMode::Mask(cutoff) => (Coverage::Masked, cutoff),
            _ => (Coverage::Opaque, 0.0),
        };
        let coverage = if transmits {
            Coverage::Blended
        } else {
            coverage
        };

        let is_blended = material.alpha_mode == AlphaMode::Blend;
        let has_volume = transmits && !is_blended && clear.any(|layer| layer.volume.is_some());
        let baked = material.shaders.iter().find(|it| it.entry == ENTRY);

        Ok(Material {
            views: self.gpu.create_views("material", &views.read(*buffer))?,
            constants: MaterialConstants {
                inputs: core_inputs(material).map(|(input, _)| input),
                taps: layers.taps.slots().map(Tap::from),
                stack_weights: layers.stack_weights,
                base_color: layers.base_color,
                emissive: layers.emissive,
                occlusion: layers.occlusion,
                opacity: layers.opacity,
                stack_count: material.stacks.len() as u32,
                layer_count: layers.count(),
                cutoff,
                blended: is_blended.into(),
                solid: (coverage != Coverage::Blended).into(),
                lit: (!material.unlit).into(),
                first_layer: 0,
                two_sided: (material.double_sided && !has_volume).into(),
                transmits: transmits.into(),
                passes_light: (transmits || is_translucent).into(),
                padding: [0; 2],
            },
            coverage,
            order: (coverage as u64) << 56 | rank,
            // The inside of a volume would be refracted a second time.
            double_sided: material.double_sided && !has_volume,
            has_volume,
            baked: baked.map(|it| it.shader),
            uv_sets: fitted.uv_sets,
            shortfalls: fitted.shortfalls,
            stage,
            _layers: buffer,
            textures,
            layers: bytes,
            glow: if material.unlit {
                0.0
            } else {
                material.emissive.factor.into_iter().fold(0.0, f32::max)
            },
            _samplers: samplers,
        })
    }

    fn sampler(&self, sampler: built::Sampler) -> Result<Arc<Owned<Sampler>>> {
        let filter = |filter| match filter {
            built::Filter::Nearest => Filter::Nearest,
            built::Filter::Linear => Filter::Linear,
        };

        let mut desc = SamplerDesc::new(filter(sampler.magnify), Wrap::Repeat);
        desc.minify = filter(sampler.minify);
        desc.mip = sampler.mip.map(filter);
        desc.wrap = sampler.wrap.map(|wrap| match wrap {
            built::Wrap::Repeat => Wrap::Repeat,
            built::Wrap::Mirror => Wrap::Mirror,
            built::Wrap::Clamp => Wrap::Clamp,
        });

        // Anisotropic filtering would blur texels that were asked to stay sharp.
        if desc.mip.is_some() && [desc.magnify, desc.minify] == [Filter::Linear; 2] {
            desc.anisotropy = self.gpu.adapter().anisotropy.min(ANISOTROPY);
        }

        let create = || Ok(self.gpu.create_sampler(&desc)?);
        self.samplers.get_or_load(desc, create)
    }
}

/// The textures that the renderer samples of a material.
pub(super) fn textures(material: &built::Material) -> impl Iterator<Item = Digest> + use<> {
    let material = Fitted::new(material.clone(), None).material;

    slots(&material, &Layers::of(&material))
        .flatten()
        .map(|used| used.texture)
}

/// What each texture register holds.
fn slots(
    material: &built::Material,
    layers: &Layers,
) -> impl Iterator<Item = Option<TextureRef>> + use<> {
    let core = core_inputs(material).map(|(_, used)| used);

    core.into_iter().chain(layers.taps.slots())
}
