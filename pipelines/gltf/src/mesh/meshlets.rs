//! Clusters of triangles for mesh shaders and fine-grained culling.

use alcedo_formats::mesh::{Geometry, Meshlet, Meshlets};
use rayon::prelude::*;

use super::adapter;
use super::regions::{self, Local};

const MAX_VERTICES: usize = 64;
const MAX_TRIANGLES: usize = 124;

/// How far compact clusters are given up for ones that face one way.
const CONE_WEIGHT: f32 = 0.25;

pub(super) fn build(geometry: &Geometry) -> Meshlets {
    let indices = &geometry.lods[0].indices;
    let length = regions::length(indices);
    if length >= indices.len() {
        return cluster(indices, &geometry.positions);
    }

    let regions = indices.par_chunks(length);
    let regions: Vec<_> = regions
        .map(|region| cluster_region(region, &geometry.positions))
        .collect();

    let mut all = Meshlets::default();
    for region in regions {
        let (vertices, triangles) = (all.vertices.len() as u32, all.triangles.len() as u32);

        all.meshlets
            .extend(region.meshlets.iter().map(|meshlet| Meshlet {
                first_vertex: vertices + meshlet.first_vertex,
                first_triangle: triangles + meshlet.first_triangle,
                ..*meshlet
            }));
        all.vertices.extend(region.vertices);
        all.triangles.extend(region.triangles);
    }

    all
}

fn cluster_region(indices: &[u32], positions: &[[f32; 3]]) -> Meshlets {
    let Local { indices, vertices } = Local::of(indices);
    let positions: Vec<_> = vertices
        .iter()
        .map(|&vertex| positions[vertex as usize])
        .collect();

    let mut built = cluster(&indices, &positions);
    for vertex in &mut built.vertices {
        *vertex = vertices[*vertex as usize];
    }

    built
}

fn cluster(indices: &[u32], positions: &[[f32; 3]]) -> Meshlets {
    let positions = adapter(positions);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_meshlets_of_all_regions_hold_each_triangle_once() {
        let geometry = regions::tests::hills();
        let built = build(&geometry);

        let mut found = Vec::new();
        for meshlet in &built.meshlets {
            let vertices = &built.vertices[meshlet.first_vertex as usize..];
            let triangles = &built.triangles[meshlet.first_triangle as usize..];

            for &[a, b, c, _] in &triangles[..meshlet.triangle_count as usize] {
                found.push([a, b, c].map(|corner| vertices[usize::from(corner)]));
            }
        }

        let mut expected = geometry.lods[0].indices.as_chunks().0.to_vec();
        for triangles in [&mut found, &mut expected] {
            triangles
                .iter_mut()
                .for_each(|corners| corners.sort_unstable());
            triangles.sort_unstable();
        }
        assert!(found == expected);
    }
}
