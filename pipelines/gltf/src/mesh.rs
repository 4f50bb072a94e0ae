//! From a mesh as an artist saved it to one that a GPU draws fast.

mod influences;
mod lods;
mod meshlets;
mod normals;
mod regions;
mod stand_ins;
mod tangents;
mod vertices;

use alcedo_formats::Error;
use alcedo_formats::mesh::{Bounds, Geometry, Mesh, Precision, Primitive, Topology};
use meshopt::VertexDataAdapter;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::options::MeshOptions;

/// The coarsest grid for positions: a millimetre, so that a large level keeps its details.
const MAX_POSITION_STEP: f32 = 1.0 / 1024.0;

/// All that a mesh action reads. It names no material, node or file.
#[derive(Serialize, Deserialize)]
pub(crate) struct SourceMesh {
    pub(crate) primitives: Vec<SourcePrimitive>,
    pub(crate) morph_names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SourcePrimitive {
    pub(crate) geometry: Geometry,
    pub(crate) material_slot: u32,
    /// The UV set of the normal map.
    pub(crate) tangent_uv_set: u32,
}

impl SourceMesh {
    /// One more than the highest joint that has any weight, or 0 for a rigid mesh.
    pub(crate) fn joint_count(&self) -> usize {
        let sets = self
            .primitives
            .iter()
            .flat_map(|part| &part.geometry.influences);
        let pairs = sets.flat_map(|set| {
            set.joints
                .as_flattened()
                .iter()
                .zip(set.weights.as_flattened())
        });

        let used = pairs.filter(|&(_, &weight)| weight > 0.0);
        used.map(|(&joint, _)| usize::from(joint) + 1)
            .max()
            .unwrap_or(0)
    }
}

/// A primitive with its blob.
type Encoded = (Primitive, Vec<u8>);

/// The mesh, and the blobs that it links to.
pub(crate) fn build(
    mut source: SourceMesh,
    options: MeshOptions,
) -> Result<(Mesh, Vec<Vec<u8>>), Error> {
    let each = source
        .primitives
        .iter()
        .map(|part| Bounds::of(&part.geometry.positions));
    let bounds = each.reduce(Bounds::union).unwrap_or_default();
    let extent = (0..3)
        .map(|axis| bounds.max[axis] - bounds.min[axis])
        .fold(0.0, f32::max);
    let precision = match options.quantize {
        true => precision(extent),
        false => Precision::default(),
    };

    // Where primitives meet, both must keep their border or a crack opens.
    let keep_borders = source.primitives.len() > 1;

    let drawn = source.primitives.par_iter_mut().map(|part| {
        part.geometry.validate()?;
        tidy(part, precision.position);
        encode(part, options, keep_borders, &precision)
    });
    let drawn: Vec<Encoded> = drawn.collect::<Result<_, _>>()?;

    let mut blobs = Vec::new();
    let mut keep = |(primitive, blob): Encoded| {
        blobs.push(blob);
        primitive
    };

    let mut mesh = Mesh::new(drawn.into_iter().map(&mut keep).collect());
    mesh.morph_names = source.morph_names;

    let surfaces = source.primitives.iter();
    let surfaces = surfaces.filter(|part| part.geometry.topology == Topology::Triangles);

    if options.collision {
        let parts = surfaces.clone().map(|part| &part.geometry);
        if let Some(geometry) = stand_ins::collision(parts, extent) {
            mesh.collision = Some(keep(Primitive::encode(&geometry, None, &precision)?));
        }
    }

    for part in surfaces.filter(|_| options.occluder) {
        if let Some(geometry) = stand_ins::occluder(&part.geometry, extent) {
            let mut occluder = keep(Primitive::encode(&geometry, None, &precision)?);
            occluder.material_slot = part.material_slot;
            mesh.occluders.push(occluder);
        }
    }

    Ok((mesh, blobs))
}

/// Every step is a power of two, so that the grids of neighbouring meshes line up.
fn precision(extent: f32) -> Precision {
    let step = (extent / 65536.0).min(MAX_POSITION_STEP);

    let mut precision = Precision::default();
    precision.position = f32::from_bits(step.to_bits() & 0x7F80_0000);
    precision.direction = 1.0 / 2048.0;
    precision.uv = 1.0 / 65536.0;
    precision.color = 1.0 / 65536.0;
    precision.weight = 1.0 / 65536.0;

    precision
}

/// Completes the attributes, merges equal vertices, and orders everything for the GPU's caches.
fn tidy(part: &mut SourcePrimitive, position_step: f32) {
    let geometry = &mut part.geometry;

    influences::normalize(&mut geometry.influences);
    vertices::weld(geometry);

    if geometry.topology == Topology::Triangles {
        regions::arrange(geometry);
        normals::complete(geometry);
        tangents::complete(geometry, part.tangent_uv_set as usize);
    }

    vertices::sort_by_first_use(geometry);

    // Bounds and errors are then those of the positions that a runtime decodes.
    vertices::snap(&mut geometry.positions, position_step);
}

fn encode(
    part: &mut SourcePrimitive,
    options: MeshOptions,
    keep_borders: bool,
    precision: &Precision,
) -> Result<Encoded, Error> {
    let geometry = &mut part.geometry;
    let is_surface = geometry.topology == Topology::Triangles;

    let (lods, meshlets) = rayon::join(
        || (is_surface && options.lods).then(|| lods::chain(geometry, keep_borders)),
        || (is_surface && options.meshlets).then(|| meshlets::build(geometry)),
    );
    geometry.lods.extend(lods.unwrap_or_default());

    let (mut primitive, blob) = Primitive::encode(geometry, meshlets.as_ref(), precision)?;
    primitive.material_slot = part.material_slot;

    Ok((primitive, blob))
}

fn adapter(positions: &[[f32; 3]]) -> VertexDataAdapter<'_> {
    VertexDataAdapter::new(bytemuck::cast_slice(positions), size_of::<[f32; 3]>(), 0)
        .expect("the stride is that of the slice")
}
