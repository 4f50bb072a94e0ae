//! Materials, as the nearest metallic-roughness ones, with their textures decoded to PNG.

use alcedo_cas::Digest;
use alcedo_formats::material::{
    AlphaMode, Channel, Filter, Material, Sampler, Scalar, TextureRef, UvTransform, Wrap,
};
use gltf::json::texture as gl;
use serde_json::{Value, json};

use super::{Exporter, Result};

impl Exporter<'_> {
    pub(super) fn material(&mut self, digest: Digest) -> Result<usize> {
        if let Some(&index) = self.materials.get(&digest) {
            return Ok(index);
        }

        let material: Material = self.cas.get_node(digest)?;
        let mut json = self.surface(&material)?;

        json["doubleSided"] = material.double_sided.into();
        match material.alpha_mode {
            AlphaMode::Mask(cutoff) => {
                json["alphaMode"] = "MASK".into();
                json["alphaCutoff"] = cutoff.into();
            }
            AlphaMode::Blend => json["alphaMode"] = "BLEND".into(),
            _ => {}
        }
        if material.unlit {
            self.glb.extend(&mut json, "KHR_materials_unlit", json!({}));
        }

        if let Some(map) = material.normal {
            json["normalTexture"] = self.texture(Some(map.texture))?;
            json["normalTexture"]["scale"] = map.scale.into();
        }
        if let (strength, texture @ Some(_)) = in_channel(material.occlusion, Channel::R) {
            json["occlusionTexture"] = self.texture(texture)?;
            json["occlusionTexture"]["strength"] = strength.into();
        }

        let strength = material.emissive.factor.into_iter().fold(1.0, f32::max);
        json["emissiveFactor"] = json!(material.emissive.factor.map(|value| value / strength));
        json["emissiveTexture"] = self.texture(material.emissive.texture)?;
        if strength > 1.0 {
            let extension = json!({"emissiveStrength": strength});
            self.glb
                .extend(&mut json, "KHR_materials_emissive_strength", extension);
        }

        let index = self.glb.add("materials", json);
        self.materials.insert(digest, index);
        Ok(index)
    }

    fn surface(&mut self, material: &Material) -> Result<Value> {
        let inputs = material.metallic_roughness();
        let [red, green, blue] = inputs.base_color.factor;
        let (opacity, _) = in_channel(material.opacity, Channel::A);
        let (metallic, metallic_map) = in_channel(inputs.metallic, Channel::B);
        let (roughness, roughness_map) = in_channel(inputs.roughness, Channel::G);

        let mut json = json!({"pbrMetallicRoughness": {
            "baseColorFactor": [red, green, blue, opacity],
            "baseColorTexture": self.texture(inputs.base_color.texture)?,
            "metallicFactor": metallic,
            "roughnessFactor": roughness,
            "metallicRoughnessTexture": self.texture(roughness_map.or(metallic_map))?,
        }});

        let (transmission, map) = in_channel(inputs.transmission, Channel::R);
        if transmission > 0.0 {
            let extension = json!({
                "transmissionFactor": transmission,
                "transmissionTexture": self.texture(map)?,
            });
            self.glb
                .extend(&mut json, "KHR_materials_transmission", extension);
        }

        Ok(json)
    }

    /// A `textureInfo`, or null.
    fn texture(&mut self, reference: Option<TextureRef>) -> Result<Value> {
        let Some(reference) = reference else {
            return Ok(Value::Null);
        };

        let texture = json!({
            "source": self.image(reference.texture)?,
            "sampler": self.glb.add("samplers", sampler(reference.sampler)),
        });
        let mut info = json!({
            "index": self.glb.add("textures", texture),
            "texCoord": reference.uv_set,
        });

        if reference.transform != UvTransform::default() {
            self.glb.extend(
                &mut info,
                "KHR_texture_transform",
                json!(reference.transform),
            );
        }

        Ok(info)
    }

    fn image(&mut self, texture: Digest) -> Result<usize> {
        if let Some(&index) = self.images.get(&texture) {
            return Ok(index);
        }

        let view = self
            .glb
            .view(&alcedo_texture::export(self.cas, texture, "png", 0)?);
        let index = self.glb.add(
            "images",
            json!({"bufferView": view, "mimeType": "image/png"}),
        );

        self.images.insert(texture, index);
        Ok(index)
    }
}

/// A factor and a texture. One that glTF would read from another channel is replaced by its middle.
fn in_channel(input: Scalar, channel: Channel) -> (f32, Option<TextureRef>) {
    match input.as_constant() {
        Some(value) => (value, None),
        None if input.channel == channel => (input.factor, input.texture),
        None => (input.offset + input.factor / 2.0, None),
    }
}

fn sampler(sampler: Sampler) -> Value {
    use Filter::{Linear, Nearest};

    let filter = |filter, mip| match (filter, mip) {
        (Nearest, None) => gl::NEAREST,
        (Linear, None) => gl::LINEAR,
        (Nearest, Some(Nearest)) => gl::NEAREST_MIPMAP_NEAREST,
        (Linear, Some(Nearest)) => gl::LINEAR_MIPMAP_NEAREST,
        (Nearest, Some(Linear)) => gl::NEAREST_MIPMAP_LINEAR,
        (Linear, Some(Linear)) => gl::LINEAR_MIPMAP_LINEAR,
    };
    let [wrap_s, wrap_t] = sampler.wrap.map(|wrap| match wrap {
        Wrap::Repeat => gl::REPEAT,
        Wrap::Mirror => gl::MIRRORED_REPEAT,
        Wrap::Clamp => gl::CLAMP_TO_EDGE,
    });

    json!({
        "magFilter": filter(sampler.magnify, None),
        "minFilter": filter(sampler.minify, sampler.mip),
        "wrapS": wrap_s,
        "wrapT": wrap_t,
    })
}
