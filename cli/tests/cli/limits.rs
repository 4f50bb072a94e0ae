//! Sources that are not what their names say, or that would fill the memory, fail alone.

use std::process::Command;

use serde_json::Value;

use crate::sandbox::{Sandbox, messages, names, noise_png};

#[test]
fn a_git_lfs_pointer_is_named_as_one_for_every_kind_of_source() {
    let sandbox = Sandbox::new();
    let digest = "5e".repeat(32);
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{digest}\nsize 7\n");

    let kinds = "glb gltf png dds wav ogg mp3 flac hlsl frag material scene graph onnx";
    for extension in kinds.split(' ') {
        sandbox.write(&format!("a.{extension}"), &pointer);
    }
    sandbox.write("common.hlsli", &pointer);
    sandbox.write("lit.frag", "#include \"common.hlsli\"\nvoid main() {}");

    let errors = messages(&sandbox.build_failing(), "errors");
    assert_eq!(errors.lines().count(), kinds.split(' ').count() + 1);
    assert!(
        errors.lines().all(|it| it.contains("git lfs pull")),
        "{errors}"
    );
}

#[test]
fn a_text_of_millions_of_empty_things_fails_alone_in_two_gigabytes() {
    let sandbox = Sandbox::new();
    let gltf = |list: &str, item: &str, count| {
        let items = vec![item; count].join(",");
        format!(r#"{{"asset": {{"version": "2.0", "generator": "\"{{"}}, "{list}": [{items}]}}"#)
    };
    let tables = "{a=1},".repeat(2_500_000);

    sandbox.write("good.png", noise_png(8, 1));
    sandbox.write("a.material", format!("layer = [{tables}]"));
    sandbox.write("b.gltf", gltf("nodes", "{}", 5_000_000));
    sandbox.write("c.gltf", gltf("meshes", "{}", 200_000));
    sandbox.write("d/.alcedoignore", "*a?[bc]\n".repeat(1_000_000));

    let script = "ulimit -d 2000000; exec \"$0\" build project --store store --jobs 2 --json";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_alcedo")]);
    let output = shell.current_dir(sandbox.path("")).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();

    assert_eq!(names(&report), ["good.png"]);
    let errors = messages(&report, "errors");
    let causes = ["262144 tables", "5000002 objects", "200000 meshes", "1 MiB"];
    assert!(
        errors
            .lines()
            .zip(causes)
            .all(|(line, cause)| line.contains(cause)),
        "{errors}"
    );
    assert_eq!(errors.lines().count(), causes.len());
}
