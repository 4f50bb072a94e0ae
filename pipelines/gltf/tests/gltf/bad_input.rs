use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};

use crate::file::{File, TRIANGLE};
use crate::{Built, accessors, animations, compressors, engine, materials, scenes};

/// The error of a broken file, beside which a sound one must build.
#[track_caller]
fn refusal(bytes: Vec<u8>) -> String {
    let files = [
        ("bad.glb", bytes),
        ("good.glb", File::with(&TRIANGLE).glb()),
    ];
    let built = Built::with(&engine(), &files);

    assert_eq!(built.names("scene"), ["good.glb"]);
    assert_eq!(built.report.errors[0].source.as_str(), "bad.glb");
    built.report.errors[0].to_string()
}

#[track_caller]
fn assert_refused(mut file: File, edit: impl FnOnce(&mut File), cause: &str) {
    edit(&mut file);
    let message = refusal(file.glb());

    assert!(message.contains(cause), "{message}");
}

fn triangle() -> File {
    File::with(&TRIANGLE)
}

#[test]
fn a_glb_cut_anywhere_is_refused() {
    let file = triangle().glb();

    for length in [4, 11, 12, 19, 60, file.len() - 1] {
        assert!(refusal(file[..length].to_vec()).contains("cut short"));
    }
}

#[test]
fn a_syntax_error_has_its_line() {
    let message = refusal(b"{\n\"asset\": {\"version\": \"2.0\"},\n\"nodes\": [,]\n}".to_vec());

    assert!(
        message.starts_with("bad.glb:3:11: invalid JSON"),
        "{message}"
    );
}

#[test]
fn json_that_is_not_utf_8_builds_with_a_warning() {
    let mut file = triangle();
    file.json["meshes"][0]["name"] = "Caf?".into();

    let mut bytes = file.glb();
    *bytes.iter_mut().find(|byte| **byte == b'?').unwrap() = 0xE9;

    let built = Built::of(&[("a.glb", bytes)]);
    assert!(built.names("mesh")[0].starts_with("a.glb#mesh/Caf"));
    assert!(built.report.warnings[0].message.contains("not UTF-8"));
}

#[test]
fn bad_geometry_is_refused_with_its_place() {
    assert_refused(
        triangle(),
        |file| file.indices(&[0, 1, 3]),
        "mesh/0: primitive 0: index 3 is out of range for 3 vertices",
    );
    assert_refused(
        triangle(),
        |file| file.attribute("POSITION", &[[0.0, f32::NAN, 0.0]; 3]),
        "POSITION: accessor 1: element 0 is NaN",
    );
    assert_refused(
        triangle(),
        |file| file.attribute("NORMAL", &[[1.0; 3]; 2]),
        "2 elements for 3 vertices",
    );
    assert_refused(
        triangle(),
        |file| file.primitive()["material"] = 4.into(),
        "material 4 does not exist",
    );
}

#[test]
fn a_huge_count_is_refused() {
    let claim = |file: &mut File| file.json["accessors"][0]["count"] = (1_u64 << 62).into();
    assert_refused(triangle(), claim, "reach past the end");

    let mut unbacked = triangle();
    unbacked.json["accessors"][0]["bufferView"] = Value::Null;
    assert_refused(unbacked, claim, "has no data");

    let claim = |file: &mut File| {
        file.json["bufferViews"][0]["extensions"]["EXT_meshopt_compression"]["count"] =
            u32::MAX.into();
    };
    assert_refused(
        accessors::meshopt_triangle(),
        claim,
        "cannot hold 4294967295 elements",
    );
}

#[test]
fn a_small_file_that_would_fill_memory_is_refused() {
    let repeat = |file: &mut File| {
        file.json["accessors"][0]["bufferView"] = Value::Null;
        file.json["accessors"][0]["count"] = 1_000_000.into();
        file.primitive()["targets"] = vec![json!({"POSITION": 0}); 5000].into();
    };

    assert_refused(triangle(), repeat, "expands to far more");
}

#[test]
fn a_cycle_of_nodes_is_refused() {
    for nodes in [
        json!([{"children": [0]}]),
        json!([{"children": [1]}, {"children": [0]}]),
        json!([{"children": [1]}, {"children": [2]}, {"children": [1]}]),
    ] {
        assert_refused(triangle(), |file| file.json["nodes"] = nodes, "cycle");
    }
}

#[test]
fn a_joint_beyond_the_skin_is_refused() {
    let shrink = |file: &mut File| file.json["skins"][0]["joints"] = json!([2]);

    assert_refused(
        animations::skinned(),
        shrink,
        "joint 1, which is out of range",
    );
}

#[test]
fn vertex_data_that_is_left_out_is_named() {
    let mut file = triangle();
    file.attribute("_HEAT", &[[0.0]; 3]);
    let shift = file.floats(&[[0.5, 0.0]; 3]);
    file.primitive()["targets"] = json!([{ "TEXCOORD_0": shift }]);

    let warnings = file.build().report.warnings;
    assert_eq!(warnings.len(), 2);
    assert!(warnings[0].message.contains("the attribute _HEAT"));
    assert!(warnings[1].message.contains("the morphs of TEXCOORD_0"));
}

#[test]
fn an_unknown_extension_is_refused_if_required_and_else_a_warning() {
    let mut file = triangle();
    file.json["extensionsUsed"] = json!(["ACME_fur", "KHR_materials_unlit"]);

    let warnings = file.build().report.warnings;
    assert!(warnings.len() == 1 && warnings[0].message.contains("ACME_fur"));

    assert_refused(
        file,
        |file| file.json["extensionsRequired"] = json!(["ACME_fur"]),
        "requires ACME_fur",
    );
}

#[test]
fn gltf_1_is_refused_by_name() {
    assert_refused(
        triangle(),
        |file| file.json["asset"]["version"] = "1.0".into(),
        "glTF \"1.0\"",
    );
}

fn sample() -> impl Strategy<Value = File> {
    let makers = [
        accessors::meshopt_triangle,
        animations::skinned,
        compressors::draco_square,
        materials::textured,
        scenes::furnished,
    ];

    prop::sample::select(makers.to_vec()).prop_map(|make| make())
}

/// Values at the edges of what a member may hold, and of the wrong type.
fn surprise() -> impl Strategy<Value = Value> {
    let edges = json!([
        null,
        -1,
        0.5,
        1e-40,
        1e30,
        1e300,
        65536,
        u32::MAX,
        u64::MAX,
        5120,
        5123,
        5125,
        "",
        "VEC2",
        "MAT4",
        "CUBICSPLINE",
        [],
        [0],
        {}
    ]);

    prop_oneof![
        (0..8).prop_map(Value::from),
        prop::sample::select(edges.as_array().unwrap().clone())
    ]
}

fn pointers(json: &Value, pointer: String, all: &mut Vec<String>) {
    let members = json
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| (key.clone(), value));
    let items = json
        .as_array()
        .into_iter()
        .flatten()
        .enumerate()
        .map(|(i, value)| (i.to_string(), value));

    for (key, value) in members.chain(items) {
        all.push(format!("{pointer}/{key}"));
        pointers(value, format!("{pointer}/{key}"), all);
    }
}

/// Whatever builds can be drawn and exported, and whatever does not has a cause other than a panic.
fn check(bytes: Vec<u8>) -> Result<(), TestCaseError> {
    let built = Built::with(&engine(), &[("a.glb", bytes)]);

    match built.report.errors.first() {
        Some(error) => prop_assert!(!error.message.contains("has a bug"), "{error}"),
        None => drop(alcedo_gltf::export(&built.cas, built.digest("a.glb"))?),
    }

    Ok(())
}

proptest! {
    #![proptest_config(crate::seeded(800))]

    #[test]
    fn a_file_with_changed_members_is_built_or_refused(
        mut file in sample(),
        edits in prop::collection::vec((any::<Index>(), surprise()), 1..3),
    ) {
        for (place, value) in edits {
            let mut all = Vec::new();
            pointers(&file.json, String::new(), &mut all);
            *file.json.pointer_mut(place.get::<String>(&all)).unwrap() = value;
        }

        check(file.glb())?;
    }

    #[test]
    fn a_file_with_changed_bytes_is_built_or_refused(
        mut file in sample(),
        data in prop::collection::vec(any::<(Index, u8)>(), 1..4),
        anywhere in prop::option::of(any::<(Index, u8)>()),
    ) {
        for (place, byte) in data {
            *place.get_mut(&mut file.binary) = byte;
        }

        let mut bytes = file.glb();
        if let Some((place, byte)) = anywhere {
            *place.get_mut(&mut bytes) = byte;
        }

        check(bytes)?;
    }
}
