//! A large mesh is worked on in regions: runs of triangles that lie together. Each fits in a CPU's
//! cache and needs no other, so the cost is linear and spreads over all cores.

use alcedo_formats::mesh::Geometry;
use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

use super::adapter;

/// The triangles of a region. A list of up to two such regions is done whole.
pub(super) const REGION_TRIANGLES: usize = 1 << 16;

/// The number of indices in each region of a triangle list but the last.
pub(super) fn length(indices: &[u32]) -> usize {
    match indices.len() > 6 * REGION_TRIANGLES {
        true => 3 * REGION_TRIANGLES,
        false => indices.len().max(1),
    }
}

/// Orders the triangles by region, with neighbouring regions in turn, and each for the GPU's cache.
pub(super) fn arrange(geometry: &mut Geometry) {
    let (indices, positions) = (&mut geometry.lods[0].indices, &geometry.positions);

    let length = length(indices);
    if length < indices.len() {
        *indices = meshopt::spatial_sort_triangles(indices, &adapter(positions));
    }

    let regions = indices.par_chunks_mut(length);
    regions.for_each(|region| optimize_for_cache(region, positions.len()));
}

/// The cost follows the triangles, however many vertices they leave unused.
pub(super) fn optimize_for_cache(indices: &mut [u32], vertex_count: usize) {
    if vertex_count <= indices.len() {
        return meshopt::optimize_vertex_cache_in_place(indices, vertex_count);
    }

    let local = Local::of(indices);
    let ordered = meshopt::optimize_vertex_cache(&local.indices, local.vertices.len());
    for (index, vertex) in indices.iter_mut().zip(ordered) {
        *index = local.vertices[vertex as usize];
    }
}

/// Triangles with their vertices numbered from 0.
pub(super) struct Local {
    pub(super) indices: Vec<u32>,
    /// The number of each vertex in the whole mesh.
    pub(super) vertices: Vec<u32>,
}

impl Local {
    pub(super) fn of(indices: &[u32]) -> Self {
        let mut numbers = HashMap::with_capacity(indices.len() / 4);
        let mut vertices = Vec::new();

        let number = |&vertex: &u32| {
            *numbers.entry(vertex).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        };

        Self {
            indices: indices.iter().map(number).collect(),
            vertices,
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A height field over a square of side 259, arranged in three regions.
    pub(in crate::mesh) fn hills() -> Geometry {
        const SIDE: u32 = 260;

        let grid = (0..SIDE * SIDE).map(|index| ((index % SIDE) as f32, (index / SIDE) as f32));
        let cells = (0..SIDE * (SIDE - 1)).filter(|cell| cell % SIDE != SIDE - 1);
        let indices =
            cells.flat_map(|cell| [0, 1, SIDE, SIDE, 1, SIDE + 1].map(|step| cell + step));

        let positions = grid.map(|(x, y)| [x, y, (x / 9.0).sin() * (y / 7.0).cos()]);
        let mut geometry = Geometry::triangles(positions.collect(), indices.collect());
        geometry.normals = vec![[0.0, 0.0, 1.0]; geometry.positions.len()];
        assert!(geometry.lods[0].indices.len() > 6 * REGION_TRIANGLES);

        arrange(&mut geometry);
        geometry
    }
}
