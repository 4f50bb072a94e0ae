use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde_json::json;

use crate::file::{F32, File, I8, I16, TRIANGLE, U8, U16};
use crate::{Built, assert_close};

#[test]
fn interleaved_data_and_data_uris_build_the_same_mesh() {
    let plain = File::with(&TRIANGLE);
    let expected = plain.build().digest("a.glb#mesh/0");

    let mut woven = plain.clone();
    let view = woven.view(&TRIANGLE.map(|[x, y, z]| [9.0, x, y, z, 9.0]));
    woven.json["bufferViews"][view]["byteStride"] = 20.into();
    woven.json["accessors"][0]["bufferView"] = view.into();
    woven.json["accessors"][0]["byteOffset"] = 4.0.into();
    assert_eq!(woven.build().digest("a.glb#mesh/0"), expected);

    let uri = format!(
        "data:application/gltf-buffer;base64,{}",
        BASE64_STANDARD.encode(&plain.binary)
    );
    assert_eq!(
        Built::of(&[("a.gltf", plain.text(&uri))]).digest("a.gltf#mesh/0"),
        expected
    );
}

#[test]
fn a_sparse_accessor_with_no_view_is_zeros_and_then_its_values() {
    let mut file = File::with(&TRIANGLE);
    let (indices, values) = (file.view(&[1_u8, 2]), file.view(&TRIANGLE[1..]));

    file.json["accessors"][0] = json!({
        "componentType": F32, "count": 3, "type": "VEC3",
        "sparse": {
            "count": 2,
            "indices": {"bufferView": indices, "componentType": U8},
            "values": {"bufferView": values},
        },
    });

    assert_eq!(file.build().geometry().positions, TRIANGLE);
}

#[test]
fn quantised_attributes_decode_as_the_specification_says() {
    let mut file = File::with(&TRIANGLE);
    let attributes = json!({
        "POSITION": file.accessor(I16, &[[0_i16, 0, 0], [300, 0, 0], [0, -7, 0]]),
        "NORMAL": file.accessor(I8, &[[0_i8, 0, -128]; 3]),
        "TEXCOORD_0": file.accessor(U16, &[[65535_u16, 13107]; 3]),
        "TEXCOORD_1": file.accessor(I16, &[[-32768_i16, 32767]; 3]),
        "COLOR_0": file.accessor(U8, &[[255_u8, 51, 0]; 3]),
        "COLOR_1": file.accessor(U8, &[[0_u8, 0, 0, 102]; 3]),
    });
    file.primitive()["attributes"] = attributes;
    for accessor in 2..7 {
        file.json["accessors"][accessor]["normalized"] = true.into();
    }

    let geometry = file.build().geometry();
    assert_eq!(
        geometry.positions,
        [[0.0; 3], [300.0, 0.0, 0.0], [0.0, -7.0, 0.0]]
    );
    assert_eq!(geometry.normals[0], [0.0, 0.0, -1.0]);
    assert_close(&geometry.uvs[0][0], &[1.0, 0.2], 1e-5);
    assert_close(&geometry.uvs[1][0], &[-1.0, 1.0], 1e-5);
    assert_close(&geometry.colors[0][0], &[1.0, 0.2, 0.0, 1.0], 1e-5);
    assert_close(&geometry.colors[1][0], &[0.0, 0.0, 0.0, 0.4], 1e-5);
}

#[test]
fn every_mode_becomes_the_list_that_the_specification_defines() {
    let points: Vec<_> = (0..5).map(|i| [i as f32, (i * i) as f32, 0.0]).collect();

    for (mode, expected) in [
        (0, vec![vec![0], vec![1], vec![2], vec![3], vec![4]]),
        (1, vec![vec![0, 1], vec![2, 3]]),
        (
            2,
            vec![vec![0, 1], vec![0, 4], vec![1, 2], vec![2, 3], vec![3, 4]],
        ),
        (3, vec![vec![0, 1], vec![1, 2], vec![2, 3], vec![3, 4]]),
        (4, vec![vec![0, 1, 2]]),
        (5, vec![vec![0, 1, 2], vec![1, 3, 2], vec![2, 3, 4]]),
        (6, vec![vec![0, 1, 2], vec![0, 2, 3], vec![0, 3, 4]]),
    ] {
        let mut file = File::with(&points);
        file.primitive()["mode"] = mode.into();
        let geometry = file.build().geometry();

        // The optimiser may reorder the elements and rotate each, but not flip one.
        let element = |corners: &[u32]| {
            let mut points: Vec<_> = corners
                .iter()
                .map(|&i| geometry.positions[i as usize][0] as u32)
                .collect();
            let least = (0..points.len()).min_by_key(|&i| points[i]).unwrap();
            points.rotate_left(least);
            points
        };
        let mut found: Vec<_> = geometry.lods[0]
            .indices
            .chunks(geometry.topology.corners())
            .map(element)
            .collect();
        found.sort();

        assert_eq!(found, expected, "mode {mode}");
    }
}

/// A triangle whose positions and indices are compressed, with a fallback that was not shipped.
pub(crate) fn meshopt_triangle() -> File {
    let mut file = File::with(&TRIANGLE);
    file.indices(&[0, 1, 2]);

    let positions = meshopt::encode_vertex_buffer(&TRIANGLE).unwrap();
    let indices = meshopt::encode_index_buffer(&[0, 1, 2], 3).unwrap();

    for (view, bytes, stride, mode) in [
        (0, positions, 12, "ATTRIBUTES"),
        (1, indices, 4, "TRIANGLES"),
    ] {
        let compressed = file.view(&bytes);
        let mut extension = file.json["bufferViews"][compressed].clone();
        extension["byteStride"] = stride.into();
        extension["count"] = 3.into();
        extension["mode"] = mode.into();

        file.json["bufferViews"][view]["buffer"] = 1.into();
        file.json["bufferViews"][view]["extensions"]["EXT_meshopt_compression"] = extension;
    }

    let fallback = json!({"EXT_meshopt_compression": {"fallback": true}});
    file.json["buffers"] = json!([
        {"byteLength": file.binary.len()},
        {"byteLength": 48, "uri": "absent.bin", "extensions": fallback},
    ]);

    file
}

#[test]
fn meshopt_compression_needs_no_fallback() {
    assert_eq!(meshopt_triangle().build().geometry().positions, TRIANGLE);
}
