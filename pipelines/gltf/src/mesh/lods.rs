//! Levels of detail, each simplified from the one before by edge collapse with quadric errors.

use alcedo_formats::mesh::{Geometry, Lod};
use meshopt::{SimplifyOptions, SimplifyVertex};

use super::adapter;

/// A draw of fewer triangles costs no less.
const MIN_TRIANGLES: usize = 64;

/// The most that one level may add to the error, as a share of the primitive's extent.
const MAX_ERROR: f32 = 0.1;

/// How much a turned normal counts beside a moved vertex.
const NORMAL_WEIGHTS: [f32; 3] = [0.25; 3];

/// The levels after the first, each with about half of the triangles of the one before.
pub(super) fn chain(geometry: &Geometry, keep_borders: bool) -> Vec<Lod> {
    let positions = adapter(&geometry.positions);
    let extent = meshopt::simplify_scale(&positions);
    let seams = seams(geometry);

    // A hard edge may be collapsed, or a faceted mesh could not be simplified at all.
    let mut options = SimplifyOptions::Permissive;
    options.set(SimplifyOptions::LockBorder, keep_borders);
    options.set(SimplifyOptions::Regularize, is_deformed(geometry));

    let mut lods: Vec<Lod> = Vec::new();
    loop {
        let finer = lods.last().unwrap_or(&geometry.lods[0]);
        let triangles = finer.indices.len() / 3;
        if triangles < 2 * MIN_TRIANGLES {
            return lods;
        }

        let mut added = 0.0;
        let mut indices = meshopt::simplify_with_attributes_and_locks(
            &finer.indices,
            &positions,
            geometry.normals.as_flattened(),
            &NORMAL_WEIGHTS,
            size_of::<[f32; 3]>(),
            &seams,
            triangles / 2 * 3,
            MAX_ERROR,
            options,
            Some(&mut added),
        );
        if indices.is_empty() || indices.len() * 5 > finer.indices.len() * 4 {
            return lods;
        }

        meshopt::optimize_vertex_cache_in_place(&mut indices, geometry.positions.len());

        let error = finer.error + added * extent;
        lods.push(Lod { indices, error });
    }
}

pub(super) fn is_deformed(geometry: &Geometry) -> bool {
    !geometry.influences.is_empty() || !geometry.morphs.is_empty()
}

/// Protects the places where UVs or colours jump, across which a collapse would smear the surface.
fn seams(geometry: &Geometry) -> Vec<SimplifyVertex> {
    let firsts = meshopt::generate_position_remap(&adapter(&geometry.positions));

    let flag = |(vertex, first): (usize, u32)| {
        let first = first as usize;
        let is_seam = geometry.uvs.iter().any(|set| set[vertex] != set[first])
            || geometry.colors.iter().any(|set| set[vertex] != set[first]);

        match is_seam {
            true => SimplifyVertex::Protect,
            false => SimplifyVertex::None,
        }
    };

    firsts.into_iter().enumerate().map(flag).collect()
}
