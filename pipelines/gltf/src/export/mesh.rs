//! Meshes, decoded to floats.

use alcedo_formats::mesh::{Geometry, Mesh, MorphTarget, Topology};
use alcedo_formats::scene::MeshInstance;
use gltf::json::mesh::{LINES, POINTS, TRIANGLES};
use serde_json::{Value, json};

use super::glb::{Glb, push};
use super::{Exporter, Result};

impl Exporter<'_> {
    /// `None` for a mesh with no primitive, which glTF does not allow.
    pub(super) fn mesh(&mut self, instance: &MeshInstance) -> Result<Option<usize>> {
        let key = (instance.mesh, instance.materials.clone());
        if let Some(&index) = self.meshes.get(&key) {
            return Ok(Some(index));
        }

        let mesh: Mesh = self.cas.get_node(instance.mesh)?;
        if mesh.primitives.is_empty() {
            return Ok(None);
        }

        let mut json = json!({});
        for primitive in &mesh.primitives {
            if !self.geometry.contains_key(&primitive.blob) {
                let geometry = primitive.decode(&self.cas.get(primitive.blob)?)?;
                self.geometry
                    .insert(primitive.blob, write(&mut self.glb, &geometry));
            }

            let mut written = self.geometry[&primitive.blob].clone();
            if let Some(&material) = instance.materials.get(primitive.material_slot as usize) {
                written["material"] = self.material(material)?.into();
            }

            push(&mut json["primitives"], written);
        }

        if mesh.morph_names.iter().any(|name| !name.is_empty()) {
            json["extras"]["targetNames"] = json!(mesh.morph_names);
        }

        let index = self.glb.add("meshes", json);
        self.meshes.insert(key, index);
        Ok(Some(index))
    }
}

fn write(glb: &mut Glb, geometry: &Geometry) -> Value {
    let mut attributes = json!({
        "POSITION": glb.bounded(&geometry.positions),
        "NORMAL": optional(glb, &geometry.normals),
        "TANGENT": optional(glb, &geometry.tangents),
    });

    for (set, uvs) in geometry.uvs.iter().enumerate() {
        attributes[format!("TEXCOORD_{set}")] = glb.vectors(uvs).into();
    }
    for (set, colors) in geometry.colors.iter().enumerate() {
        attributes[format!("COLOR_{set}")] = glb.vectors(colors).into();
    }
    for (set, influences) in geometry.influences.iter().enumerate() {
        attributes[format!("JOINTS_{set}")] = glb.vectors(&influences.joints).into();
        attributes[format!("WEIGHTS_{set}")] = glb.vectors(&influences.weights).into();
    }

    let mut primitive = json!({
        "attributes": attributes,
        "indices": glb.accessor(&geometry.lods[0].indices, 1),
        "mode": match geometry.topology {
            Topology::Points => POINTS,
            Topology::Lines => LINES,
            _ => TRIANGLES,
        },
    });

    for morph in &geometry.morphs {
        push(
            &mut primitive["targets"],
            target(glb, morph, geometry.positions.len()),
        );
    }

    primitive
}

fn target(glb: &mut Glb, morph: &MorphTarget, vertex_count: usize) -> Value {
    // A target may not be empty.
    let mut positions = morph.positions.clone();
    positions.resize(vertex_count, [0.0; 3]);

    json!({
        "POSITION": glb.bounded(&positions),
        "NORMAL": optional(glb, &morph.normals),
        "TANGENT": optional(glb, &morph.tangents),
    })
}

fn optional<const N: usize>(glb: &mut Glb, values: &[[f32; N]]) -> Option<usize> {
    (!values.is_empty()).then(|| glb.vectors(values))
}
