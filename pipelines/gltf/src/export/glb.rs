//! A GLB file under construction.

use std::collections::BTreeSet;

use bytemuck::Pod;
use gltf::json::accessor::{FLOAT, UNSIGNED_INT, UNSIGNED_SHORT};
use serde_json::{Value, json};

use super::{ExportError, Result};

#[derive(Default)]
pub(super) struct Glb {
    pub(super) json: Value,
    binary: Vec<u8>,
    extensions: BTreeSet<&'static str>,
}

/// A type that an accessor can hold.
pub(super) trait Component: Pod {
    const TYPE: u32;
}

impl Component for f32 {
    const TYPE: u32 = FLOAT;
}

impl Component for u32 {
    const TYPE: u32 = UNSIGNED_INT;
}

impl Component for u16 {
    const TYPE: u32 = UNSIGNED_SHORT;
}

/// Appends to an array that may not exist yet, and returns the item's index.
pub(super) fn push(list: &mut Value, item: impl Into<Value>) -> usize {
    if let Value::Array(items) = list {
        items.push(item.into());
        return items.len() - 1;
    }

    *list = Value::Array(vec![item.into()]);
    0
}

impl Glb {
    /// Adds an object to a top-level array, and returns its index.
    pub(super) fn add(&mut self, list: &str, item: Value) -> usize {
        push(&mut self.json[list], item)
    }

    /// Gives `object` an extension, and declares it.
    pub(super) fn extend(&mut self, object: &mut Value, name: &'static str, extension: Value) {
        self.extensions.insert(name);
        object["extensions"][name] = extension;
    }

    pub(super) fn view(&mut self, bytes: &[u8]) -> usize {
        let offset = self.binary.len();
        self.binary.extend_from_slice(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);

        let view = json!({"buffer": 0, "byteOffset": offset, "byteLength": bytes.len()});
        self.add("bufferViews", view)
    }

    /// An accessor of elements with `width` components.
    pub(super) fn accessor<T: Component>(&mut self, values: &[T], width: usize) -> usize {
        let kind = match width {
            1 => "SCALAR".to_owned(),
            16 => "MAT4".to_owned(),
            _ => format!("VEC{width}"),
        };
        let accessor = json!({
            "bufferView": self.view(bytemuck::cast_slice(values)),
            "componentType": T::TYPE,
            "count": values.len() / width,
            "type": kind,
        });

        self.add("accessors", accessor)
    }

    pub(super) fn vectors<T: Component, const N: usize>(&mut self, values: &[[T; N]]) -> usize {
        self.accessor(values.as_flattened(), N)
    }

    /// With the bounds that glTF requires of positions and key times.
    pub(super) fn bounded<const N: usize>(&mut self, values: &[[f32; N]]) -> usize {
        let index = self.vectors(values);
        let bound = |pick: fn(f32, f32) -> f32| -> Value {
            let axis = |axis| values.iter().map(|value| value[axis]).reduce(pick);
            (0..N).map(axis).collect()
        };

        self.json["accessors"][index]["min"] = bound(f32::min);
        self.json["accessors"][index]["max"] = bound(f32::max);
        index
    }

    pub(super) fn finish(mut self) -> Result<Vec<u8>> {
        self.json["asset"] = json!({"version": "2.0", "generator": "Alcedo"});
        if !self.extensions.is_empty() {
            self.json["extensionsUsed"] = json!(self.extensions);
        }
        if !self.binary.is_empty() {
            self.json["buffers"] = json!([{"byteLength": self.binary.len()}]);
        }

        drop_nulls(&mut self.json);
        let text = self.json.to_string();

        // The headers and padding take less than 32 bytes.
        let Ok(length) = u32::try_from(text.len() + self.binary.len() + 32) else {
            let cause = "it is over the 4 GiB that a .glb can hold";
            return Err(ExportError::Unsupported(cause.to_owned()));
        };

        let file = gltf::Glb {
            header: gltf::binary::Header {
                magic: *b"glTF",
                version: 2,
                length,
            },
            json: text.as_bytes().into(),
            bin: (!self.binary.is_empty()).then_some(self.binary.into()),
        };

        file.to_vec()
            .map_err(|error| ExportError::Unsupported(error.to_string()))
    }
}

/// Lets the writers give `None` for a member that is absent.
fn drop_nulls(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(drop_nulls),
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(drop_nulls);
        }
        _ => {}
    }
}
