//! Meshes.

mod deformation;
mod walls;

use std::ops::Range;
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::mesh::{self as built, Bounds, Geometry, Topology};
use alcedo_gpu::{Buffer, Gpu, Owned, Views, ViewsDesc};
use bytemuck::{Pod, Zeroable};
use half::f16;

use self::deformation::Reach;
use self::walls::Walls;
use super::Residents;
use crate::error::Result;

/// The two of a primitive's UV sets that its vertices hold on the GPU.
pub(crate) type UvSets = [u32; 2];
pub(super) const FIRST_UV_SETS: UvSets = [0, 1];

/// What tells one resident mesh from another.
pub(super) type MeshKey = (Digest, Vec<UvSets>);

/// The primitives of a mesh that have anything to draw.
pub(crate) struct Mesh {
    pub(crate) digest: Digest,
    /// For each primitive, or for none if all have the first two.
    uv_sets: Vec<UvSets>,
    pub(crate) primitives: Vec<Primitive>,
    /// As it was modelled.
    pub(crate) bounds: Bounds,
    pub(crate) reach: Reach,
}

pub(crate) struct Primitive {
    /// Space 2 of mesh.hlsl and of skinning.hlsl.
    pub(crate) views: Owned<Views>,
    /// Those of every level of detail. Lines and points have none: their vertices are in order.
    pub(crate) indices: Option<Owned<Buffer>>,
    pub(crate) lods: Vec<Lod>,
    pub(crate) topology: Topology,
    pub(crate) has_normals: bool,
    pub(crate) vertex_count: u32,
    pub(crate) influence_sets: u32,
    pub(crate) targets: u32,
    pub(crate) material_slot: usize,
    pub(crate) bounds: Bounds,
    pub(crate) walls: Walls,
    pub(super) vertices: Owned<Buffer>,
    pub(super) uv_sets: UvSets,
    pub(super) built: built::Primitive,
    _deformation: Option<Owned<Buffer>>,
}

pub(crate) struct Lod {
    /// What a draw covers.
    pub(crate) range: Range<u32>,
    pub(crate) error: f32,
}

/// Mirrors `Vertex` in vertex.hlsli.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Vertex {
    position: [f32; 3],
    handedness: f32,
    normal: [f32; 3],
    red_green: [f16; 2],
    tangent: [f32; 3],
    blue_alpha: [f16; 2],
    uvs: [[f32; 2]; 2],
}

impl Mesh {
    pub(super) fn key(&self) -> MeshKey {
        (self.digest, self.uv_sets.clone())
    }
}

impl Residents {
    pub(crate) fn mesh(&self, from: &Snapshot, digest: Digest) -> Result<Arc<Mesh>> {
        self.mesh_with(from, digest, Vec::new())
    }

    /// With the UV sets that each primitive's material reads.
    pub(crate) fn mesh_with(
        &self,
        from: &Snapshot,
        digest: Digest,
        mut uv_sets: Vec<UvSets>,
    ) -> Result<Arc<Mesh>> {
        if uv_sets.iter().all(|&sets| sets == FIRST_UV_SETS) {
            uv_sets.clear();
        }

        self.meshes.get_or_load((digest, uv_sets.clone()), || {
            let mesh: built::Mesh = from.node(digest)?;

            let (mut primitives, mut reach) = (Vec::new(), Reach::default());

            for primitive in &mesh.primitives {
                if primitive.lods.first().is_some_and(|it| it.index_count > 0) {
                    let geometry = primitive.decode(&from.blob(primitive.blob)?)?;
                    reach.add(&geometry, primitive.bounds);

                    let sets = *uv_sets.get(primitives.len()).unwrap_or(&FIRST_UV_SETS);
                    primitives.push(upload(&self.gpu, primitive, &geometry, sets)?);
                }
            }

            let bounds = primitives.iter().map(|it| it.bounds).reduce(Bounds::union);
            Ok(Mesh {
                digest,
                uv_sets,
                primitives,
                bounds: bounds.unwrap_or_default(),
                reach,
            })
        })
    }
}

fn upload(
    gpu: &Gpu,
    primitive: &built::Primitive,
    geometry: &Geometry,
    uv_sets: UvSets,
) -> Result<Primitive> {
    let name = format!("mesh {}", primitive.blob.short());
    let buffer = |bytes: &[u8]| gpu.create_buffer(&name, bytes.len() as u64, bytes);
    let optional =
        |words: Vec<u32>| (!words.is_empty()).then(|| buffer(bytemuck::cast_slice(&words)));

    let is_indexed = geometry.topology == Topology::Triangles;
    let order = match is_indexed {
        true => Vec::from_iter(0..geometry.positions.len()),
        false => Vec::from_iter(geometry.lods[0].indices.iter().map(|&it| it as usize)),
    };

    let vertices = Vec::from_iter(order.iter().map(|&index| vertex(geometry, index, uv_sets)));
    let vertices = buffer(bytemuck::cast_slice(&vertices))?;
    let deformation = optional(deformation::records(geometry, &order)).transpose()?;
    let views = ViewsDesc::new().read(*vertices);
    let views = views.read(**deformation.as_ref().unwrap_or(&vertices));

    let (indices, lods) = levels(geometry);
    Ok(Primitive {
        views: gpu.create_views(&name, &views)?,
        indices: optional(indices).transpose()?,
        lods,
        topology: geometry.topology,
        has_normals: is_indexed || !geometry.normals.is_empty(),
        vertex_count: order.len() as u32,
        influence_sets: geometry.influences.len() as u32,
        targets: geometry.morphs.len() as u32,
        material_slot: primitive.material_slot as usize,
        bounds: primitive.bounds,
        walls: Walls::of(geometry, primitive.bounds),
        vertices,
        uv_sets,
        built: primitive.clone(),
        _deformation: deformation,
    })
}

/// The index buffer, and each level's share of it. A line or a point is drawn as six vertices.
fn levels(geometry: &Geometry) -> (Vec<u32>, Vec<Lod>) {
    let (mut indices, mut lods) = (Vec::new(), Vec::new());

    if geometry.topology == Topology::Triangles {
        for lod in &geometry.lods {
            let first = indices.len() as u32;
            indices.extend_from_slice(&lod.indices);
            lods.push(Lod {
                range: first..indices.len() as u32,
                error: lod.error,
            });
        }
    } else {
        let elements = geometry.lods[0].indices.len() / geometry.topology.corners();
        lods.push(Lod {
            range: 0..6 * elements as u32,
            error: 0.0,
        });
    }
    (indices, lods)
}

pub(super) fn vertex(geometry: &Geometry, index: usize, uv_sets: UvSets) -> Vertex {
    let uv = |set: u32| {
        geometry
            .uvs
            .get(set as usize)
            .and_then(|uvs| uvs.get(index))
    };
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
        uvs: uv_sets.map(|set| uv(set).copied().unwrap_or_default()),
    }
}
