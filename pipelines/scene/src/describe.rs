//! From a document to a scene whose digests are placeholders.

use std::collections::HashMap;

use alcedo_cas::Digest;
use alcedo_engine::Failure;
use alcedo_formats::scene::{Camera, Light, LightKind, Node, Scene, Sky, Transform};
use alcedo_material::Placeholders;
use glam::{EulerRot, Quat, Vec3};
use toml::Spanned;

use crate::document::{self, Document, Number, Scale, Triple};

/// A file that the scene refers to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Need {
    Sky(String),
    Scene(String),
}

/// A scene, and what each of its placeholders stands for, with where that is first asked for.
pub(crate) fn describe(text: &str) -> Result<(Scene, Vec<(Need, usize)>), Failure> {
    let document: Document = alcedo_engine::parse_toml(text)?;
    let mut scene = Scene::default();

    let (mut placeholders, mut offsets) = (Placeholders::default(), HashMap::new());
    let mut need = |need: Need, offset: usize| {
        offsets.entry(need.clone()).or_insert(offset);
        placeholders.digest(need)
    };

    if let Some(written) = &document.sky {
        let path = written.get_ref().texture.clone();
        let texture = path.map(|path| need(Need::Sky(path), written.span().start));
        scene.sky = Some(located(text, written, |it| sky(it, texture))?);
    }
    if let Some(written) = &document.camera {
        scene.nodes.push(located(text, written, camera)?);
    }
    for written in &document.light {
        scene.nodes.push(located(text, written, light)?);
    }
    for written in &document.place {
        let placed = need(
            Need::Scene(written.get_ref().file.clone()),
            written.span().start,
        );
        scene.nodes.push(place(written.get_ref(), placed));
    }

    let needs = placeholders.into_vec().into_iter();
    Ok((
        scene,
        needs.map(|need| (need.clone(), offsets[&need])).collect(),
    ))
}

fn located<T, U>(
    text: &str,
    written: &Spanned<T>,
    convert: impl FnOnce(&T) -> Result<U, &'static str>,
) -> Result<U, Failure> {
    convert(written.get_ref())
        .map_err(|why| Failure::new(why).at_offset(text, written.span().start))
}

fn sky(written: &document::Sky, texture: Option<Digest>) -> Result<Sky, &'static str> {
    let (color, intensity) = brightness(written.color, written.intensity)?;

    let mut sky = Sky::new((color * intensity).into(), texture);
    sky.rotation = written.rotation.0.to_radians();
    Ok(sky)
}

fn camera(written: &document::Camera) -> Result<Node, &'static str> {
    let (fov, near) = (or(written.fov, 45.0), or(written.near, 0.05));
    let far = written.far.map(|far| far.0);

    if fov <= 0.0 || fov >= 180.0 {
        return Err("`fov` must be over 0 and under 180 degrees");
    }
    if near <= 0.0 || far.is_some_and(|far| far <= near) {
        return Err("`near` must be over 0, and `far` over `near`");
    }

    let mut node = Node::default();
    node.transform = aimed(
        written.position,
        written.look_at,
        written.direction,
        Vec3::NEG_Z,
    )?;
    node.camera = Some(Camera::Perspective {
        vertical_fov: fov.to_radians(),
        aspect: None,
        near,
        far,
    });
    Ok(node)
}

fn light(written: &document::Light) -> Result<Node, &'static str> {
    let (inner, outer) = (or(written.inner_angle, 0.0), or(written.outer_angle, 45.0));
    if inner < 0.0 || inner >= outer || outer > 90.0 {
        return Err("`inner_angle` must be from 0 to under `outer_angle`, and that at most 90");
    }
    if or(written.range, 1.0) <= 0.0 {
        return Err("`range` must be over 0");
    }

    let kind = match written.kind {
        document::LightKind::Directional => LightKind::Directional,
        document::LightKind::Point => LightKind::Point,
        document::LightKind::Spot => LightKind::Spot {
            inner_angle: inner.to_radians(),
            outer_angle: outer.to_radians(),
        },
    };
    let (color, intensity) = brightness(written.color, written.intensity)?;
    let mut light = Light::new(kind, color.into(), intensity);
    light.range = written.range.map(|range| range.0);

    let mut node = Node::default();
    node.name = written.name.clone();
    node.transform = aimed(
        written.position,
        written.look_at,
        written.direction,
        Vec3::NEG_Y,
    )?;
    node.light = Some(light);
    Ok(node)
}

fn place(written: &document::Place, scene: Digest) -> Node {
    let [x, y, z] = written.rotation.map(|degrees| degrees.0.to_radians());

    let mut node = Node::default();
    node.name = written.name.clone();
    node.scene = Some(scene);
    node.transform = Transform {
        translation: vector(written.position).into(),
        rotation: Quat::from_euler(EulerRot::YXZ, y, x, z).into(),
        scale: match written.scale {
            None => [1.0; 3],
            Some(Scale::Even(all)) => [all.0; 3],
            Some(Scale::Uneven(each)) => vector(each).into(),
        },
    };
    node
}

/// Points -Z at a place or along a direction, with no roll.
fn aimed(
    position: Triple,
    look_at: Option<Triple>,
    direction: Option<Triple>,
    usual: Vec3,
) -> Result<Transform, &'static str> {
    let position = vector(position);
    let forward = match (look_at, direction) {
        (Some(_), Some(_)) => return Err("give `look_at` or `direction`, not both"),
        (Some(target), None) => vector(target) - position,
        (None, direction) => direction.map_or(usual, vector),
    };
    let forward = forward.try_normalize().ok_or("it points nowhere")?;

    let level = forward.x.hypot(forward.z);
    let yaw = if level == 0.0 {
        0.0
    } else {
        (-forward.x).atan2(-forward.z)
    };

    Ok(Transform {
        translation: position.into(),
        rotation: Quat::from_euler(EulerRot::YXZ, yaw, forward.y.atan2(level), 0.0).into(),
        ..Transform::default()
    })
}

fn brightness(
    color: Option<Triple>,
    intensity: Option<Number>,
) -> Result<(Vec3, f32), &'static str> {
    let (color, intensity) = (color.map_or(Vec3::ONE, vector), or(intensity, 1.0));

    match color.min_element().min(intensity) >= 0.0 {
        true => Ok((color, intensity)),
        false => Err("`color` and `intensity` cannot be negative"),
    }
}

fn vector(triple: Triple) -> Vec3 {
    triple.map(|number| number.0).into()
}

fn or(number: Option<Number>, default: f32) -> f32 {
    number.map_or(default, |number| number.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SAMPLE: &str = "sky = { texture = 'a.hdr', rotation = 10 }\n\
        camera = { position = [1, 2, 3], look_at = [0, 2, 3], fov = 60, near = 1, far = 9 }\n\
        [[light]]\nkind = 'spot'\ndirection = [0, 1, 0]\nouter_angle = 30\nrange = 5\n\
        [[place]]\nfile = 'a.glb'\nrotation = [0, 90, 0]\nscale = [1, 2, 1]\n";

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(2), ..Default::default() })]

        #[test]
        fn mutated_text_gives_a_finite_scene_or_an_error_with_a_place(
            edits in prop::collection::vec((0..SAMPLE.len() - 8, "|[-0-9é\\[\\]{},]|nan|inf|1e39|1e-44"), 1..3)
        ) {
            let mut text = SAMPLE.to_owned();
            for (at, with) in edits {
                text.replace_range(text.floor_char_boundary(at)..text.ceil_char_boundary(at + 1), &with);
            }

            match describe(&text) {
                Err(failure) => prop_assert_ne!(failure.to_string(), failure.message()),
                Ok((scene, _)) => for node in scene.nodes {
                    prop_assert!(node.transform.matrix().as_flattened().iter().all(|it| it.is_finite()));
                },
            }
        }
    }
}
