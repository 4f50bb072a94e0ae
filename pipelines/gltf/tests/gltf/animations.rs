use alcedo_formats::animation::{Animation, Clip};
use alcedo_formats::scene::Scene;
use alcedo_formats::skeleton::Skeleton;
use glam::{Mat4, Quat, Vec3};
use serde_json::json;

use crate::file::{File, TRIANGLE, U8};
use crate::{Built, assert_close};

const ERROR: f32 = 1e-4;

/// Animates one node, with a key every tenth of a second.
fn animate<const N: usize>(
    file: &mut File,
    node: usize,
    path: &str,
    curve: &str,
    values: &[[f32; N]],
) {
    let keys = values.len() / if curve == "CUBICSPLINE" { 3 } else { 1 };
    let times: Vec<_> = (0..keys).map(|key| [key as f32 / 10.0]).collect();

    let sampler = json!({"input": file.floats(&times), "output": file.floats(values), "interpolation": curve});
    let channel = json!({"sampler": 0, "target": {"node": node, "path": path}});
    file.add(
        "animations",
        json!({"samplers": [sampler], "channels": [channel]}),
    );
}

fn clip(built: &Built) -> Clip {
    let animation: Animation = built.get("a.glb#animation/0");

    animation
        .decode(&built.cas.get(animation.blob).unwrap())
        .unwrap()
}

/// Checks a track at many times against `expected`, which gets a key and the share of the way to
/// the next. Returns the number of keys that were kept.
fn check<const N: usize>(
    path: &str,
    curve: &str,
    values: &[[f32; N]],
    keys: usize,
    expected: impl Fn(usize, f32) -> [f32; N],
) -> usize {
    let mut file = File::with(&TRIANGLE);
    animate(&mut file, 0, path, curve, values);
    let clip = clip(&file.build());

    for key in 0..keys - 1 {
        for share in [0.01, 0.3, 0.5, 0.99] {
            let mut value = [0.0; N];
            clip.tracks()[0].sample((key as f32 + share) / 10.0, &mut value);
            assert_close(&value, &expected(key, share), ERROR + 1e-5);
        }
    }

    clip.tracks()[0].times.len()
}

#[test]
fn linear_keys_are_reduced_within_the_error() {
    let point = |key: u32| {
        [
            key as f32 / 100.0,
            (key as f32 / 300.0).sin(),
            key.min(40) as f32 / 50.0,
        ]
    };
    let values: Vec<_> = (0..600).map(point).collect();

    let kept = check("translation", "LINEAR", &values, 600, |key, share| {
        Vec3::from(values[key])
            .lerp(values[key + 1].into(), share)
            .into()
    });
    assert!(kept < 120, "{kept}");
}

#[test]
fn several_turns_keep_their_direction() {
    let axis = Vec3::new(1.0, 2.0, 3.0).normalize();
    let turn = |key: f32| Quat::from_axis_angle(axis, 0.2 * key).to_array();
    let values: Vec<_> = (0..100).map(|key| turn(key as f32)).collect();

    let kept = check("rotation", "LINEAR", &values, 100, |key, share| {
        turn(key as f32 + share)
    });
    assert!(kept < 30, "{kept}");
}

#[test]
fn a_step_holds_until_the_next_key() {
    let values = [1.0, 1.0, 2.0, 2.0, 2.0, 1.0, 1.0].map(|size| [size; 3]);

    assert_eq!(check("scale", "STEP", &values, 7, |key, _| values[key]), 3);
}

#[test]
fn a_cubic_spline_follows_the_hermite_formula() {
    let values = [0.0, 1.0, 5.0, -3.0, 2.0, 4.0, 8.0, 0.0, 0.0].map(|value| [value; 3]);

    check("translation", "CUBICSPLINE", &values, 3, |key, t| {
        let [_, from, leaving, arriving, to] = std::array::from_fn(|i| values[3 * key + i][0]);
        let value = (2.0 * t.powi(3) - 3.0 * t * t + 1.0) * from
            + 0.1 * (t.powi(3) - 2.0 * t * t + t) * leaving
            + (-2.0 * t.powi(3) + 3.0 * t * t) * to
            + 0.1 * (t.powi(3) - t * t) * arriving;
        [value; 3]
    });
}

/// The keys of a cubic spline that follows `curve`, which takes seconds.
fn sampled<const N: usize>(keys: usize, curve: impl Fn(f64) -> [f64; N]) -> Vec<[f32; N]> {
    let key = |key: usize| {
        let time = key as f64 / 10.0;
        let [before, value, after] = [-1e-6, 0.0, 1e-6].map(|step| curve(time + step));
        let slope = std::array::from_fn(|i| ((after[i] - before[i]) / 2e-6) as f32);

        [slope, value.map(|value| value as f32), slope]
    };

    (0..keys).flat_map(key).collect()
}

#[test]
fn cubic_keys_are_reduced_within_the_error() {
    let curve = |time: f64| [time.sin(), (time / 10.0).powi(3), 1.0];
    let kept = check(
        "translation",
        "CUBICSPLINE",
        &sampled(100, curve),
        100,
        |key, share| curve((key as f64 + f64::from(share)) / 10.0).map(|value| value as f32),
    );
    assert!(kept < 45, "{kept}");

    let turn = |time: f64| [0.6 * time.sin(), 0.0, 0.8 * time.sin(), time.cos()];
    let kept = check(
        "rotation",
        "CUBICSPLINE",
        &sampled(100, turn),
        100,
        |key, share| turn((key as f64 + f64::from(share)) / 10.0).map(|value| value as f32),
    );
    assert!(kept < 50, "{kept}");
}

#[test]
fn a_bulge_between_equal_cubic_keys_is_kept() {
    let mut values = [[0.0; 3]; 3 * 9];
    values[3 * 4 + 2] = [1.0; 3];

    let kept = check("scale", "CUBICSPLINE", &values, 9, |key, t| match key {
        4 => [0.1 * (t.powi(3) - 2.0 * t * t + t); 3],
        _ => [0.0; 3],
    });
    assert_eq!(kept, 4);
}

#[test]
fn a_constant_track_keeps_one_key_and_its_duration() {
    let mut file = File::with(&TRIANGLE);
    animate(&mut file, 0, "scale", "LINEAR", &[[2.0; 3]; 21]);

    let built = file.build();
    assert_eq!(clip(&built).tracks()[0].times.len(), 1);
    assert_eq!(built.get::<Animation>("a.glb#animation/0").duration, 2.0);
}

/// A triangle between two joints. The second turns a quarter about Z, and is outside the scene.
pub(crate) fn skinned() -> File {
    let mut file = File::with(&TRIANGLE);
    file.attribute(
        "WEIGHTS_0",
        &[
            [1.0, 0.0, 0.0, 0.0],
            [0.25, 0.75, 0.0, 0.0],
            [0.0, 2.0, 0.0, 0.0],
        ],
    );
    file.primitive()["attributes"]["JOINTS_0"] = file.accessor(U8, &[[0_u8, 1, 99, 0]; 3]).into();

    file.json["nodes"] = json!([
        {"mesh": 0, "skin": 0, "translation": [50, 0, 0]},
        {"translation": [1, 0, 0]},
        {"children": [1], "translation": [0, 0, 2]},
    ]);
    file.json["scenes"] = json!([{"nodes": [0]}]);

    let binds = [Mat4::IDENTITY, Mat4::from_translation(Vec3::NEG_X)].map(|m| m.to_cols_array());
    file.json["skins"] = json!([{"joints": [2, 1], "inverseBindMatrices": file.floats(&binds)}]);

    let turns = [0.0, 90.0_f32].map(|angle| Quat::from_rotation_z(angle.to_radians()).to_array());
    animate(&mut file, 1, "rotation", "LINEAR", &turns);

    file
}

#[test]
fn skinning_follows_the_specification_before_and_after_an_export() {
    let first = skinned().build();

    for built in [first.exported(), first] {
        let (scene, clip): (Scene, _) = (built.get("a.glb"), clip(&built));
        let load = |placed| built.cas.get_node::<Scene>(placed);
        let flat = scene
            .flatten_posed(load, |_, pose| pose.apply(&clip, 0.05))
            .unwrap();

        let skin = flat.draws[0].skin.as_ref().unwrap();
        let skeleton: Skeleton = built.cas.get_node(skin.skeleton).unwrap();
        let matrices = skeleton.skin(&skin.joints);

        let geometry = built.geometry();
        let influences = &geometry.influences[0];
        let skinned = |vertex: usize| -> [f32; 3] {
            let pairs = influences.joints[vertex]
                .into_iter()
                .zip(influences.weights[vertex]);
            let moved = pairs.map(|(joint, weight)| {
                let matrix = Mat4::from_cols_array_2d(&matrices[usize::from(joint)]);
                matrix.transform_point3(geometry.positions[vertex].into()) * weight
            });
            moved.sum::<Vec3>().into()
        };

        // The last corner is at (-1, 1) from the joint, and an eighth of a turn takes that to (-√2, 0).
        let expected = [
            [0.0, 0.0, 2.0],
            [1.0, 0.0, 2.0],
            [1.0 - 2.0_f32.sqrt(), 0.0, 2.0],
        ];
        assert_close(
            [0, 1, 2].map(skinned).as_flattened(),
            expected.as_flattened(),
            ERROR,
        );
    }
}

#[test]
fn a_pointer_animates_morph_weights_and_any_other_is_a_warning() {
    let mut file = File::with(&TRIANGLE);
    let target = json!({"POSITION": file.floats(&TRIANGLE)});
    file.primitive()["targets"] = json!([target, target]);
    file.json["meshes"][0]["weights"] = json!([0.5, 0.25]);
    file.json["meshes"][0]["extras"] = json!({"targetNames": ["smile", "frown"]});

    animate(&mut file, 0, "weights", "LINEAR", &[[0.0, 1.0], [1.0, 0.0]]);
    let channel = |pointer| {
        let extensions = json!({"KHR_animation_pointer": {"pointer": pointer}});
        json!({"sampler": 0, "target": {"path": "pointer", "extensions": extensions}})
    };
    file.json["animations"][0]["channels"] = json!([
        channel("/nodes/0/weights"),
        channel("/materials/0/alphaCutoff")
    ]);

    let built = file.build();
    assert_eq!(built.mesh().morph_names, ["smile", "frown"]);
    assert_eq!(built.flat("a.glb").draws[0].morph_weights, [0.5, 0.25]);
    assert_eq!(clip(&built).tracks()[0].values, [0.0, 1.0, 1.0, 0.0]);
    assert!(
        built.report.warnings[0]
            .message
            .contains("left out 1 animation channel")
    );
}
