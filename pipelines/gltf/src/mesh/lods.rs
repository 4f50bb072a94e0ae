//! Levels of detail, each simplified from the one before by edge collapse with quadric errors.

use alcedo_formats::mesh::{Geometry, Lod};
use glam::Vec3;
use meshopt::{SimplifyOptions, SimplifyVertex};
use rayon::prelude::*;

use super::adapter;

/// A draw of fewer triangles costs no less.
const MIN_TRIANGLES: usize = 64;

/// The most that one level may add to the error, as a share of the primitive's extent.
const MAX_ERROR: f32 = 0.1;

/// How much a turned normal counts beside a moved vertex.
const NORMAL_WEIGHT: f32 = 0.25;

/// Keeps that weight finite for triangles that have no extent.
const MAX_MAGNIFICATION: f32 = 256.0;

/// A level of more than two such regions is simplified a region at a time, on all cores. The seams
/// between regions wait for the first level that is done whole.
const REGION_TRIANGLES: usize = 1 << 16;

/// The levels after the first, each with about half of the triangles of the one before.
pub(super) fn chain(geometry: &Geometry, keep_borders: bool) -> Vec<Lod> {
    // A hard edge may be collapsed, or a faceted mesh could not be simplified at all.
    let mut options =
        SimplifyOptions::Permissive | SimplifyOptions::ErrorAbsolute | SimplifyOptions::Sparse;
    options.set(SimplifyOptions::LockBorder, keep_borders);
    options.set(SimplifyOptions::Regularize, is_deformed(geometry));

    let simplifier = Simplifier {
        geometry,
        seams: seams(geometry),
        extent: meshopt::simplify_scale(&adapter(&geometry.positions)),
        options,
    };

    let mut lods: Vec<Lod> = Vec::new();
    loop {
        let finer = lods.last().unwrap_or(&geometry.lods[0]);
        let mut lod = match finer.indices.len() / 3 {
            count if count < 2 * MIN_TRIANGLES => return lods,
            count if count > 2 * REGION_TRIANGLES => simplifier.halve_regions(&finer.indices),
            _ => simplifier.halve(&finer.indices, SimplifyOptions::None),
        };

        if lod.indices.is_empty() || lod.indices.len() * 5 > finer.indices.len() * 4 {
            return lods;
        }

        meshopt::optimize_vertex_cache_in_place(&mut lod.indices, geometry.positions.len());
        lod.error += finer.error;
        lods.push(lod);
    }
}

struct Simplifier<'a> {
    geometry: &'a Geometry,
    seams: Vec<SimplifyVertex>,
    extent: f32,
    options: SimplifyOptions,
}

impl Simplifier<'_> {
    fn halve_regions(&self, indices: &[u32]) -> Lod {
        let sorted = meshopt::spatial_sort_triangles(indices, &adapter(&self.geometry.positions));
        let regions = sorted.par_chunks(3 * REGION_TRIANGLES);
        let halves: Vec<Lod> = regions
            .map(|region| self.halve(region, SimplifyOptions::LockBorder))
            .collect();

        Lod {
            error: halves.iter().map(|half| half.error).fold(0.0, f32::max),
            indices: halves.into_iter().flat_map(|half| half.indices).collect(),
        }
    }

    fn halve(&self, indices: &[u32], options: SimplifyOptions) -> Lod {
        let positions = &self.geometry.positions;

        // The simplifier weighs normals against the extent of the triangles that it is given.
        let corners = || {
            indices
                .iter()
                .map(|&index| Vec3::from(positions[index as usize]))
        };
        let size = corners().fold(Vec3::MIN, Vec3::max) - corners().fold(Vec3::MAX, Vec3::min);
        let weight = NORMAL_WEIGHT * (self.extent / size.max_element()).min(MAX_MAGNIFICATION);

        let mut error = 0.0;
        let indices = meshopt::simplify_with_attributes_and_locks(
            indices,
            &adapter(positions),
            self.geometry.normals.as_flattened(),
            &[weight; 3],
            size_of::<[f32; 3]>(),
            &self.seams,
            indices.len() / 6 * 3,
            MAX_ERROR * self.extent,
            self.options | options,
            Some(&mut error),
        );

        Lod { indices, error }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_leave_no_crack_between_them() {
        const SIDE: u32 = 260;

        let grid = (0..SIDE * SIDE).map(|index| ((index % SIDE) as f32, (index / SIDE) as f32));
        let cells = (0..SIDE * (SIDE - 1)).filter(|cell| cell % SIDE != SIDE - 1);
        let indices =
            cells.flat_map(|cell| [0, 1, SIDE, SIDE, 1, SIDE + 1].map(|step| cell + step));

        let positions = grid.map(|(x, y)| [x, y, (x / 9.0).sin() * (y / 7.0).cos()]);
        let mut geometry = Geometry::triangles(positions.collect(), indices.collect());
        geometry.normals = vec![[0.0, 0.0, 1.0]; geometry.positions.len()];
        assert!(geometry.lods[0].indices.len() > 6 * REGION_TRIANGLES);

        // Seen from above, every level covers the whole square once.
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|index| Vec3::from(geometry.positions[index as usize]));
            f64::from((b - a).cross(c - a).z) / 2.0
        };

        let lods = chain(&geometry, true);
        assert!(lods.len() > 3);
        for lod in lods {
            assert_eq!(
                lod.indices.as_chunks().0.iter().map(area).sum::<f64>(),
                259.0 * 259.0
            );
        }
    }
}
