//! MikkTSpace tangents, which are those that normal maps are baked against.
//!
//! A corner's tangent depends only on the triangles around its position. So a large mesh is done in
//! overlapping patches, on all cores and in little memory.

use alcedo_formats::mesh::Geometry;
use bevy_mikktspace::TangentSpace;
use glam::Vec3;
use rayon::prelude::*;

use super::{adapter, vertices};

/// The triangles of a patch, not counting those that it shares.
const PATCH_TRIANGLES: usize = 8192;

/// Gives unit tangents to a triangle list that has normals and UVs.
pub(super) fn complete(geometry: &mut Geometry, uv_set: usize) {
    if geometry.tangents.is_empty()
        && let Some(uvs) = geometry.uvs.get(uv_set).or(geometry.uvs.first())
    {
        let tangents = generate(geometry, uvs, PATCH_TRIANGLES);
        let firsts = vertices::split(geometry, |corner| tangents[corner]);
        geometry.tangents = firsts.into_iter().map(|corner| tangents[corner]).collect();
    }

    for (tangent, &normal) in geometry.tangents.iter_mut().zip(&geometry.normals) {
        let any = || Vec3::from(normal).any_orthonormal_vector();
        let direction = Vec3::from_slice(tangent)
            .try_normalize()
            .unwrap_or_else(any);

        *tangent = direction.extend(tangent[3].signum()).into();
    }
}

/// A tangent for each corner, which is zero where the triangles around it have no area.
fn generate(geometry: &Geometry, uvs: &[[f32; 2]], patch_size: usize) -> Vec<[f32; 4]> {
    let indices = &geometry.lods[0].indices;
    let places = meshopt::generate_position_remap(&adapter(&geometry.positions));

    // A position belongs to the patch that uses it first, and that patch gets all of its triangles.
    let mut owners = vec![None; places.len()];
    let mut patches = vec![Vec::new(); indices.len().div_ceil(3 * patch_size)];
    for (corner, &vertex) in indices.iter().enumerate() {
        let (face, owner) = (corner / 3, &mut owners[places[vertex as usize] as usize]);
        let faces = &mut patches[*owner.get_or_insert(face / patch_size)];

        if faces.last() != Some(&face) {
            faces.push(face);
        }
    }

    let mut tangents = vec![[0.0; 4]; indices.len()];
    let batch_size = 8 * rayon::current_num_threads();

    for (first, batch) in (0..).step_by(batch_size).zip(patches.chunks(batch_size)) {
        let solved = batch
            .par_iter()
            .map(|faces| Patch::solve(geometry, uvs, faces));

        for (patch, found) in (first..).zip(solved.collect::<Vec<_>>()) {
            for (corner, tangent) in found {
                if owners[places[indices[corner] as usize] as usize] == Some(patch) {
                    tangents[corner] = tangent;
                }
            }
        }
    }

    tangents
}

struct Patch<'a> {
    geometry: &'a Geometry,
    uvs: &'a [[f32; 2]],
    faces: &'a [usize],
    /// Corners of the whole mesh, with their tangents.
    found: Vec<(usize, [f32; 4])>,
}

impl<'a> Patch<'a> {
    fn solve(
        geometry: &'a Geometry,
        uvs: &'a [[f32; 2]],
        faces: &'a [usize],
    ) -> Vec<(usize, [f32; 4])> {
        let mut patch = Self {
            geometry,
            uvs,
            faces,
            found: Vec::with_capacity(3 * faces.len()),
        };

        // It fails only where no triangle has an area, and then any tangent will do.
        let _ = bevy_mikktspace::generate_tangents(&mut patch);
        patch.found
    }

    fn vertex(&self, face: usize, corner: usize) -> usize {
        self.geometry.lods[0].indices[3 * self.faces[face] + corner] as usize
    }
}

impl bevy_mikktspace::Geometry for Patch<'_> {
    fn num_faces(&self) -> usize {
        self.faces.len()
    }

    fn num_vertices_of_face(&self, _face: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        self.geometry.positions[self.vertex(face, corner)]
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        self.geometry.normals[self.vertex(face, corner)]
    }

    /// glTF's V runs down the image, and a normal map's green runs up it.
    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        let [u, v] = self.uvs[self.vertex(face, corner)];

        [u, 1.0 - v]
    }

    fn set_tangent(&mut self, space: Option<TangentSpace>, face: usize, corner: usize) {
        if let Some(space) = space {
            self.found
                .push((3 * self.faces[face] + corner, space.tangent_encoded()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patches_give_the_tangents_of_the_whole_mesh() {
        let grid = || (0..144).map(|index| ((index % 12) as f32, (index / 12) as f32));
        let positions = grid().map(|(x, y)| [x, y, (x * y).sin()]);
        let mirrored: Vec<_> = grid()
            .map(|(x, y)| [(x - 5.0).abs(), y + x.sin()])
            .collect();

        let cells = (0..131).filter(|cell| cell % 12 != 11);
        let indices = cells.flat_map(|cell| [0, 1, 12, 12, 1, 13].map(|step| cell + step));

        let mut geometry = Geometry::triangles(positions.collect(), indices.collect());
        geometry.normals = vec![[0.0, 0.0, 1.0]; 144];

        assert_eq!(
            generate(&geometry, &mirrored, 7),
            generate(&geometry, &mirrored, 1000)
        );
    }
}
