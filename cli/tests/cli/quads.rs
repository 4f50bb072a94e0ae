//! Scenes of flat squares, simple enough that their pictures can be worked out by hand.

use std::io::Cursor;

use glam::{Quat, Vec3};
use image::{DynamicImage, ImageFormat};
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

/// A scene whose orthographic camera looks down -Z at the square from -1 to 1.
#[derive(Default)]
pub(crate) struct Quads {
    nodes: Vec<Value>,
    materials: Vec<Value>,
    lights: Vec<Value>,
    images: Vec<Value>,
}

impl Quads {
    /// Adds a square from -1 to 1 that faces +Z, placed by the transform in `node`.
    pub(crate) fn quad(mut self, mut node: Value, material: Value) -> Self {
        node["mesh"] = self.materials.len().into();
        self.nodes.push(node);
        self.materials.push(material);
        self
    }

    pub(crate) fn light(mut self, mut node: Value, light: Value) -> Self {
        node["extensions"] = json!({ "KHR_lights_punctual": { "light": self.lights.len() } });
        self.nodes.push(node);
        self.lights.push(light);
        self
    }

    pub(crate) fn sun(self, to_sun: Vec3, lux: f32) -> Self {
        let rotation = Quat::from_rotation_arc(Vec3::Z, to_sun).to_array();
        let light = json!({ "type": "directional", "intensity": lux });

        self.light(json!({ "rotation": rotation }), light)
    }

    /// Adds the next texture.
    pub(crate) fn image(mut self, file: &str) -> Self {
        self.images.push(json!({ "uri": file }));
        self
    }

    pub(crate) fn write(self, sandbox: &Sandbox) {
        sandbox.write("quad.bin", vertices(1.0));
        sandbox.write("scene.gltf", self.document().to_string());
    }

    fn document(mut self) -> Value {
        self.nodes
            .push(json!({ "camera": 0, "translation": [0, 0, 5] }));

        let attributes = json!({ "POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2 });
        let mesh =
            |index| json!({ "primitives": [{ "attributes": attributes, "material": index }] });
        let accessor = |kind: &str, offset: u32| json!({ "bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 6, "type": kind });

        let mut positions = accessor("VEC3", 0);
        positions["min"] = json!([-1, -1, 0]);
        positions["max"] = json!([1, 1, 0]);

        json!({
            "asset": { "version": "2.0" },
            "extensionsUsed": ["KHR_lights_punctual", "KHR_materials_unlit"],
            "extensions": { "KHR_lights_punctual": { "lights": self.lights } },
            "scenes": [{ "nodes": Vec::from_iter(0..self.nodes.len()) }],
            "nodes": self.nodes,
            "cameras": [{
                "type": "orthographic",
                "orthographic": { "xmag": 1, "ymag": 1, "znear": 0.1, "zfar": 10 },
            }],
            "meshes": Vec::from_iter((0..self.materials.len()).map(mesh)),
            "materials": self.materials,
            "textures": Vec::from_iter((0..self.images.len()).map(|it| json!({ "source": it }))),
            "images": self.images,
            "accessors": [positions, accessor("VEC3", 12), accessor("VEC2", 24)],
            "bufferViews": [{ "buffer": 0, "byteLength": 192, "byteStride": 32 }],
            "buffers": [{ "uri": "quad.bin", "byteLength": 192 }],
        })
    }
}

/// The contents of quad.bin, for a square from `-reach` to `reach`.
pub(crate) fn vertices(reach: f32) -> Vec<u8> {
    let corners = [(0, 0), (0, 1), (1, 0), (1, 0), (0, 1), (1, 1)];
    let floats = corners.into_iter().flat_map(|(u, v): (u8, u8)| {
        let (u, v) = (f32::from(u), f32::from(v));
        let (x, y) = (reach * (2.0 * u - 1.0), reach * (1.0 - 2.0 * v));

        [x, y, 0.0, 0.0, 0.0, 1.0, u, v]
    });

    floats.flat_map(f32::to_le_bytes).collect()
}

pub(crate) fn grey(albedo: f32, metallic: f32, roughness: f32) -> Value {
    json!({ "pbrMetallicRoughness": {
        "baseColorFactor": [albedo, albedo, albedo, 1],
        "metallicFactor": metallic,
        "roughnessFactor": roughness,
    } })
}

pub(crate) fn unlit(color: [f32; 4]) -> Value {
    json!({
        "pbrMetallicRoughness": { "baseColorFactor": color },
        "extensions": { "KHR_materials_unlit": {} },
    })
}

/// Unlit, with the first texture.
pub(crate) fn unlit_textured(factor: [f32; 4]) -> Value {
    let mut material = unlit(factor);
    material["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": 0 });

    material
}

/// A PNG of 16 by 16 texels.
pub(crate) fn png(texel: impl Fn(u32, u32) -> [u8; 4]) -> Vec<u8> {
    let image = image::RgbaImage::from_fn(16, 16, |x, y| texel(x, y).into());

    let mut bytes = Cursor::new(Vec::new());
    DynamicImage::from(image)
        .write_to(&mut bytes, ImageFormat::Png)
        .unwrap();
    bytes.into_inner()
}
