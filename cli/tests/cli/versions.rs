//! A pipeline whose output changes must raise its version, or stores keep serving the old output.
//!
//! Intel's block encoders and the resampler give other bytes on other CPUs, so nothing here uses
//! them. They are libraries, which keys cover.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use alcedo_cas::{Cas, Digest};
use alcedo_engine::{History, Pipeline};
use serde_json::json;

use crate::old_data::unpacked;
use crate::sandbox::{Sandbox, noise_png};

/// Each pipeline's version, and the digest of all that it makes of the sources below. Change a
/// digest only together with its version.
const OUTPUTS: &[(&str, u32, &str)] = &[
    ("gltf", 3, "cdf5205a9488"),
    ("texture", 3, "0a76e6041304"),
    ("material", 2, "d07bdbad5591"),
    ("scene", 1, "5b4156a0782e"),
    ("sound", 2, "d6dc178c5329"),
    ("model", 1, "61c509a0d85b"),
    ("graph", 1, "2ac50bdda494"),
    ("shader", 2, "a4bd168f9cbc"),
];

const CONFIG: &str = r#"
texture.format = "uncompressed"

[[rule]]
match = "phone.png"
texture.format = "astc"

[[rule]]
match = "desk.png"
texture.format = "bc7"
"#;

const LEVEL: &str = r#"
[camera]
fov = 50

[[light]]
kind = "point"
position = [1, 2, 3]

[[place]]
file = "hill.gltf"
position = [0, 0, 4]
"#;

/// Enough triangles for levels of detail, meshlets and a collision mesh.
fn write_hill(sandbox: &Sandbox) {
    const SIDE: u16 = 24;

    let cells = |side: u16| (0..side).flat_map(move |z| (0..side).map(move |x| (x, z)));
    let points = cells(SIDE).flat_map(|(x, z)| [x, (x * z + x * x) / 32, z].map(f32::from));
    let corners = cells(SIDE - 1)
        .flat_map(|(x, z)| [0, SIDE, 1, 1, SIDE, SIDE + 1].map(|offset| z * SIDE + x + offset));

    let points = Vec::from_iter(points.flat_map(f32::to_le_bytes));
    let corners = Vec::from_iter(corners.flat_map(u16::to_le_bytes));
    let gltf = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": points.len() / 12, "type": "VEC3" },
            { "bufferView": 1, "componentType": 5123, "count": corners.len() / 2, "type": "SCALAR" },
        ],
        "bufferViews": [
            { "buffer": 0, "byteLength": points.len() },
            { "buffer": 0, "byteOffset": points.len(), "byteLength": corners.len() },
        ],
        "buffers": [{ "uri": "hill.bin", "byteLength": points.len() + corners.len() }],
    });

    sandbox.write("hill.gltf", gltf.to_string());
    sandbox.write("hill.bin", [points, corners].concat());
}

/// The sources of the first release, which never change, and a few more.
fn sources() -> Sandbox {
    let sandbox = unpacked();
    fs::remove_dir_all(sandbox.store()).unwrap();
    sandbox.copy_in(&sandbox.path("art"));

    write_hill(&sandbox);
    sandbox.write("alcedo.toml", CONFIG);
    sandbox.write("level.scene", LEVEL);
    sandbox.write("lit.hlsl", crate::shaders::LIT);
    sandbox.write(
        "maps.material",
        "normal = 'n.png'\nocclusion = 'o.png'\nlayer = [{ kind = 'coat' }]",
    );
    for (seed, name) in (0..).zip(["phone.png", "n.png", "o.png", "plain.png"]) {
        sandbox.write(name, noise_png(24, seed));
    }

    // Smooth enough that no block goes on to Intel's search.
    let shade = |x: u32, y: u32| [x * 3 + y, y * 2 + x * y % 5, 90 + x % 3, 255].map(|it| it as u8);
    sandbox.write("desk.png", crate::quads::png(shade));
    sandbox
}

#[test]
fn no_pipeline_changes_its_output_and_keeps_its_version() {
    let sandbox = sources();
    sandbox.json(&["build", "project", "--channel", "main"]);
    let cas = Cas::open(sandbox.store()).unwrap();
    let history = History::open(&cas, &"main".parse().unwrap()).unwrap();

    let mut outputs: BTreeMap<&str, BTreeSet<Digest>> = BTreeMap::new();
    for action in history.actions() {
        let pipeline = action.name.split(' ').next().unwrap();
        outputs.entry(pipeline).or_default().insert(action.output);
    }

    let pipelines = alcedo_standard::pipelines(None).unwrap();
    let now = Vec::from_iter(pipelines.iter().map(|it| {
        let all = Vec::from_iter(outputs[it.name()].iter().flat_map(|it| *it.as_bytes()));
        (
            it.name(),
            it.version(),
            Digest::of(&all).short().to_string(),
        )
    }));

    for (name, version, digest) in &now {
        let listed = OUTPUTS.iter().find(|it| (it.0, it.1) == (name, *version));
        let (.., before) = listed.unwrap_or_else(|| panic!("bring OUTPUTS up to date: {now:?}"));
        assert_eq!(
            digest, before,
            "the output of {name} changed, so raise its version"
        );
    }
}

#[test]
fn each_pipeline_has_the_libraries_of_its_own_crate() {
    let pipelines = alcedo_standard::pipelines(None).unwrap();
    let of = |name: &str| {
        let pipeline: &dyn Pipeline = &**pipelines.iter().find(|it| it.name() == name).unwrap();
        pipeline.libraries()
    };

    let libraries = BTreeSet::from(["texture", "sound", "shader", "model", "gltf"].map(of));
    assert_eq!(libraries.len(), 5);
}
