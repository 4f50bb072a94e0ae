//! Cheap shapes that stand in for a mesh: one to collide with, and one to hide things behind.

use alcedo_formats::mesh::Geometry;
use meshopt::SimplifyOptions;

use super::{adapter, lods, vertices};

/// How far each may stray from the drawn surface, as a share of the mesh's extent.
const COLLISION_ERROR: f32 = 0.005;
const OCCLUDER_ERROR: f32 = 0.02;

/// A shape that needs more is too intricate to be worth drawing as an occluder.
const MAX_OCCLUDER_TRIANGLES: usize = 512;

pub(super) fn collision<'a>(
    parts: impl Iterator<Item = &'a Geometry>,
    extent: f32,
) -> Option<Geometry> {
    simplify(parts, COLLISION_ERROR * extent)
}

pub(super) fn occluder(part: &Geometry, extent: f32) -> Option<Geometry> {
    if lods::is_deformed(part) {
        return None;
    }

    let occluder = simplify([part].into_iter(), OCCLUDER_ERROR * extent)?;
    (occluder.lods[0].indices.len() <= 3 * MAX_OCCLUDER_TRIANGLES).then_some(occluder)
}

/// The fewest triangles that stay within `error` of all parts, welded by position.
fn simplify<'a>(parts: impl Iterator<Item = &'a Geometry>, error: f32) -> Option<Geometry> {
    let mut shape = Geometry::triangles(Vec::new(), Vec::new());
    let mut spent: f32 = 0.0;

    // Starting from a LOD saves most of the work.
    for part in parts {
        let lod = part.lods.iter().rfind(|lod| lod.error <= error / 2.0)?;
        spent = spent.max(lod.error);

        let mut piece = Geometry::triangles(part.positions.clone(), lod.indices.clone());
        vertices::sort_by_first_use(&mut piece);

        let base = shape.positions.len() as u32;
        shape.positions.extend(piece.positions);
        shape.lods[0]
            .indices
            .extend(piece.lods[0].indices.iter().map(|index| base + index));
    }

    if shape.positions.is_empty() {
        return None;
    }
    vertices::weld(&mut shape);

    let mut added = 0.0;
    let indices = meshopt::simplify(
        &shape.lods[0].indices,
        &adapter(&shape.positions),
        0,
        error - spent,
        SimplifyOptions::ErrorAbsolute,
        Some(&mut added),
    );
    if indices.is_empty() {
        return None;
    }

    shape.lods[0].indices = meshopt::optimize_vertex_cache(&indices, shape.positions.len());
    shape.lods[0].error = spent + added;
    vertices::sort_by_first_use(&mut shape);

    Some(shape)
}
