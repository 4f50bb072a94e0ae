use alcedo_formats::mesh::Geometry;
use glam::Vec3;
use serde_json::json;

use crate::file::{File, TRIANGLE};
use crate::{Built, assert_close};

pub(crate) const RINGS: u32 = 32;

/// A sphere of radius 1, with normals and UVs.
pub(crate) fn sphere() -> File {
    let grid = || (0..=RINGS).flat_map(|row| (0..=RINGS).map(move |column| (row, column)));
    let uvs: Vec<_> = grid()
        .map(|(row, column)| [column, row].map(|n| n as f32 / RINGS as f32))
        .collect();

    let point = |&[u, v]: &[f32; 2]| {
        let (east, north) = (u.fract() * std::f32::consts::TAU).sin_cos();
        let (out, up) = (v * std::f32::consts::PI).sin_cos();
        [out * east, up, out * north]
    };
    let points: Vec<_> = uvs.iter().map(point).collect();

    let cells = grid().filter(|&(row, column)| row < RINGS && column < RINGS);
    let corners = [0, RINGS + 1, 1, 1, RINGS + 1, RINGS + 2];
    let indices =
        cells.flat_map(|(row, column)| corners.map(|step| row * (RINGS + 1) + column + step));

    let mut file = File::with(&points);
    file.attribute("NORMAL", &points);
    file.attribute("TEXCOORD_0", &uvs);
    file.indices(&indices.collect::<Vec<_>>());

    file
}

/// How far the triangles' middles lie inside the unit sphere.
fn sag(geometry: &Geometry, lod: usize) -> f32 {
    let corner = |&index: &u32| Vec3::from(geometry.positions[index as usize]);
    let middles = geometry.lods[lod]
        .indices
        .chunks(3)
        .map(|t| t.iter().map(corner).sum::<Vec3>() / 3.0);

    middles
        .map(|middle| 1.0 - middle.length())
        .fold(0.0, f32::max)
}

#[test]
fn missing_normals_are_flat_for_every_morph_target_too() {
    let mut file = File::with(&[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);
    file.indices(&[0, 1, 2, 0, 3, 1]);

    // This lays the first triangle down, so that it faces -Y.
    let offsets = file.floats(&[[0.0; 3], [0.0; 3], [0.0, -1.0, 1.0], [0.0; 3]]);
    file.primitive()["targets"] = json!([{"POSITION": offsets}]);

    let geometry = file.build().geometry();
    let mut normals: Vec<_> = geometry
        .normals
        .iter()
        .zip(&geometry.morphs[0].normals)
        .collect();
    assert_eq!(normals.len(), 6);

    normals.dedup();
    assert_eq!(normals.len(), 2);
    assert!(normals.contains(&(&[0.0, 0.0, 1.0], &[0.0, -1.0, -1.0])));
    assert!(normals.contains(&(&[0.0, 1.0, 0.0], &[0.0; 3])));
}

#[test]
fn tangents_follow_the_uv_set_of_the_normal_map() {
    let mut file = File::with(&TRIANGLE);
    file.attribute("TEXCOORD_0", &[[0.0, 1.0], [1.0, 1.0], [0.0, 0.0]]);
    file.attribute("TEXCOORD_1", &[[1.0, 1.0], [0.0, 1.0], [1.0, 0.0]]);

    // The image is upright, so U runs along +X and `cross(normal, tangent) * w` points up it.
    assert_eq!(file.build().geometry().tangents, [[1.0, 0.0, 0.0, 1.0]; 3]);

    file.json["textures"] = json!([{}]);
    file.json["materials"] = json!([{"normalTexture": {"index": 0, "texCoord": 1}}]);
    file.primitive()["material"] = 0.into();
    assert_eq!(
        file.build().geometry().tangents,
        [[-1.0, 0.0, 0.0, -1.0]; 3]
    );
}

#[test]
fn uvs_that_tile_far_keep_sub_texel_precision() {
    for far in [900.0, 30_000.0] {
        let uvs = [[0.123_456, 0.0], [far + 0.3, 0.0], [0.0, -far - 0.7]];
        let mut file = File::with(&TRIANGLE);
        file.attribute("TEXCOORD_0", &uvs);

        let found = file.build().geometry().uvs.remove(0);
        assert_close(found.as_flattened(), uvs.as_flattened(), 0.125 / 16384.0);
    }
}

#[test]
fn positions_move_by_at_most_the_stated_error_and_not_at_all_if_asked() {
    let corners = [
        [0.123_456_7, 0.0, 0.0],
        [3.765_432, 0.0, 0.0],
        [0.0, 1.111_111, 0.0],
    ];
    let file = File::with(&corners);
    assert_close(
        file.build().geometry().positions.as_flattened(),
        corners.as_flattened(),
        3.77 / 131_072.0,
    );

    let config = "gltf.mesh.quantize = false";
    let exact = Built::of(&[("a.glb", file.glb()), ("alcedo.toml", config.into())]);
    assert_eq!(exact.geometry().positions, corners);
}

#[test]
fn equal_vertices_are_merged_unless_any_of_many_morph_targets_parts_them() {
    let mut file = File::with(&[TRIANGLE, TRIANGLE].concat());
    file.attribute("NORMAL", &[[0.0, 0.0, 1.0]; 6]);

    let mut offsets = [[0.0; 3]; 6];
    let mut targets = vec![json!({"POSITION": file.floats(&offsets)}); 20];
    offsets[4][2] = 1.0;
    targets.push(json!({"POSITION": file.floats(&offsets)}));
    file.primitive()["targets"] = targets.into();

    assert_eq!(file.build().geometry().positions.len(), 4);
}

#[test]
fn each_lod_is_smaller_and_records_how_far_it_strays() {
    let geometry = sphere().build().geometry();
    assert_eq!(geometry.lods[0].indices.len() as u32, 6 * RINGS * RINGS);
    assert!(geometry.lods.len() >= 4);

    for lod in 1..geometry.lods.len() {
        let (finer, coarser) = (&geometry.lods[lod - 1], &geometry.lods[lod]);
        assert!(coarser.indices.len() < finer.indices.len() && coarser.error > finer.error);

        let strayed = sag(&geometry, lod) - sag(&geometry, 0);
        let error = coarser.error;
        assert!(
            strayed <= 2.0 * error && error < 0.5,
            "{strayed} for {error}"
        );
    }
}

#[test]
fn meshlets_hold_every_triangle_within_their_bounds() {
    let built = sphere().build();
    let (primitive, geometry) = (&built.mesh().primitives[0], built.geometry());
    let clusters = primitive
        .decode_meshlets(&built.cas.get(primitive.blob).unwrap())
        .unwrap();
    assert_eq!(3 * clusters.triangles.len(), geometry.lods[0].indices.len());

    for meshlet in &clusters.meshlets {
        assert!(meshlet.vertex_count <= 64 && meshlet.triangle_count <= 124);

        let vertices = &clusters.vertices[meshlet.first_vertex as usize..];
        for &vertex in &vertices[..meshlet.vertex_count as usize] {
            let point = Vec3::from(geometry.positions[vertex as usize]);
            assert!(point.distance(meshlet.center.into()) <= meshlet.radius + 1e-6);
        }
    }
}

#[test]
fn stand_ins_are_small_and_near_the_surface() {
    let built = sphere().build();
    let mesh = built.mesh();
    assert_close(
        &[mesh.bounds.min, mesh.bounds.max].concat(),
        &[-1.0, -1.0, -1.0, 1.0, 1.0, 1.0],
        1e-4,
    );

    for stand_in in [mesh.collision.as_ref().unwrap(), &mesh.occluders[0]] {
        let shape = stand_in
            .decode(&built.cas.get(stand_in.blob).unwrap())
            .unwrap();

        assert!(shape.normals.is_empty() && shape.uvs.is_empty());
        assert!(shape.lods[0].indices.len() as u32 <= 3 * RINGS * RINGS);
        assert!(
            shape.lods[0].error <= 0.04 && sag(&shape, 0) < 0.1,
            "{}",
            sag(&shape, 0)
        );
    }
}
