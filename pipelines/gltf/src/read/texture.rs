//! A material's inputs: factors, and the textures that vary them.

use alcedo_formats::material::{
    Channel, Color, Filter, NormalMap, Sampler, Scalar, TextureRef, UvTransform, Wrap,
};
use alcedo_material::Placeholders;
use alcedo_texture::{Role, Usage};
use gltf::json::Value;
use gltf::json::texture::{self, MagFilter, MinFilter, WrappingMode};
use serde::{Deserialize, Serialize};

use super::document::{Document, Texture, known, member};
use crate::error::{Result, Within, bail, lookup};

/// One of the file's images, and what a material takes from it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ImageUse {
    pub(crate) image: usize,
    pub(crate) usage: Usage,
}

/// Reads the inputs of one material. A texture's digest is a placeholder for an [`ImageUse`].
pub(super) struct Inputs<'a> {
    document: &'a Document<'a>,
    placeholders: Placeholders<usize>,
    pub(super) uses: Vec<ImageUse>,
}

impl<'a> Inputs<'a> {
    pub(super) fn new(document: &'a Document) -> Self {
        Self {
            document,
            placeholders: Placeholders::default(),
            uses: Vec::new(),
        }
    }

    /// `{name}Factor` times one channel of `{name}Texture`.
    pub(super) fn scalar(
        &mut self,
        json: &Value,
        name: &str,
        default: f32,
        channel: Channel,
    ) -> Result<Scalar> {
        let factor = number(json, &format!("{name}Factor"), default)?;

        self.channel(json, &format!("{name}Texture"), factor, channel)
    }

    /// `factor` times one channel of the texture in the member `name`.
    pub(super) fn channel(
        &mut self,
        json: &Value,
        name: &str,
        factor: f32,
        channel: Channel,
    ) -> Result<Scalar> {
        let role = match channel {
            Channel::R => Role::Scalar,
            _ => Role::Data,
        };

        Ok(Scalar::new(
            factor,
            self.texture(json, name, Usage::new(role))?,
            channel,
        ))
    }

    /// `{name}Factor` times `{name}Texture`.
    pub(super) fn color(&mut self, json: &Value, name: &str, default: f32) -> Result<Color> {
        let factor = numbers(json, &format!("{name}Factor"), [default; 3])?;
        let texture = self.texture(json, &format!("{name}Texture"), Usage::new(Role::Color))?;

        Ok(Color::new(factor, texture))
    }

    pub(super) fn normal(&mut self, json: &Value, name: &str) -> Result<Option<NormalMap>> {
        let scale = number(&json[name], "scale", 1.0)?;
        let texture = self.texture(json, name, Usage::new(Role::Normal))?;

        Ok(texture.map(|texture| NormalMap::new(texture, scale)))
    }

    /// The texture in the member `name`, if there is one and it has an image.
    pub(super) fn texture(
        &mut self,
        json: &Value,
        name: &str,
        usage: Usage,
    ) -> Result<Option<TextureRef>> {
        match json.get(name) {
            Some(info) => self.reference(info, usage).within(name),
            None => Ok(None),
        }
    }

    fn reference(&mut self, info: &Value, usage: Usage) -> Result<Option<TextureRef>> {
        let Some(index) = member(info, "index")? else {
            bail!("it has no index");
        };
        let texture = lookup(&self.document.textures, index, "texture")?;

        let Some(image) = image(texture)? else {
            return Ok(None);
        };
        lookup(&self.document.images, image, "image")?;

        let mut reference = TextureRef::new(self.placeholders.digest(self.uses.len()));
        self.uses.push(ImageUse { image, usage });

        if let Some(index) = texture.sampler {
            let source = lookup(&self.document.samplers, index, "sampler")?;
            reference.sampler = sampler(source).within(format_args!("sampler {index}"))?;
        }

        let transform = &info["extensions"]["KHR_texture_transform"];
        reference.uv_set = uv_set(info)?;
        reference.transform = UvTransform {
            offset: numbers(transform, "offset", [0.0; 2])?,
            rotation: number(transform, "rotation", 0.0)?,
            scale: numbers(transform, "scale", [1.0; 2])?,
        };

        Ok(Some(reference))
    }
}

pub(super) fn uv_set(info: &Value) -> Result<u32> {
    let replaced = member(&info["extensions"]["KHR_texture_transform"], "texCoord")?;

    Ok(replaced.or(member(info, "texCoord")?).unwrap_or(0))
}

pub(super) fn number(json: &Value, name: &str, default: f32) -> Result<f32> {
    let value = member(json, name)?.unwrap_or(default);
    if !value.is_finite() {
        bail!("{name} is too large");
    }

    Ok(value)
}

pub(super) fn numbers<const N: usize>(
    json: &Value,
    name: &str,
    default: [f32; N],
) -> Result<[f32; N]> {
    let values: Vec<f32> = member(json, name)?.unwrap_or(default.to_vec());

    match values.first_chunk() {
        Some(values) if values.iter().all(|value| value.is_finite()) => Ok(*values),
        _ => bail!("{name} must be {N} finite numbers"),
    }
}

/// The plain image comes first: a WebP or Basis twin of it has lost some detail already.
fn image(texture: &Texture) -> Result<Option<usize>> {
    let webp = member(&texture.extensions["EXT_texture_webp"], "source")?;
    let basis = member(&texture.extensions["KHR_texture_basisu"], "source")?;

    Ok(texture.source.or(webp).or(basis))
}

fn sampler(source: &texture::Sampler) -> Result<Sampler> {
    use Filter::{Linear, Nearest};

    let wrap = |mode| match mode {
        WrappingMode::ClampToEdge => Wrap::Clamp,
        WrappingMode::MirroredRepeat => Wrap::Mirror,
        WrappingMode::Repeat => Wrap::Repeat,
    };

    let mut sampler = Sampler::default();
    sampler.wrap = [
        known(source.wrap_s, "wrapS")?,
        known(source.wrap_t, "wrapT")?,
    ]
    .map(wrap);

    if let Some(filter) = source.mag_filter {
        sampler.magnify = match known(filter, "magFilter")? {
            MagFilter::Nearest => Nearest,
            MagFilter::Linear => Linear,
        };
    }
    if let Some(filter) = source.min_filter {
        (sampler.minify, sampler.mip) = match known(filter, "minFilter")? {
            MinFilter::Nearest => (Nearest, None),
            MinFilter::Linear => (Linear, None),
            MinFilter::NearestMipmapNearest => (Nearest, Some(Nearest)),
            MinFilter::LinearMipmapNearest => (Linear, Some(Nearest)),
            MinFilter::NearestMipmapLinear => (Nearest, Some(Linear)),
            MinFilter::LinearMipmapLinear => (Linear, Some(Linear)),
        };
    }

    Ok(sampler)
}
