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
