//! Unit normals for every vertex of a triangle list.

use alcedo_formats::mesh::Geometry;
use glam::{DVec3, Vec3};

use super::vertices;

pub(super) fn complete(geometry: &mut Geometry) {
    if geometry.normals.is_empty() {
        return make_flat(geometry);
    }

    for normal in &mut geometry.normals {
        *normal = Vec3::from(*normal).normalize_or_zero().into();
    }

    // A vertex whose normal is zero or NaN takes that of a face.
    for triangle in geometry.lods[0].indices.as_chunks::<3>().0 {
        for &vertex in triangle {
            if geometry.normals[vertex as usize] == [0.0; 3] {
                let normal = face_normal(triangle, &geometry.positions, &[]);
                geometry.normals[vertex as usize] = normal.into();
            }
        }
    }
}

/// What the specification asks of a mesh with no normals, for each morph target too.
fn make_flat(geometry: &mut Geometry) {
    geometry.tangents.clear();

    let triangles = geometry.lods[0].indices.as_chunks().0;
    let normals = |offsets: &[[f32; 3]]| -> Vec<Vec3> {
        let normal = |triangle| face_normal(triangle, &geometry.positions, offsets);
        triangles.iter().map(normal).collect()
    };

    let faces = normals(&[]);
    let morphed: Vec<_> = geometry
        .morphs
        .iter()
        .map(|morph| normals(&morph.positions))
        .collect();

    // Faces in one plane can share a vertex, unless a morph target may fold them.
    let corners = vertices::split(geometry, |corner| {
        let face = if morphed.is_empty() { 0 } else { corner / 3 };
        faces[corner / 3].extend(face as f32).into()
    });

    geometry.normals = corners
        .iter()
        .map(|corner| faces[corner / 3].into())
        .collect();

    for (morph, turned) in geometry.morphs.iter_mut().zip(morphed) {
        let offset = |corner: &usize| (turned[corner / 3] - faces[corner / 3]).into();

        morph.normals = corners.iter().map(offset).collect();
        morph.tangents.clear();
    }
}

/// In double precision, in which the area of any triangle of floats is neither zero nor infinite.
fn face_normal(triangle: &[u32; 3], positions: &[[f32; 3]], offsets: &[[f32; 3]]) -> Vec3 {
    let [a, b, c] = triangle.map(|vertex| {
        let offset = offsets.get(vertex as usize).copied().unwrap_or_default();
        (Vec3::from(positions[vertex as usize]) + Vec3::from(offset)).as_dvec3()
    });

    (b - a).cross(c - a).normalize_or(DVec3::Z).as_vec3()
}
