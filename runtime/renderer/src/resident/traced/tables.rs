//! The buffers that a hit is looked up in.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_gpu::{Buffer, Gpu, Handle, Owned, Texture, Triangles};
use bytemuck::{Pod, Zeroable, cast_slice};
use glam::Vec3;

use crate::Error;
use crate::error::Result;
use crate::features::mesh::Surfaces;
use crate::resident::material::{Material, MaterialConstants};
use crate::resident::mesh::{Mesh, MeshKey, Vertex, vertex};

/// The largest buffer that every device lets a shader read.
const MAX_BYTES: usize = 1 << 27;

/// The vertices and finest indices of a world's meshes, end to end.
pub(in crate::resident) struct VertexPool {
    pub(super) vertices: Owned<Buffer>,
    pub(super) indices: Owned<Buffer>,
    /// By a mesh and its primitive, where each begins.
    starts: HashMap<(MeshKey, usize), [u32; 2]>,
}

impl VertexPool {
    pub(super) fn new(
        gpu: &Gpu,
        from: &Snapshot,
        meshes: &BTreeMap<MeshKey, &Mesh>,
    ) -> Result<Self> {
        let (mut vertices, mut indices) = (Vec::<Vertex>::new(), Vec::<u32>::new());
        let mut starts = HashMap::new();

        for (key, mesh) in meshes {
            for (index, primitive) in mesh
                .primitives
                .iter()
                .enumerate()
                .filter(|it| it.1.indices.is_some())
            {
                let geometry = primitive.built.decode(&from.blob(primitive.built.blob)?)?;

                starts.insert(
                    (key.clone(), index),
                    [vertices.len() as u32, indices.len() as u32],
                );
                let all = 0..geometry.positions.len();
                vertices.extend(all.map(|it| vertex(&geometry, it, primitive.uv_sets)));
                indices.extend_from_slice(&geometry.lods[0].indices);
                fits("vertices", &vertices).and_then(|()| fits("indices", &indices))?;
            }
        }

        Ok(Self {
            vertices: upload(gpu, "vertices", &vertices)?,
            indices: upload(gpu, "indices", &indices)?,
            starts,
        })
    }
}

/// Mirrors `Part` in traced_scene.hlsli.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Part {
    starts: [u32; 2],
    faces: u32,
    look: u32,
    scratch: u32,
    power: f32,
    padding: [u32; 2],
}

#[derive(Default)]
pub(super) struct Tables {
    parts: Vec<Part>,
    materials: Vec<MaterialConstants>,
    layers: Vec<u8>,
    /// The places of materials, by their addresses.
    looks: HashMap<usize, u32>,
    /// Those of textures, from 1.
    textures: HashMap<Handle<Texture>, u32>,
}

/// The parts, the materials and their layers, and the table of textures.
type Uploaded = ([Owned<Buffer>; 3], Vec<Handle<Texture>>);

impl Tables {
    /// Adds a part for each geometry. Returns the place of the first, and the power of those that emit.
    pub(super) fn add(
        &mut self,
        surfaces: &Surfaces,
        geometries: &[(usize, Triangles)],
        pool: &VertexPool,
    ) -> (u32, Vec<(u32, f32)>) {
        let (first, mut emitters) = (self.parts.len() as u32, Vec::new());

        for (geometry, &(primitive, triangles)) in (0..).zip(geometries) {
            let (bounds, material) = (
                surfaces.mesh.primitives[primitive].bounds,
                &surfaces.materials[primitive],
            );

            // Its box stands in for its area. A poor guess adds noise, and no bias.
            let sides = Vec3::from(bounds.max) - Vec3::from(bounds.min);
            let power = material.glow * sides.dot(Vec3::new(sides.y, sides.z, sides.x));
            let power = if power.is_normal() { power } else { 0.0 };
            emitters.extend((power > 0.0).then_some((geometry, power)));

            let look = self.look(material);
            self.parts.push(Part {
                starts: pool.starts[&(surfaces.mesh.key(), primitive)],
                faces: triangles.count,
                look,
                scratch: surfaces.scratch_of(primitive),
                power,
                padding: [0; 2],
            });
        }
        (first, emitters)
    }

    /// The table of textures cannot be empty, so it begins with `first`.
    pub(super) fn upload(self, gpu: &Gpu, first: Handle<Texture>) -> Result<Uploaded> {
        let (count, most) = (
            self.textures.len() + 1,
            gpu.features().bindless_textures as usize,
        );
        if count > most {
            return Err(Error::Unsuitable(format!(
                "rays can reach {most} textures on this device, and the scene has {count}"
            )));
        }

        let mut textures = vec![first; count];
        for (texture, place) in self.textures {
            textures[place as usize] = texture;
        }

        let parts = upload(gpu, "parts", &self.parts)?;
        let materials = upload(gpu, "materials", &self.materials)?;
        Ok((
            [
                parts,
                materials,
                upload(gpu, "bytes of layers", &self.layers)?,
            ],
            textures,
        ))
    }

    fn look(&mut self, material: &Arc<Material>) -> u32 {
        *self
            .looks
            .entry(Arc::as_ptr(material).addr())
            .or_insert_with(|| {
                let list = |texture| {
                    let next = self.textures.len() as u32 + 1;
                    *self.textures.entry(texture).or_insert(next)
                };

                self.materials.push(material.traced(&mut self.layers, list));
                self.materials.len() as u32 - 1
            })
    }
}

fn fits<T>(what: &str, items: &[T]) -> Result<()> {
    let most = MAX_BYTES / size_of::<T>();

    match items.len() <= most {
        true => Ok(()),
        false => Err(Error::Unsuitable(format!(
            "rays can reach {most} {what}, not counting copies, and the scene has more: use raster mode"
        ))),
    }
}

/// A buffer that a shader binds cannot be empty.
fn upload<T: Pod>(gpu: &Gpu, name: &str, items: &[T]) -> Result<Owned<Buffer>> {
    fits(name, items)?;

    let bytes = if items.is_empty() {
        &[0; 16]
    } else {
        cast_slice(items)
    };
    Ok(gpu.create_buffer(name, bytes.len() as u64, bytes)?)
}
