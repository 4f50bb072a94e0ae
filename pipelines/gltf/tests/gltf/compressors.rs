//! Files that other people's compressors write.

use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use glam::{Mat4, Vec3};
use serde_json::json;

use crate::Built;
use crate::file::{F32, File};
use crate::geometry::{RINGS, sphere};

/// Runs a tool that takes `-i` and `-o`.
fn convert(tool: &str, flags: &[&str], (name, bytes): (&str, &[u8]), output: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();

    let mut command = Command::new(tool);
    command
        .current_dir(&folder)
        .args(["-i", name, "-o", output])
        .args(flags);
    let outcome = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {tool}: {error}"));
    assert!(outcome.status.success(), "{outcome:?}");

    fs::read(folder.path().join(output)).unwrap()
}

/// A unit square whose UVs are its X and Y.
pub(crate) fn draco_square() -> File {
    static ENCODED: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let obj = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n\
                   f 1/1 2/2 3/3\nf 1/1 3/3 4/4\n";

        convert("draco_encoder", &[], ("a.obj", obj.as_bytes()), "a.drc")
    });

    let mut file = File::new();
    let attributes = json!({"POSITION": 0, "TEXCOORD_0": 1});
    let draco = json!({"bufferView": file.view(&ENCODED), "attributes": attributes});

    for kind in ["VEC3", "VEC2"] {
        file.add(
            "accessors",
            json!({"componentType": F32, "count": 4, "type": kind}),
        );
    }
    let primitive =
        json!({"attributes": attributes, "extensions": {"KHR_draco_mesh_compression": draco}});
    file.add("meshes", json!({"primitives": [primitive]}));

    file
}

#[test]
fn draco_from_its_own_encoder_is_decoded() {
    let geometry = draco_square().build().geometry();
    assert_eq!(
        (geometry.positions.len(), geometry.lods[0].indices.len()),
        (4, 6)
    );
    assert_eq!(geometry.normals, [[0.0, 0.0, 1.0]; 4]);

    for (position, uv) in geometry.positions.iter().zip(&geometry.uvs[0]) {
        crate::assert_close(&position[..2], uv, 1e-3);
    }
}

#[test]
fn what_gltfpack_quantises_and_compresses_is_decoded() {
    for level in ["-c", "-cc"] {
        let packed = convert("gltfpack", &[level], ("a.glb", &sphere().glb()), "b.glb");
        let built = Built::of(&[("a.glb", packed)]);

        let world = Mat4::from_cols_array_2d(&built.flat("a.glb").draws[0].world);
        let geometry = built.geometry();
        assert!(geometry.lods[0].indices.len() as u32 >= 6 * RINGS * (RINGS - 1));

        for (&position, &normal) in geometry.positions.iter().zip(&geometry.normals) {
            let point = world.transform_point3(position.into());
            assert!((point.length() - 1.0).abs() < 1e-3);
            assert!(point.distance(Vec3::from(normal)) < 0.03);
        }
    }
}
