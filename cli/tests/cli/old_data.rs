//! What an earlier version stored still opens.
//!
//! `data/0.1.0.tar.gz` was written by that version and is never written again. Its `store` has a build
//! of `art` without `ramp.wav`, pinned as `v1`, and then one with it, on the channel `main`. `game.pack`
//! is the first root, and `1.patch` leads to the second, of which `proof.json` is a proof. Expected
//! values are those of the sources.

use std::fs;
use std::process::Command;

use alcedo_cas::{Cas, Pack};
use alcedo_formats::animation::Animation;
use alcedo_formats::graph::Graph;
use alcedo_formats::material::{Material, RenderStage};
use alcedo_formats::mesh::Mesh;
use alcedo_formats::model::Model;
use alcedo_formats::scene::Scene;
use alcedo_formats::shader::{Shader, Stage};
use alcedo_formats::skeleton::Skeleton;
use alcedo_formats::sound::Sound;
use alcedo_formats::texture::Texture;
use alcedo_runtime::Snapshot;
use serde_json::json;

use crate::sandbox::{Sandbox, names, tool};

pub(crate) fn unpacked() -> Sandbox {
    let archive = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/0.1.0.tar.gz");
    let sandbox = Sandbox::new();
    tool(
        Command::new("tar")
            .args(["-xf", archive, "-C"])
            .arg(sandbox.path("")),
    );

    sandbox
}

fn check_every_format(sandbox: &Sandbox, assets: &Snapshot) {
    let blob = |digest| assets.blob(digest).unwrap();

    for name in ["ramp.png", "wall.bmp"] {
        let texture: Texture = assets.load(name).unwrap();
        let source = image::open(sandbox.path("art").join(name))
            .unwrap()
            .into_rgba8();
        assert!(
            texture.read_mip(0, 0, |it| assets.blob(it)).unwrap() == *source,
            "{name}"
        );
    }

    let sound: Sound = assets.load("ramp.wav").unwrap();
    let samples = sound.decode_piece(0, &blob(sound.pieces[0])).unwrap();
    assert_eq!(samples, Vec::from_iter((0..10_000).step_by(100)));

    let sail = &assets
        .load::<Mesh>("boat.gltf#mesh/Sail")
        .unwrap()
        .primitives[0];
    let corners = sail.decode(&blob(sail.blob)).unwrap().positions;
    assert!(corners.len() == 3 && corners.contains(&[1.0, 0.0, 0.0]));

    let scene: Scene = assets.load("boat.gltf").unwrap();
    let rig: Skeleton = assets.node(scene.skins[0].skeleton).unwrap();
    let drift: Animation = assets.node(scene.animations[0].animation).unwrap();
    assert_eq!((rig.joints[0].name.as_str(), drift.duration), ("Mast", 2.0));
    drift.decode(&blob(drift.blob)).unwrap();

    let paint: Material = assets.load("paint.material").unwrap();
    assert_eq!(paint.stacks[0].layers[0].color.factor, [0.25, 0.5, 0.75]);
    // A G-buffer would add a gloss to its one diffuse layer.
    assert_eq!(paint.stage, Some(RenderStage::Layered));

    let shader: Shader = assets.load("red.hlsl#ps_red").unwrap();
    assert_eq!(
        (shader.stage, shader.entry.as_str()),
        (Stage::Pixel, "ps_red")
    );
    assert_eq!(assets.load::<Graph>("post.graph").unwrap().passes.len(), 1);

    let model: Model = assets.load("relu.onnx").unwrap();
    assert!(model.network.is_ok());
    assert_eq!(
        blob(model.onnx),
        fs::read(sandbox.path("art/relu.onnx")).unwrap()
    );
}

#[test]
fn a_store_of_the_first_version_opens_with_its_records_pins_and_history() {
    let sandbox = unpacked();
    let cas = Cas::open(sandbox.store()).unwrap();
    check_every_format(
        &sandbox,
        &Snapshot::of_channel(&cas, &"main".parse().unwrap()).unwrap(),
    );

    sandbox.json(&["gc", "--keep-history", "99999d", "--keep-unused", "0"]);
    assert_eq!(sandbox.json(&["verify"])["problems"], json!([]));
    let plan = &sandbox.json(&["explain", "ramp.wav"])["builds"][0]["plans"][0];
    let key = plan["actions"][0]["key"].as_str().unwrap().parse().unwrap();
    assert_eq!(
        json!(cas.result(key).unwrap().unwrap().output),
        plan["actions"][0]["output"]
    );

    let (first, second) = (
        sandbox.json(&["ls", "pins/v1"]),
        sandbox.json(&["ls", "main"]),
    );
    assert_eq!(
        sandbox.json(&["channel", "rollback", "main"])["root"],
        first["root"]
    );
    assert_eq!(
        names(&sandbox.json(&["build", "art", "--channel=main"])),
        names(&second)
    );
}

#[test]
fn a_pack_and_a_patch_of_the_first_version_open() {
    let sandbox = unpacked();
    fs::remove_dir_all(sandbox.store()).unwrap();

    let open = |files: &[&str]| {
        let cas = Pack::open(&Vec::from_iter(files.iter().map(|it| sandbox.path(it)))).unwrap();
        Snapshot::of_channel(&cas, &Pack::project_channel()).unwrap()
    };

    assert_eq!(open(&["game.pack"]).find("ramp.wav").unwrap(), None);

    let patched = open(&["game.pack", "1.patch"]);
    check_every_format(&sandbox, &patched);
    sandbox.json(&[
        "prove",
        &patched.root().to_string(),
        "--check",
        "proof.json",
    ]);
}
