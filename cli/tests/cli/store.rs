use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use alcedo_cas::{Cas, LocalStore, Pack, Space};
use alcedo_runtime::Snapshot;
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, digest_of, names, noise_png, tool};

/// Two textures and a shader.
pub(crate) fn small_project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", noise_png(64, 1));
    sandbox.write("b é.png", noise_png(64, 2));
    sandbox.write("lit.hlsl", crate::shaders::LIT);

    sandbox
}

pub(crate) fn root(report: &Value) -> &str {
    report["root"].as_str().unwrap()
}

#[test]
fn a_second_build_and_a_copy_elsewhere_run_nothing_and_write_nothing_into_the_folder() {
    let sandbox = Sandbox::new();
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/kingfisher");
    sandbox.copy_in(&sample);

    let first = sandbox.build();
    tool(
        Command::new("diff")
            .arg("-r")
            .args([sample, sandbox.project()]),
    );
    tool(
        Command::new("cp")
            .arg("-R")
            .args([sandbox.project(), sandbox.path("copy")]),
    );

    for path in ["project", "copy"] {
        let again = sandbox.json(&["build", path]);
        assert_eq!(
            (&again["built"], &again["cached"]),
            (&json!(0), &first["built"])
        );
        assert_eq!(
            (&again["root"], &again["assets"]),
            (&first["root"], &first["assets"])
        );
    }
}

#[test]
fn sha256sum_agrees_with_a_digest() {
    let sandbox = small_project();
    sandbox.write("large.png", noise_png(512, 3));
    let report = sandbox.build();
    let sum = |file: &Path| tool(Command::new("sha256sum").arg(file))[..64].to_owned();

    assert_eq!(
        sum(&sandbox.export(&report, "a.png", "a.bin")),
        digest_of(&report, "a.png")
    );

    let source = sandbox.project().join("large.png");
    sandbox.json(&["export", &sum(&source), "-o", "large.bin"]);
    assert!(fs::read(sandbox.path("large.bin")).unwrap() == fs::read(source).unwrap());
}

#[test]
fn kill_9_at_any_point_leaves_a_sound_store_and_the_next_build_completes() {
    let sandbox = small_project();
    for seed in 10..16 {
        sandbox.write(&format!("{seed}.png"), noise_png(320, seed));
    }

    let start = Instant::now();
    let expected = sandbox.json(&["build", "project", "--quality", "draft", "--store", "other"]);
    let whole = start.elapsed();

    for step in 0..12 {
        let _ = fs::remove_dir_all(sandbox.store());
        let mut command = sandbox.command(&["build", "project", "--quality", "draft"]);
        let mut build = command.stdout(Stdio::null()).spawn().unwrap();

        std::thread::sleep(whole.mul_f64((f64::from(step) * 0.618).fract()));
        build.kill().unwrap();
        build.wait().unwrap();

        assert_eq!(sandbox.json(&["verify"])["problems"], json!([]));
        assert_eq!(
            sandbox.json(&["build", "project", "--quality", "draft"])["root"],
            expected["root"]
        );
    }
}

/// Flips a bit of an object. If `quietly`, its size and time stay as they were, as with bit rot.
pub(crate) fn corrupt(store: &Path, digest: &str, quietly: bool) {
    let file = LocalStore::open(store)
        .unwrap()
        .path(Space::Blobs.key(digest.parse().unwrap()));
    let modified = fs::metadata(&file).unwrap().modified().unwrap();

    let mut bytes = fs::read(&file).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&file, bytes).unwrap();

    if quietly {
        fs::File::options()
            .write(true)
            .open(&file)
            .unwrap()
            .set_modified(modified)
            .unwrap();
    }
}

#[test]
fn a_corrupted_blob_is_never_served_and_is_built_again() {
    let sandbox = small_project();
    let first = sandbox.build();
    let texture = digest_of(&first, "a.png");
    let pixels = sandbox.json(&["ls", texture])["links"][0]["digest"].clone();
    let pixels = pixels.as_str().unwrap();

    let finders: [&[&str]; 3] = [&[], &["verify"], &["export", texture, "-o", "a.dds"]];
    for finder in finders {
        corrupt(&sandbox.store(), pixels, !finder.is_empty());
        if !finder.is_empty() {
            assert!(
                sandbox
                    .json_with_status(finder, 1)
                    .to_string()
                    .contains(pixels)
            );
        }

        let again = sandbox.build();
        assert_eq!(
            (&again["built"], &again["root"]),
            (&json!(1), &first["root"])
        );
        assert_eq!(sandbox.json(&["verify"])["ok"], true);
    }
    assert!(!sandbox.path("a.dds").exists());
}

#[test]
fn ls_diff_and_explain_tell_of_an_edit() {
    let sandbox = small_project();
    let old = sandbox.build();
    sandbox.write("a.png", noise_png(64, 9));
    fs::rename(
        sandbox.project().join("b é.png"),
        sandbox.project().join("c.png"),
    )
    .unwrap();
    let new = sandbox.build();

    for name in [root(&new), &root(&new)[..12], "project"] {
        assert_eq!(sandbox.json(&["ls", name])["assets"], new["assets"]);
    }
    assert_eq!(sandbox.json(&["ls"])["channels"][0]["root"], new["root"]);

    let diff = sandbox.json(&["diff", root(&old), root(&new)]);
    let changes = diff["changes"].as_array().unwrap().iter();
    let changes = Vec::from_iter(changes.map(|it| json!([it["name"], it["change"]])));
    assert_eq!(
        json!(changes),
        json!([
            ["a.png", "changed"],
            ["b é.png", "removed"],
            ["c.png", "added"]
        ])
    );

    let said = tool(&mut sandbox.command(&["explain", "a.png"]));
    assert!(
        said.contains("because its bytes changed") && said.contains("ran 1 texture"),
        "{said}"
    );
}

#[test]
fn a_proof_holds_without_a_store_and_for_its_own_root_alone() {
    let sandbox = small_project();
    let old = sandbox.build();
    sandbox.json(&["prove", root(&old), "a.png", "-o", "proof.json"]);
    sandbox.json_with_status(&["prove", root(&old), "nothing.png"], 1);

    sandbox.write("b é.png", noise_png(64, 9));
    let new = sandbox.build();
    fs::remove_dir_all(sandbox.store()).unwrap();

    let checked = sandbox.json(&["prove", root(&old), "--check", "proof.json"]);
    assert_eq!(checked["asset"]["digest"], digest_of(&old, "a.png"));
    sandbox.json_with_status(&["prove", root(&new), "--check", "proof.json"], 1);
}

#[test]
fn a_pack_and_its_patch_open_in_the_runtime_with_no_store() {
    let sandbox = small_project();
    let whole = sandbox.json(&["pack", "project", "-o", "game.pack"]);

    sandbox.write("a.png", noise_png(64, 9));
    fs::remove_dir_all(sandbox.store()).unwrap();
    let patch = sandbox.json(&["pack", "project", "--base", "game.pack", "-o", "patch.pack"]);
    assert!(patch["bytes"].as_u64().unwrap() * 10 < whole["bytes"].as_u64().unwrap());
    assert_eq!(
        sandbox.json(&["diff", "game.pack", "project"])["changes"][0]["name"],
        "a.png"
    );
    fs::remove_dir_all(sandbox.store()).unwrap();

    let cas: Cas = Pack::open(&["game.pack", "patch.pack"].map(|it| sandbox.path(it))).unwrap();
    let snapshot = Snapshot::of_channel(&cas, &Pack::project_channel()).unwrap();
    assert_eq!(snapshot.root().to_string(), root(&patch));
    assert!(
        cas.verify_node(snapshot.root())
            .unwrap()
            .problems
            .is_empty()
    );

    let shaders = Snapshot::of_channel(&cas, &Pack::renderer_channel()).unwrap();
    assert!(!shaders.entries().unwrap().is_empty());
}

#[test]
fn a_bad_source_fails_alone_and_a_channel_keeps_its_last_good_version() {
    let sandbox = small_project();
    let good = sandbox.json(&["build", "project", "--channel", "main"]);
    sandbox.write("a.png", &noise_png(64, 1)[..100]);

    let kept = sandbox.json_with_status(&["build", "project", "--channel", "main"], 1);
    assert_eq!(
        (&kept["assets"], &kept["errors"][0]["source"]),
        (&good["assets"], &json!("a.png"))
    );
    let listed = sandbox.json(&["ls", "main"]);
    assert_eq!([&listed["errors"], &listed["stale"]], [1, 1]);

    let lacking = sandbox.build_failing();
    assert_eq!(names(&lacking), names(&good)[1..]);
    for (root, cause) in [
        ("project", "has errors"),
        ("main", "holds the last good assets of 1"),
        (root(&lacking), "whose assets it lacks"),
    ] {
        let refusal = sandbox.json_with_status(&["pack", root, "-o", "game.pack"], 1);
        assert!(refusal["error"].to_string().contains(cause), "{refusal}");
    }
}

#[test]
fn wrong_usage_exits_with_2_and_names_cannot_drive_the_terminal() {
    let sandbox = small_project();
    let report = sandbox.build();
    let wrong: [&[&str]; 8] = [
        &["build", "project", "--channel", "pins/v1"],
        &["serve", "--listen", "192.0.2.1:0"],
        &["build", "nowhere"],
        &["build", "project", "--jobs", "0"],
        &["build", "project", "--channel", "../x"],
        &["build", "project", "--quality", "best"],
        &["export", digest_of(&report, "a.png"), "-o", "a.spv"],
        &["ls", "nonsense"],
    ];
    for arguments in wrong {
        assert_eq!(
            sandbox.run(arguments).status.code(),
            Some(2),
            "{arguments:?}"
        );
    }

    sandbox.write("\x1b[2J.png", "not a picture");
    let said = sandbox.run(&["build", "project"]).stderr;
    assert!(!said.contains(&0x1b) && String::from_utf8(said).unwrap().contains("[2J.png"));

    sandbox.write("x\nforged.png", noise_png(4, 1));
    sandbox.write("y\nforged.png", "not a picture");
    sandbox.write("z.material", "normal = \"z\\nforged.png\"");
    for command in [
        &["build", "project"][..],
        &["ls", "project"],
        &["diff", root(&report), "project"],
        &["explain", "x\nforged.png"],
        &["ls", "no\nforged"],
    ] {
        let output = sandbox.run(command);
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            said.contains("forged") && !said.contains("\nforged"),
            "{said}"
        );
    }
}
