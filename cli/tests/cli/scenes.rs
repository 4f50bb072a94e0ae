use alcedo_cas::Cas;
use alcedo_formats::scene::{FlatScene, Scene};
use glam::{Mat4, Vec3};
use serde_json::Value;

use crate::materials::{load, write_panel};
use crate::sandbox::{Sandbox, digest_of, messages};

const HALL: &str = r#"
sky = { color = [0, 0, 1], intensity = 0.5 }
camera = { position = [0, 0, 10], look_at = [0, 0, 0], fov = 45 }

[[light]]
kind = "spot"
position = [3, 4, 0]
look_at = [0, 0, 0]
intensity = 0

[[place]]
file = "rooms/room.scene"
position = [2, 0, 0]
rotation = [0, 0, 90]

[[place]]
file = "panel.gltf"
position = [-2, 0, 0]
"#;

fn hall() -> Sandbox {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "panel");
    sandbox.write("hall.scene", HALL);
    sandbox.write(
        "rooms/room.scene",
        "place = [{ file = '../panel.gltf', position = [2, 0, 0], scale = 0.5 }]",
    );

    sandbox
}

fn flatten(sandbox: &Sandbox, report: &Value) -> FlatScene {
    let cas = Cas::open(sandbox.store()).unwrap();
    let scene: Scene = load(sandbox, report, "hall.scene");

    scene
        .flatten(|digest| cas.get_node::<Scene>(digest))
        .unwrap()
}

#[test]
fn nested_places_compose_and_lights_point_where_they_look() {
    let sandbox = hall();
    let flat = flatten(&sandbox, &sandbox.build());

    // (1, 0, 0) is halved, moved to (2.5, 0, 0), turned to (0, 2.5, 0), and moved again.
    let at =
        |draw: usize| Mat4::from_cols_array_2d(&flat.draws[draw].world).transform_point3(Vec3::X);
    assert!(at(0).abs_diff_eq(Vec3::new(2.0, 2.5, 0.0), 1e-5));
    assert!(at(1).abs_diff_eq(Vec3::NEG_X, 1e-5));

    let beam = Mat4::from_cols_array_2d(&flat.lights[0].world).transform_vector3(Vec3::NEG_Z);
    assert!(beam.abs_diff_eq(Vec3::new(-0.6, -0.8, 0.0), 1e-5));
}

#[test]
fn moving_something_runs_one_action_and_an_edited_material_reaches_the_level() {
    let sandbox = hall();
    sandbox.build();

    sandbox.write("hall.scene", HALL.replace("[-2,", "[-3,"));
    assert_eq!(sandbox.build()["built"], 1);

    sandbox.write("Shade.material", "layer = [{ kind = 'diffuse' }]");
    let report = sandbox.build();
    for draw in flatten(&sandbox, &report).draws {
        assert_eq!(
            draw.materials[0].to_string(),
            digest_of(&report, "Shade.material")
        );
    }
}

#[test]
fn a_level_is_what_render_draws_with_its_camera_sky_and_materials() {
    let sandbox = hall();
    sandbox.write(
        "Shade.material",
        "emissive = [2, 0, 0]\nlayer = [{ kind = 'conductor', color = 0 }]",
    );
    let facts = sandbox.json(&[
        "render", "project", "-o", "a.exr", "--size", "64x64", "--frames", "1",
    ]);
    assert_eq!(facts["scene"], "hall.scene");

    // Ten metres away, 45 degrees span 8.28 m, so a metre is 7.7 pixels.
    let picture = image::open(sandbox.path("a.exr")).unwrap().into_rgb32f();
    let seen = |x, y| Vec3::from(picture.get_pixel(x, y).0);
    assert!(
        seen(32, 32).abs_diff_eq(Vec3::new(0.0, 0.0, 0.5), 0.02),
        "{}",
        seen(32, 32)
    );
    assert_eq!(
        [(16, 32), (47, 16), (47, 32)].map(|(x, y)| seen(x, y).x > 1.9),
        [true, true, false]
    );
}

#[test]
fn a_mistake_is_given_its_file_and_line() {
    let sandbox = hall();
    let cases = [
        (
            "rotation",
            "rotaton",
            "hall.scene:14:1: unknown key `rotaton`; did you mean `rotation`?",
        ),
        (
            "\"spot\"",
            "\"sopt\"",
            "hall.scene:6:8: unknown value `sopt`; did you mean `spot`?",
        ),
        ("[3, 4", "[3, nan", "hall.scene:7:12: NaN is not between"),
        ("fov = 45", "fov = 450", "hall.scene:3:10: `fov` must be"),
        (
            "panel.gltf",
            "gone.gltf",
            "hall.scene:16:1: cannot find `gone.gltf`",
        ),
        (
            "panel.gltf",
            "hall.scene",
            "hall.scene:16:1: scenes place each other in a circle",
        ),
    ];

    for (right, wrong, expected) in cases {
        sandbox.write("hall.scene", HALL.replace(right, wrong));
        let errors = messages(&sandbox.build_failing(), "errors");

        assert!(errors.starts_with(expected), "{errors}");
    }
}

#[test]
fn scenes_nest_32_deep_whichever_is_placed_first() {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "panel");
    let place = |n: u32| format!("[[place]]\nfile = '{n}.scene'\n");

    sandbox.write("1.scene", "place = [{ file = 'panel.gltf' }]");
    for depth in 2..=32 {
        sandbox.write(&format!("{depth}.scene"), place(depth - 1));
    }
    sandbox.write("all.scene", String::from_iter((1..=31).map(place)));
    sandbox.build();

    sandbox.write("all.scene", String::from_iter((1..=32).map(place)));
    for built in ["project", "project/all.scene"] {
        let errors = messages(&sandbox.json_with_status(&["build", built], 1), "errors");
        assert!(errors.contains("nested over 32 deep"), "{errors}");
    }
}

#[test]
fn a_scene_plans_none_of_what_it_places_again() {
    let sandbox = hall();
    sandbox.build();

    let plans = sandbox.json(&["explain", "hall.scene"]);
    let actions = plans["builds"][0]["plans"][0]["actions"]
        .as_array()
        .unwrap();
    let mut names = Vec::from_iter(actions.iter().map(|it| it["name"].as_str().unwrap()));
    names.sort_unstable();

    assert_eq!(names, ["reuse", "reuse", "scene link", "scene measure"]);
}

#[test]
fn after_any_edit_of_what_scenes_place_a_build_equals_a_cold_one() {
    let sandbox = hall();
    sandbox.write("a.scene", "place = [{ file = 'hall.scene' }]");
    let shade = |color| format!("layer = [{{ kind = 'diffuse', color = {color} }}]");
    let room = |file| format!("place = [{{ file = '../{file}' }}]");

    let edits = [
        ("Shade.material", shade(0.1)),
        ("Shade.material", shade(0.2)),
        ("Shade.material", "nonsense".to_owned()),
        ("Shade.material", shade(0.3)),
        ("rooms/room.scene", room("a.scene")),
        ("rooms/room.scene", room("panel.gltf")),
        (".alcedoignore", "panel.gltf".to_owned()),
        ("Shade.material", shade(0.4)),
        (".alcedoignore", String::new()),
        ("Shade.material", shade(0.5)),
    ];

    let watch = sandbox.spawn(&["watch", "project", "--json", "--store", "watched"]);
    watch.next_json();
    for (step, (file, text)) in edits.iter().enumerate() {
        sandbox.write(file, text);

        let build = |store: &str| {
            let output = sandbox.run(&["build", "project", "--json", "--store", store]);
            serde_json::from_slice::<Value>(&output.stdout).unwrap()
        };
        let (warm, cold) = (build("store"), build(&format!("cold-{step}")));
        assert_eq!(warm["root"], cold["root"], "step {step}");
        assert_eq!(warm["errors"], cold["errors"], "step {step}");

        // A watch keeps the last good version of what fails.
        watch.json_until(|report| match messages(&cold, "errors").as_str() {
            "" => report["root"] == cold["root"],
            errors => messages(report, "errors") == errors,
        });
    }
}

#[test]
fn each_face_of_a_cube_sky_reads_from_inside_as_it_was_painted() {
    // Red rises to the right of each face, green rises downwards, and blue is the face's number.
    let texel = |at: u32| [at % 16 * 17, at / 16 % 16 * 17, at / 256 * 51, 255].map(|it| it as u8);
    let mut header = [0; 36];
    header[..7].copy_from_slice(&[124, 0x1007, 16, 16, 0, 0, 1]);
    header[18..21].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DX10")]);
    header[26..].copy_from_slice(&[0x1008, 0xFE00, 0, 0, 0, 29, 3, 4, 1, 0]);

    let sandbox = Sandbox::new();
    let header = b"DDS "
        .iter()
        .copied()
        .chain(header.into_iter().flat_map(u32::to_le_bytes));
    sandbox.write(
        "sky.dds",
        Vec::from_iter(header.chain((0..6 * 256).flat_map(texel))),
    );
    sandbox.write("sky.scene", "sky.texture = 'sky.dds'\ncamera.fov = 80");

    // The file's +Z is ahead, and its top and bottom are what one sees by tilting from there.
    let sights = ["1,0,0", "-1,0,0", "0,99,-1", "0,-99,-1", "0,0,-1", "0,0,1"];
    for (face, sight) in sights.into_iter().enumerate() {
        let aim = format!("--look-at={sight}");
        let flags = [
            "-o",
            "a.exr",
            "--size=16x16",
            "--frames=1",
            "--camera=0,0,0",
            &aim,
        ];
        sandbox.json(&[&["render", "project"], &flags[..]].concat());

        let picture = image::open(sandbox.path("a.exr")).unwrap().into_rgb32f();
        let seen = |x, y| Vec3::from(picture.get_pixel(x, y).0);
        let linear = ((face as f32 / 5.0 + 0.055) / 1.055).powf(2.4);

        assert!(seen(12, 8).x > seen(3, 8).x + 0.3, "face {face}");
        assert!(seen(8, 12).y > seen(8, 3).y + 0.3, "face {face}");
        assert!((seen(8, 8).z - linear).abs() < 0.04, "face {face}");
    }
}

#[test]
fn the_outermost_sky_and_camera_count_whichever_is_placed_first() {
    let sandbox = Sandbox::new();
    let view = |n| format!("sky.color = [{n}, 0, 0]\ncamera.position = [{n}, 0, 0]");
    sandbox.write(
        "hall.scene",
        "place = [{ file = 'wing.scene' }, { file = 'near.scene' }]",
    );
    sandbox.write("wing.scene", "place = [{ file = 'far.scene' }]");
    sandbox.write("near.scene", view(1));
    sandbox.write("far.scene", view(2));

    let flat = flatten(&sandbox, &sandbox.build());
    assert_eq!(
        (flat.sky.unwrap().color[0], flat.cameras[0].world[3][0]),
        (1.0, 1.0)
    );
}
