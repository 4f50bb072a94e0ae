use alcedo_formats::scene::{Camera, LightKind, Scene};
use serde_json::json;

use crate::assert_close;
use crate::file::{File, TRIANGLE};

/// Two copies of a triangle, a camera and a light, under a sheared parent.
pub(crate) fn furnished() -> File {
    let mut file = File::with(&TRIANGLE);
    let copies = json!({"attributes": {"TRANSLATION": file.floats(&[[0.0; 3], [0.0, 2.0, 0.0]])}});

    file.json["nodes"] = json!([
        {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": copies}},
        {"camera": 0, "extensions": {"KHR_lights_punctual": {"light": 0}}},
        {"children": [0, 1], "matrix": [1, 0, 0, 0, 0.5, 1, 0, 0, 0, 0, 1, 0, 0, 0, 7, 1]},
    ]);
    file.json["cameras"] =
        json!([{"type": "perspective", "perspective": {"yfov": 0.5, "znear": 0.25}}]);
    file.json["extensions"]["KHR_lights_punctual"]["lights"] =
        json!([{"type": "spot", "intensity": 30, "spot": {"outerConeAngle": 0.5}}]);

    file
}

#[test]
fn instances_cameras_and_lights_survive_a_build_and_an_export() {
    let first = furnished().build();

    for built in [first.exported(), first] {
        let flat = built.flat("a.glb");
        assert_eq!(flat.draws.len(), 2);
        assert_close(&flat.draws[1].world[3], &[1.0, 2.0, 7.0, 1.0], 1e-6);

        let camera = Camera::Perspective {
            vertical_fov: 0.5,
            aspect: None,
            near: 0.25,
            far: None,
        };
        assert_eq!(flat.cameras[0].item, camera);

        let spot = LightKind::Spot {
            inner_angle: 0.0,
            outer_angle: 0.5,
        };
        assert_eq!(
            (flat.lights[0].item.kind, flat.lights[0].item.intensity),
            (spot, 30.0)
        );
    }
}

#[test]
fn the_default_scene_has_the_name_of_the_file() {
    let mut file = File::with(&TRIANGLE);
    file.json["scenes"] = json!([{"name": "Empty"}, {"name": "Main", "nodes": [0]}]);
    file.json["scene"] = 1.into();

    let built = file.build();
    assert_eq!(built.names("scene"), ["a.glb", "a.glb#scene/Empty"]);
    assert_eq!(built.flat("a.glb").draws.len(), 1);
    assert_eq!(built.flat("a.glb#scene/Empty").draws.len(), 0);
}

#[test]
fn a_variant_replaces_a_material() {
    let mut file = File::with(&TRIANGLE);
    file.json["materials"] = json!([{"name": "Gold", "doubleSided": true}]);
    file.json["extensions"]["KHR_materials_variants"]["variants"] = json!([{"name": "Deluxe"}]);
    file.primitive()["extensions"]["KHR_materials_variants"]["mappings"] =
        json!([{"material": 0, "variants": [0]}]);

    let built = file.build();
    let scene: Scene = built.get("a.glb");
    let load = |placed| built.cas.get_node::<Scene>(placed);
    let flat = scene
        .flatten_posed(load, |_, pose| pose.variant = Some(0))
        .unwrap();

    assert_eq!(scene.variants, ["Deluxe"]);
    assert_eq!(
        flat.draws[0].materials,
        [built.digest("a.glb#material/Gold")]
    );
}

#[test]
fn a_very_deep_hierarchy_builds() {
    let mut file = File::with(&TRIANGLE);
    for child in 0..20_000 {
        file.add(
            "nodes",
            json!({"children": [child], "translation": [1, 0, 0]}),
        );
    }

    assert_eq!(file.build().flat("a.glb").draws[0].world[3][0], 20_000.0);
}
