//! No command overwrites one of its inputs.

use std::fs;
use std::os::unix::fs::symlink;

use crate::channels::error;
use crate::quads::{Quads, unlit_textured};
use crate::sandbox::{Sandbox, noise_png};

fn with_a_scene() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("used.png", noise_png(8, 1));
    sandbox.write("logo.png", noise_png(8, 2));

    let quad = Quads::default().quad(serde_json::json!({}), unlit_textured([1.0; 4]));
    quad.image("used.png").write(&sandbox);
    sandbox
}

#[test]
fn an_output_that_is_an_input_is_refused_and_left_as_it_was() {
    let sandbox = with_a_scene();
    sandbox.write("alcedo.toml", "");
    sandbox.json(&["build", "project", "--channel", "main"]);
    sandbox.json(&["pack", "project", "--no-renderer", "-o", "game.pack"]);
    symlink("game.pack", sandbox.path("latest.pack")).unwrap();
    fs::write(sandbox.path("cameras.npy"), "poses").unwrap();

    for (command, file) in [
        ("pack project --base game.pack -o", "./game.pack"),
        ("pack project --base latest.pack -o", "game.pack"),
        ("pack project --base main -o", "game.pack"),
        ("pack game.pack -o", "game.pack"),
        ("pack project -o", "project/quad.bin"),
        ("pack project -o", "store/refs/main"),
        ("prove game.pack logo.png -o", "game.pack"),
        ("build project --trace", "project/alcedo.toml"),
        ("watch project --trace", "project/scene.gltf"),
        ("export logo.png --root project -o", "project/logo.png"),
        ("export used.png --root main -o", "project/used.png"),
        ("render project -o", "project/logo.png"),
        ("render project/scene.gltf -o", "project/used.png"),
        ("infer project/scene.gltf -i cameras.npy -o", "cameras.npy"),
        ("observe project -o . --cameras", "cameras.npy"),
    ] {
        let before = fs::read(sandbox.path(file)).unwrap();
        let arguments = Vec::from_iter(command.split(' ').chain([file]));

        let refusal = error(&sandbox, &arguments, 2);
        assert!(
            refusal.contains("cannot be its output"),
            "{command}: {refusal}"
        );
        assert!(fs::read(sandbox.path(file)).unwrap() == before, "{command}");
    }
}

#[test]
fn a_picture_that_was_rendered_into_the_project_is_rendered_again_until_somebody_edits_it() {
    let sandbox = with_a_scene();
    let render = [
        "render",
        "project",
        "--size=8x8",
        "--frames=1",
        "-o",
        "project/shot.png",
    ];

    sandbox.json(&render);
    sandbox.json(&render);

    sandbox.write("shot.png", noise_png(8, 3));
    assert!(error(&sandbox, &render, 2).contains("cannot be its output"));
}
