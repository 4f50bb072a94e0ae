//! MikkTSpace tangents, which are those that normal maps are baked against.

use alcedo_formats::mesh::Geometry;
use bevy_mikktspace::TangentSpace;
use glam::Vec3;

use super::vertices;

/// Gives unit tangents to a triangle list that has normals and UVs.
pub(super) fn complete(geometry: &mut Geometry, uv_set: usize) {
    if geometry.tangents.is_empty()
        && let Some(uvs) = geometry.uvs.get(uv_set).or(geometry.uvs.first())
    {
        let mut corners = Corners {
            geometry,
            uvs,
            tangents: vec![[0.0; 4]; geometry.lods[0].indices.len()],
        };

        // It fails only where no triangle has an area, and then any tangent will do.
        let _ = bevy_mikktspace::generate_tangents(&mut corners);

        let tangents = corners.tangents;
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

struct Corners<'a> {
    geometry: &'a Geometry,
    uvs: &'a [[f32; 2]],
    tangents: Vec<[f32; 4]>,
}

impl Corners<'_> {
    fn vertex(&self, face: usize, corner: usize) -> usize {
        self.geometry.lods[0].indices[3 * face + corner] as usize
    }
}

impl bevy_mikktspace::Geometry for Corners<'_> {
    fn num_faces(&self) -> usize {
        self.tangents.len() / 3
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
            self.tangents[3 * face + corner] = space.tangent_encoded();
        }
    }
}
