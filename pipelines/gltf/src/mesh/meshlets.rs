//! Clusters of triangles for mesh shaders and fine-grained culling.

use alcedo_formats::mesh::{Geometry, Meshlet, Meshlets};

use super::adapter;

const MAX_VERTICES: usize = 64;
const MAX_TRIANGLES: usize = 124;

/// How far compact clusters are given up for ones that face one way.
const CONE_WEIGHT: f32 = 0.25;

pub(super) fn build(geometry: &Geometry) -> Meshlets {
    let positions = adapter(&geometry.positions);
    let indices = &geometry.lods[0].indices;
    let clusters = meshopt::build_meshlets(
        indices,
        &positions,
        MAX_VERTICES,
        MAX_TRIANGLES,
        CONE_WEIGHT,
    );

    let mut built = Meshlets::default();
    for cluster in clusters.iter() {
        let bounds = meshopt::compute_meshlet_bounds(cluster, &positions);
        let triangles = cluster.triangles.as_chunks().0;

        built.meshlets.push(Meshlet {
            center: bounds.center,
            radius: bounds.radius,
            cone_axis: bounds.cone_axis,
            cone_cutoff: bounds.cone_cutoff,
            first_vertex: built.vertices.len() as u32,
            vertex_count: cluster.vertices.len() as u32,
            first_triangle: built.triangles.len() as u32,
            triangle_count: triangles.len() as u32,
        });
        built.vertices.extend(cluster.vertices);
        built
            .triangles
            .extend(triangles.iter().map(|&[a, b, c]| [a, b, c, 0]));
    }

    built
}
