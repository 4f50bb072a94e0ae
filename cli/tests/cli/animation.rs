//! Skins, morphs and moving nodes, against formulas.

use std::f32::consts::PI;

use alcedo_formats::animation::{Animation, Clip, Interpolation, Property, Track};
use alcedo_formats::mesh::{Influences, MorphTarget};
use alcedo_formats::scene::{Camera, Node, SceneAnimation, Skin};
use alcedo_formats::skeleton::{Joint, Skeleton};
use alcedo_runtime::renderer::{Mode, Output, Pass};
use alcedo_runtime::{Level, View, World};
use glam::{Mat4, Quat, Vec3};

use crate::studio::{
    STUDIO, Set, Shot, Studio, assert_near, flat_view, lambert, shoot, showing, square, without,
};

/// Adds an animation of two seconds.
fn animate(set: &mut Set, name: &str, target: u32, property: Property, values: &[f32]) {
    let track = Track::new(
        target,
        property,
        Interpolation::Linear,
        vec![0.0, 2.0],
        values.to_vec(),
    );
    let (animation, blob) = Animation::encode(&Clip::new(vec![track]).unwrap()).unwrap();
    set.cas.put(&blob).unwrap();

    let (name, animation) = (name.to_owned(), set.cas.put_node(&animation).unwrap());
    set.scene
        .animations
        .push(SceneAnimation::new(name, animation));
}

/// A square. `push` takes its right edge a metre forward by a joint, `slide` takes it to the right,
/// and `sink` takes it all half a metre back by the second of two morph targets.
pub(crate) fn flag() -> Set {
    let mut geometry = square();
    geometry.influences.push(Influences::new(
        vec![[0, 1, 0, 0]; 4],
        [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]].repeat(2),
    ));
    for offset in [[9.0, 0.0, 0.0], [0.0, 0.0, -0.5]] {
        geometry.morphs.push_mut(MorphTarget::default()).positions = vec![offset; 4];
    }

    let mut set = Set::new([1.0; 3]);
    let node = set.mesh(&geometry, &lambert(0.5));
    let mesh = node.mesh.as_mut().unwrap();
    (mesh.skin, mesh.morph_weights, node.target) = (Some(0), vec![0.0; 2], Some(0));

    // A skinned mesh ignores its own node's place.
    node.transform.translation = [50.0; 3];

    let mut skeleton = Skeleton::default();
    for target in [1, 2] {
        set.scene.nodes.push_mut(Node::default()).target = Some(target);
        skeleton.joints.push_mut(Joint::default()).inverse_bind = Mat4::IDENTITY.to_cols_array_2d();
    }
    let (skeleton, joints) = (set.cas.put_node(&skeleton).unwrap(), vec![1, 2]);
    set.scene.skins.push(Skin::new(skeleton, joints));

    animate(
        &mut set,
        "push",
        2,
        Property::Translation,
        &[0., 0., 0., 0., 0., 1.],
    );
    animate(
        &mut set,
        "slide",
        2,
        Property::Translation,
        &[0., 0., 0., 1., 0., 0.],
    );
    animate(
        &mut set,
        "sink",
        0,
        Property::MorphWeights,
        &[0., 0., 0., 1.],
    );
    set
}

fn at_times(world: &World, view: View, name: Option<&str>, times: &[f32]) -> Shot {
    STUDIO.play(&mut Level::new(world), view, times.len(), |level, frame| {
        level.play(name, times[frame]).unwrap();
    })
}

#[test]
fn joints_and_morphs_move_vertices_by_their_weights_and_loop() {
    let (world, view) = (flag().load(), showing(flat_view(33), Output::Depth));

    // The middle has half of each joint. With no name, `push` and `sink` play, and `slide` gives way.
    for (name, time, nearer) in [
        (Some("push"), 1.0, 0.25),
        (Some("push"), 2.0, 0.5),
        (Some("push"), 4.5, 0.125),
        (Some("push"), -0.5, 0.375),
        (Some("sink"), 1.0, -0.25),
        (None, 1.0, 0.0),
    ] {
        let shot = at_times(&world, view, name, &[time]);
        assert_near(shot.at(0.0, 0.0), [5.0 - nearer; 3], 1e-4);
    }

    let edge = at_times(&world, view, None, &[1.0]).at(-0.99, 0.0);
    assert_near(edge, [5.25 - 0.5 / 66.0; 3], 1e-4);

    let still = at_times(&world, without(view, Pass::Skinning), Some("push"), &[2.0]);
    assert_near(still.at(0.0, 0.0), [5.0; 3], 1e-4);
}

#[test]
fn a_skinned_vertex_has_the_velocity_of_its_joints() {
    let view = showing(flat_view(32), Output::Velocity);
    let shot = at_times(&flag().load(), view, Some("slide"), &[1.0, 0.0]);

    // The right edge has come back by half a metre, which is 8 pixels, and the left one has stayed.
    for column in [0, 16, 31] {
        assert_near(
            shot.pixel(column, 9),
            [-8.0 * (column as f32 + 0.5) / 32.0, 0.0, 0.0],
            0.01,
        );
    }
}

#[test]
fn a_skin_turns_its_normals_and_is_culled_where_it_is_posed() {
    let mut set = flag();
    for joint in &mut set.scene.nodes[1..] {
        joint.transform.rotation = Quat::from_rotation_y(0.5).to_array();
        joint.transform.translation = [30.0, 0.0, 0.0];
    }
    let (world, mut view) = (set.load(), showing(flat_view(16), Output::Normal));

    assert_eq!(
        at_times(&world, view, Some("sink"), &[0.0]).counts.objects,
        1
    );

    view.camera.position.x = 30.0;
    let shot = at_times(&world, view, Some("sink"), &[0.0]);
    assert_near(
        shot.at(0.0, 0.0),
        [0.5_f32.sin(), 0.0, 0.5_f32.cos()],
        0.002,
    );
}

#[test]
fn a_node_carries_its_children_and_its_camera() {
    let mut set = Set::new([1.0; 3]);
    set.scene.nodes.push_mut(Node::default()).target = Some(7);
    set.add(Vec3::ZERO, [0.2; 2], 0.0, &lambert(1.0));
    set.scene.nodes[1].parent = Some(0);
    set.scene.nodes[0].camera = Some(Camera::Perspective {
        vertical_fov: 1.0,
        aspect: None,
        near: 0.1,
        far: None,
    });
    animate(
        &mut set,
        "rise",
        7,
        Property::Translation,
        &[0., 0., 0., 0., 1., 0.],
    );

    let (world, view) = (set.load(), showing(flat_view(32), Output::Segmentation));
    let shot = at_times(&world, view, None, &[1.0]);
    assert_eq!([shot.at(0.0, 0.0).x, shot.at(0.0, 0.5).x], [0.0, 1.0]);

    let mut level = Level::new(&world);
    level.play(None, 1.0).unwrap();
    assert_eq!(level.camera(1.0).position, 0.5 * Vec3::Y);

    let error = level.play(Some("fall"), 0.0).unwrap_err().to_string();
    assert!(
        error.contains("'fall'") && error.contains("rise"),
        "{error}"
    );
}

#[test]
fn instances_in_their_own_poses_are_one_draw_and_the_same_on_three_devices() {
    let root = flag().sun(Vec3::ONE, 3.0).root();

    let [one, three] = [&*STUDIO, &Studio::open(3)].map(|studio| {
        let mut level = Level::new(&studio.load(&root));
        for (y, time) in [(-0.5, 1.0), (0.5, 2.0)] {
            let place = Mat4::from_scale_rotation_translation(
                Vec3::splat(0.4),
                Quat::IDENTITY,
                Vec3::new(0.0, y, 1.0),
            );
            let copy = level.create("set.gltf", place).unwrap();
            level.animate(copy, Some("push"), time).unwrap();
        }

        [Output::Depth, Output::Radiance]
            .map(|it| studio.play(&mut level, showing(flat_view(50), it), 1, |_, _| {}))
    });

    assert_near(one[0].at(0.0, -0.5), [4.0 - 0.4 * 0.25; 3], 0.01);
    assert_near(one[0].at(0.0, 0.5), [4.0 - 0.4 * 0.5; 3], 0.015);
    assert!(one[1].values == three[1].values);

    // Each stage that has them, and the sky's.
    assert_eq!(one[0].counts.instances - 1, 3 * (one[0].counts.batches - 1));
}

/// Two squares side by side in one primitive. Each follows one joint, and none follows joint 0.
fn squares_on_joints(scales: [f32; 3]) -> Set {
    let (mut geometry, other) = (square(), square());
    geometry.positions.extend(other.positions);
    geometry.normals.extend(other.normals);
    geometry.tangents.extend(other.tangents);
    geometry.lods[0].indices.extend([4, 5, 6, 6, 5, 7]);

    let joints = [[[1, 0, 0, 0]; 4], [[2, 0, 0, 0]; 4]].concat();
    let influences = Influences::new(joints, vec![[1.0, 0.0, 0.0, 0.0]; 8]);
    geometry.influences.push(influences);

    let mut set = Set::new([0.0; 3]);
    set.mesh(&geometry, &lambert(0.5))
        .mesh
        .as_mut()
        .unwrap()
        .skin = Some(0);

    let mut skeleton = Skeleton::default();
    for (scale, x) in scales.into_iter().zip([0.0, -0.5, 0.5]) {
        let joint = &mut set.scene.nodes.push_mut(Node::default()).transform;
        (joint.scale, joint.translation) = ([0.4 * scale, 0.4, 0.4], [x, 0.0, 0.0]);
        skeleton.joints.push_mut(Joint::default()).inverse_bind = Mat4::IDENTITY.to_cols_array_2d();
    }
    let skeleton = set.cas.put_node(&skeleton).unwrap();
    set.scene.skins.push(Skin::new(skeleton, vec![1, 2, 3]));
    set
}

#[test]
fn a_skin_is_wound_by_the_joints_that_move_it() {
    let mirrors = (0..8).map(|bits| [1, 2, 4].map(|bit| if bits & bit == 0 { 1.0 } else { -1.0 }));

    for scales in mirrors {
        let mut set = squares_on_joints(scales);
        let mut view = showing(flat_view(16), Output::Normal);

        let shot = shoot(&set.load(), &[view]);
        for x in [-0.5, 0.5] {
            assert_near(shot.at(x, 0.0), Vec3::Z, 0.01);
        }

        // The sun is on their fronts, which have an albedo of a half.
        set.sun(Vec3::Z, PI);
        (view.output, view.mode) = (Output::Radiance, Mode::Path);
        let shot = shoot(&set.trace(), &[view]);
        for x in [-0.5, 0.5] {
            assert_near(shot.at(x, 0.0), [0.5; 3], 0.01);
        }

        if scales[1] == scales[2] {
            for joint in &mut set.scene.nodes[1..4] {
                joint.transform.rotation = Quat::from_rotation_y(PI).to_array();
            }
            let behind = showing(flat_view(16), Output::Normal);
            let shot = shoot(&set.load(), &[behind]);
            assert_near(shot.at(0.5, 0.0), [0.0; 3], 0.01);
        }
    }
}
