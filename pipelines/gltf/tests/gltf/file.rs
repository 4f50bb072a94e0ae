//! Writes glTF files for the tests.

use std::io::Cursor;

use bytemuck::Pod;
use image::{ImageFormat, Rgba, RgbaImage};
use serde_json::{Value, json};

use crate::Built;

pub(crate) const I8: u32 = 5120;
pub(crate) const U8: u32 = 5121;
pub(crate) const I16: u32 = 5122;
pub(crate) const U16: u32 = 5123;
pub(crate) const U32: u32 = 5125;
pub(crate) const F32: u32 = 5126;

pub(crate) const TRIANGLE: [[f32; 3]; 3] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub(crate) json: Value,
    pub(crate) binary: Vec<u8>,
}

impl File {
    pub(crate) fn new() -> Self {
        Self {
            json: json!({"asset": {"version": "2.0"}}),
            binary: Vec::new(),
        }
    }

    /// A file with one node, whose mesh has one primitive with these positions.
    pub(crate) fn with(positions: &[[f32; 3]]) -> Self {
        let mut file = Self::new();
        file.add_mesh(positions);

        file
    }

    pub(crate) fn add(&mut self, list: &str, item: Value) -> usize {
        let mut items = self.json[list]
            .as_array_mut()
            .map(std::mem::take)
            .unwrap_or_default();
        items.push(item);

        let index = items.len() - 1;
        self.json[list] = items.into();
        index
    }

    pub(crate) fn add_mesh(&mut self, positions: &[[f32; 3]]) {
        let attributes = json!({"POSITION": self.floats(positions)});
        let mesh = self.add(
            "meshes",
            json!({"primitives": [{"attributes": attributes}]}),
        );

        self.add("nodes", json!({"mesh": mesh}));
    }

    pub(crate) fn view<T: Pod>(&mut self, values: &[T]) -> usize {
        let (offset, length) = (self.binary.len(), size_of_val(values));
        self.binary.extend(bytemuck::cast_slice::<T, u8>(values));
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);

        self.add(
            "bufferViews",
            json!({"buffer": 0, "byteOffset": offset, "byteLength": length}),
        )
    }

    pub(crate) fn accessor<T: Pod, const N: usize>(
        &mut self,
        component: u32,
        values: &[[T; N]],
    ) -> usize {
        let kind = match N {
            1 => "SCALAR".to_owned(),
            16 => "MAT4".to_owned(),
            _ => format!("VEC{N}"),
        };
        let view = self.view(values.as_flattened());

        let count = values.len();
        self.add(
            "accessors",
            json!({"bufferView": view, "componentType": component, "count": count, "type": kind}),
        )
    }

    pub(crate) fn floats<const N: usize>(&mut self, values: &[[f32; N]]) -> usize {
        self.accessor(F32, values)
    }

    /// The first primitive of the first mesh.
    pub(crate) fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    pub(crate) fn attribute<const N: usize>(&mut self, semantic: &str, values: &[[f32; N]]) {
        self.primitive()["attributes"][semantic] = self.floats(values).into();
    }

    pub(crate) fn indices(&mut self, indices: &[u32]) {
        self.primitive()["indices"] = self.accessor::<_, 1>(U32, indices.as_chunks().0).into();
    }

    /// Adds a texture, and returns a `textureInfo` of it.
    pub(crate) fn texture(&mut self, image: Value) -> Value {
        let source = self.add("images", image);

        json!({"index": self.add("textures", json!({"source": source}))})
    }

    /// The JSON of a `.gltf` file whose buffer is at `uri`.
    pub(crate) fn text(&self, uri: &str) -> Vec<u8> {
        let mut json = self.json.clone();
        json["buffers"] = json!([{"uri": uri, "byteLength": self.binary.len()}]);

        serde_json::to_vec_pretty(&json).unwrap()
    }

    pub(crate) fn glb(&self) -> Vec<u8> {
        let mut json = self.json.clone();
        if json.get("buffers").is_none() {
            json["buffers"] = json!([{"byteLength": self.binary.len()}]);
        }

        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');

        let word = |value: usize| (value as u32).to_le_bytes();
        let total = 28 + text.len() + self.binary.len();
        let header = [*b"glTF", word(2), word(total), word(text.len()), *b"JSON"];

        [
            header.as_flattened(),
            &text,
            &word(self.binary.len()),
            b"BIN\0",
            &self.binary,
        ]
        .concat()
    }

    /// Builds it as `a.glb`.
    #[track_caller]
    pub(crate) fn build(&self) -> Built {
        Built::of(&[("a.glb", self.glb())])
    }
}

/// A 4×4 image of one colour.
pub(crate) fn image(color: [u8; 4], format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    RgbaImage::from_pixel(4, 4, Rgba(color))
        .write_to(&mut file, format)
        .unwrap();

    file.into_inner()
}

pub(crate) fn png(color: [u8; 4]) -> Vec<u8> {
    image(color, ImageFormat::Png)
}
