//! Meshes.

use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::mesh::{self as built, Bounds, Geometry, Topology};
use alcedo_gpu::{Buffer, Gpu, Owned, Views, ViewsDesc};
use bytemuck::{Pod, Zeroable};
use half::f16;

use super::Residents;
use crate::error::Result;

/// The triangle primitives of a mesh, at full detail and at rest.
pub(crate) struct Mesh {
    pub(crate) primitives: Vec<Primitive>,
}

pub(crate) struct Primitive {
    /// Space 2 of mesh.hlsli.
    pub(crate) views: Owned<Views>,
    pub(crate) indices: Owned<Buffer>,
    pub(crate) index_count: u32,
    pub(crate) material_slot: usize,
    pub(crate) bounds: Bounds,
    _vertices: Owned<Buffer>,
}

/// Mirrors `Vertex` in mesh.hlsli.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 3],
    handedness: f32,
    normal: [f32; 3],
    red_green: [f16; 2],
    tangent: [f32; 3],
    blue_alpha: [f16; 2],
    uvs: [[f32; 2]; 2],
}

impl Residents {
    pub(crate) fn mesh(&self, from: &Snapshot, digest: Digest) -> Result<Arc<Mesh>> {
        self.meshes.get_or_load(digest, || {
            let mesh: built::Mesh = from.node(digest)?;

            let is_drawn = |primitive: &&built::Primitive| {
                let has_indices = primitive
                    .lods
                    .first()
                    .is_some_and(|lod| lod.index_count > 0);
                has_indices && primitive.topology == Topology::Triangles
            };
            let drawn = mesh.primitives.iter().filter(is_drawn);
            let primitives = drawn.map(|primitive| upload(&self.gpu, from, primitive));

            Ok(Mesh {
                primitives: primitives.collect::<Result<_>>()?,
            })
        })
    }
}

fn upload(gpu: &Gpu, from: &Snapshot, primitive: &built::Primitive) -> Result<Primitive> {
    let geometry = primitive.decode(&from.blob(primitive.blob)?)?;
    let name = primitive.blob.short();
    let buffer = |bytes: &[u8]| gpu.create_buffer(&name, bytes.len() as u64, bytes);

    let vertices = (0..geometry.positions.len()).map(|index| vertex(&geometry, index));
    let vertices = buffer(bytemuck::cast_slice(&vertices.collect::<Vec<_>>()))?;
    let indices = &geometry.lods[0].indices;

    Ok(Primitive {
        views: gpu.create_views(&name, &ViewsDesc::new().read(*vertices))?,
        indices: buffer(bytemuck::cast_slice(indices))?,
        index_count: indices.len() as u32,
        material_slot: primitive.material_slot as usize,
        bounds: primitive.bounds,
        _vertices: vertices,
    })
}

fn vertex(geometry: &Geometry, index: usize) -> Vertex {
    let uv = |set: usize| geometry.uvs.get(set).and_then(|uvs| uvs.get(index));
    let color = geometry.colors.first().and_then(|colors| colors.get(index));

    let [red, green, blue, alpha] = color.unwrap_or(&[1.0; 4]).map(f16::from_f32);
    let &[x, y, z, handedness] = geometry.tangents.get(index).unwrap_or(&[0.0; 4]);

    Vertex {
        position: geometry.positions[index],
        handedness,
        normal: geometry.normals.get(index).copied().unwrap_or_default(),
        red_green: [red, green],
        tangent: [x, y, z],
        blue_alpha: [blue, alpha],
        uvs: [0, 1].map(|set| uv(set).copied().unwrap_or_default()),
    }
}
