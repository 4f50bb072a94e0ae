//! The objects of a glTF file.
//!
//! The types are the `gltf` crate's, except where those refuse valid files (an empty scene, a
//! channel with no node) or hide what an error should name. That crate's validation and readers
//! are not used, because they panic on some broken files.

use std::collections::BTreeMap;

use gltf::json::extensions::scene::khr_lights_punctual::Light;
use gltf::json::validation::Checked;
use gltf::json::{self, Value};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::container::{self, Container};
use super::limits;
use crate::error::{Result, Within, bail};

const EXTENSIONS: [&str; 24] = [
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_dispersion",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_variants",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_texture_basisu",
    "KHR_texture_transform",
];

pub(crate) struct Document<'a> {
    /// A GLB's binary chunk.
    pub(crate) binary: Option<&'a [u8]>,
    /// What was ignored or guessed.
    pub(crate) warnings: Vec<String>,
    pub(crate) default_scene: Option<usize>,
    pub(crate) accessors: Vec<json::Accessor>,
    pub(crate) animations: Vec<Animation>,
    pub(crate) buffers: Vec<json::Buffer>,
    pub(crate) cameras: Vec<json::Camera>,
    pub(crate) images: Vec<json::Image>,
    pub(crate) lights: Vec<Light>,
    /// Read where they are converted, as most of their members belong to extensions.
    pub(crate) materials: Vec<Value>,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) nodes: Vec<json::Node>,
    pub(crate) samplers: Vec<json::texture::Sampler>,
    pub(crate) scenes: Vec<Scene>,
    pub(crate) skins: Vec<json::Skin>,
    pub(crate) textures: Vec<Texture>,
    pub(crate) variants: Vec<Variant>,
    pub(crate) views: Vec<json::buffer::View>,
}

/// Accessors by semantic, such as `POSITION`.
pub(crate) type Attributes = BTreeMap<String, usize>;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Mesh {
    pub(crate) name: Option<String>,
    pub(crate) primitives: Vec<Primitive>,
    pub(crate) weights: Vec<f32>,
    pub(crate) extras: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Primitive {
    pub(crate) attributes: Attributes,
    pub(crate) indices: Option<usize>,
    pub(crate) material: Option<usize>,
    pub(crate) mode: Checked<json::mesh::Mode>,
    pub(crate) targets: Vec<Attributes>,
    pub(crate) extensions: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Scene {
    pub(crate) name: Option<String>,
    pub(crate) nodes: Vec<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Texture {
    pub(crate) source: Option<usize>,
    pub(crate) sampler: Option<usize>,
    pub(crate) extensions: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Animation {
    pub(crate) name: Option<String>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) samplers: Vec<json::animation::Sampler>,
}

#[derive(Deserialize)]
pub(crate) struct Channel {
    pub(crate) sampler: usize,
    pub(crate) target: Target,
}

#[derive(Deserialize)]
pub(crate) struct Target {
    pub(crate) node: Option<usize>,
    pub(crate) path: String,
    #[serde(default)]
    pub(crate) extensions: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Variant {
    pub(crate) name: String,
}

impl<'a> Document<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self> {
        let Container {
            mut json,
            binary,
            flaw,
        } = container::open(bytes)?;
        check_version(&json)?;

        let required = unknown_extensions(list(&mut json, "/extensionsRequired")?);
        if !required.is_empty() {
            bail!(
                "it requires {}, which is not supported",
                required.join(" and ")
            );
        }

        let optional = unknown_extensions(list(&mut json, "/extensionsUsed")?);
        let ignored = |name| format!("the extension {name} is not supported and was ignored");

        let mut warnings: Vec<String> = optional.iter().map(ignored).collect();
        warnings.extend(flaw.map(|flaw| format!("a name in the JSON is misread: {flaw}")));

        Ok(Self {
            binary,
            warnings,
            default_scene: member(&json, "scene")?,
            accessors: list(&mut json, "/accessors")?,
            animations: list(&mut json, "/animations")?,
            buffers: list(&mut json, "/buffers")?,
            cameras: list(&mut json, "/cameras")?,
            images: list(&mut json, "/images")?,
            lights: list(&mut json, "/extensions/KHR_lights_punctual/lights")?,
            materials: list(&mut json, "/materials")?,
            meshes: list(&mut json, "/meshes")?,
            nodes: list(&mut json, "/nodes")?,
            samplers: list(&mut json, "/samplers")?,
            scenes: list(&mut json, "/scenes")?,
            skins: list(&mut json, "/skins")?,
            textures: list(&mut json, "/textures")?,
            variants: list(&mut json, "/extensions/KHR_materials_variants/variants")?,
            views: list(&mut json, "/bufferViews")?,
        })
    }
}

/// An optional member of a JSON object.
pub(crate) fn member<T: DeserializeOwned>(object: &Value, name: &str) -> Result<Option<T>> {
    object
        .get(name)
        .map(T::deserialize)
        .transpose()
        .within(name)
}

/// The value of an enumeration, if the specification has it.
pub(crate) fn known<T>(value: Checked<T>, name: &str) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => bail!("its {name} is not one that glTF defines"),
    }
}

fn list<T: DeserializeOwned>(json: &mut Value, pointer: &str) -> Result<Vec<T>> {
    let name = pointer.rsplit('/').next().unwrap_or(pointer);
    let parse =
        |(index, item)| serde_json::from_value(item).within(format_args!("{name}[{index}]"));

    match json.pointer_mut(pointer).map(Value::take) {
        Some(Value::Array(items)) => {
            limits::check_list(name, items.len())?;
            items.into_iter().enumerate().map(parse).collect()
        }
        Some(_) => bail!("{name} is not an array"),
        None => Ok(Vec::new()),
    }
}

fn check_version(json: &Value) -> Result<()> {
    let asset = &json["asset"];

    match (&asset["version"], asset["minVersion"].as_str()) {
        (Value::Null, _) => bail!("this is not a glTF file: it has no asset.version"),
        (_, Some(least)) if least != "2.0" => bail!("it needs glTF {least}; 2.0 is supported"),
        (version, _) if version.to_string().trim_matches('"').starts_with('2') => Ok(()),
        (version, _) => bail!("this is glTF {version}, and only 2.0 is supported"),
    }
}

fn unknown_extensions(mut names: Vec<String>) -> Vec<String> {
    names.retain(|name| !EXTENSIONS.contains(&name.as_str()));
    names
}
