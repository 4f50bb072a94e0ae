use alcedo_cas::Digest;
use serde_json::json;

use crate::file::{File, TRIANGLE, png};
use crate::{Built, engine};

/// One mesh of each size.
fn shelf(sizes: &[f32]) -> File {
    let mut file = File::new();
    for size in sizes {
        file.add_mesh(&TRIANGLE.map(|corner| corner.map(|value| value * size)));
    }

    file
}

fn changed<'a>(before: &Built, after: &'a Built) -> Vec<&'a str> {
    let assets = after.report.assets.iter();

    assets
        .filter(|asset| !before.report.assets.contains(asset))
        .map(|asset| asset.name.as_str())
        .collect()
}

#[test]
fn one_mesh_edited_in_a_glb_of_200_runs_one_mesh_action() {
    let (engine, mut sizes) = (engine(), Vec::from_iter((1..=200).map(|size| size as f32)));
    let before = Built::with(&engine, &[("a.glb", shelf(&sizes).glb())]);

    sizes[77] = 0.5;
    let after = Built::with(&engine, &[("a.glb", shelf(&sizes).glb())]);

    // The outline, the split, the mesh and the scene.
    assert_eq!(after.report.built, 4);
    assert_eq!(changed(&before, &after), ["a.glb", "a.glb#mesh/77"]);
}

#[test]
fn a_change_to_the_bin_alone_rebuilds_the_meshes_that_changed() {
    let engine = engine();
    let files = |file: File| [("a.gltf", file.text("a.bin")), ("a.bin", file.binary)];

    let before = Built::with(&engine, &files(shelf(&[1.0, 2.0, 3.0])));
    let after = Built::with(&engine, &files(shelf(&[1.0, 9.0, 3.0])));

    // The split, the mesh and the scene.
    assert_eq!(after.report.built, 3);
    assert_eq!(changed(&before, &after), ["a.gltf", "a.gltf#mesh/1"]);
}

#[test]
fn a_changed_texture_runs_no_mesh_action_and_no_other_texture() {
    let mut file = File::with(&TRIANGLE);
    for name in ["one", "two"] {
        let texture = file.texture(json!({"uri": format!("{name}.png")}));
        file.add(
            "materials",
            json!({"name": name, "emissiveTexture": texture}),
        );
    }
    file.primitive()["material"] = 0.into();

    let engine = engine();
    let files = |red| {
        [
            ("a.glb", file.glb()),
            ("one.png", png([red, 0, 0, 255])),
            ("two.png", png([255; 4])),
        ]
    };
    let before = Built::with(&engine, &files(1));
    let after = Built::with(&engine, &files(2));

    assert_eq!(after.report.built, 3);
    assert_eq!(
        changed(&before, &after),
        ["a.glb", "a.glb#material/one", "one.png"]
    );
}

#[test]
fn a_renamed_file_runs_nothing() {
    let (engine, file) = (engine(), shelf(&[1.0]).glb());
    let before = Built::with(&engine, &[("a.glb", file.clone())]);
    let after = Built::with(&engine, &[("props/b.glb", file)]);

    assert_eq!(after.report.built, 0);
    assert_eq!(after.digest("props/b.glb"), before.digest("a.glb"));
}

#[test]
fn names_are_distinct_and_survive_a_new_part() {
    let build = |meshes: &[(Option<&str>, f32)]| {
        let mut file = shelf(&Vec::from_iter(meshes.iter().map(|mesh| mesh.1)));
        for (index, (name, _)) in meshes.iter().enumerate() {
            file.json["meshes"][index]["name"] = json!(name);
        }

        file.build()
    };

    let labels = [
        Some("Leg"),
        None,
        Some("Leg"),
        Some("Leg~2"),
        Some("0"),
        Some("a/b#c"),
    ];
    let mut meshes: Vec<_> = labels
        .into_iter()
        .zip([1.0, 2.0, 3.0, 4.0, 5.0, 6.0])
        .collect();
    let before = build(&meshes);

    let names =
        ["0", "1", "Leg", "Leg~2", "Leg~3", "a_b_c"].map(|name| format!("a.glb#mesh/{name}"));
    assert_eq!(before.names("mesh"), names);

    meshes.insert(0, (Some("Top"), 7.0));
    let digests =
        |built: &Built| -> Vec<Digest> { names.iter().map(|name| built.digest(name)).collect() };
    assert_eq!(digests(&build(&meshes)), digests(&before));
}
