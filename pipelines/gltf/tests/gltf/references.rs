use serde_json::json;

use crate::file::{File, TRIANGLE, png};
use crate::{Built, engine};

fn with_image(uri: &str) -> Vec<u8> {
    let mut file = File::new();
    let texture = file.texture(json!({"uri": uri}));
    file.add("materials", json!({"normalTexture": texture}));

    file.glb()
}

#[test]
fn a_uri_is_found_whether_or_not_it_is_escaped() {
    for (uri, name) in [
        ("old%20wood.png", "old wood.png"),
        ("old wood.png", "old wood.png"),
        ("100%.png", "100%.png"),
        ("50%25.png", "50%.png"),
        ("50%25.png", "50%25.png"),
        ("%C3%A9.png", "é.png"),
        ("./a+b.png", "a+b.png"),
    ] {
        let built = Built::of(&[("a.glb", with_image(uri)), (name, png([1; 4]))]);

        assert_eq!(built.names("texture"), [name]);
        assert_eq!(built.report.warnings, []);
    }
}

#[test]
fn a_reference_in_the_wrong_case_or_with_backslashes_builds_with_a_warning() {
    for uri in ["Maps/Wood.PNG", "maps\\wood.png"] {
        let built = Built::of(&[("a.glb", with_image(uri)), ("maps/wood.png", png([1; 4]))]);

        assert!(built.report.warnings[0].message.contains("maps/wood.png"));
    }
}

#[test]
fn a_reference_that_two_files_match_is_an_error() {
    let files = [
        ("a.glb", with_image("WOOD.png")),
        ("Wood.png", png([1; 4])),
        ("wood.png", png([2; 4])),
    ];
    let message = Built::with(&engine(), &files)
        .report
        .errors
        .remove(0)
        .message;

    assert!(
        message.contains("Wood.png") && message.contains("wood.png"),
        "{message}"
    );
}

#[test]
fn a_missing_or_broken_file_is_named() {
    let file = File::with(&TRIANGLE);
    let error = |files: &[_]| Built::with(&engine(), files).report.errors[0].to_string();

    assert_eq!(
        error(&[("a.gltf", file.text("my%20data.bin"))]),
        "a.gltf: cannot find `my data.bin`"
    );
    assert_eq!(
        error(&[("a.gltf", file.text("a.bin")), ("a.bin", vec![0; 5])]),
        "a.gltf: a.bin is cut short: it has 5 bytes of 36"
    );

    let pointer = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 36\n".to_vec();
    assert_eq!(
        error(&[("a.gltf", file.text("a.bin")), ("a.bin", pointer.clone())]),
        "a.bin: this is a Git LFS pointer and not the file itself; run `git lfs pull` (needed by a.gltf)"
    );
    assert_eq!(
        error(&[("a.glb", pointer)]),
        "a.glb: this is a Git LFS pointer and not the file itself; run `git lfs pull`"
    );
    assert_eq!(
        error(&[("a.glb", with_image("b.png")), ("b.png", Vec::new())]),
        "b.png: the file is empty (needed by a.glb)"
    );
}
