//! The role of an image that nothing uses. A name counts only if the pixels bear it out.

use alcedo_formats::texture::Shape;
use glam::{Vec4, Vec4Swizzles};

use crate::Role;
use crate::decode::Decoded;
use crate::naming::Hint;
use crate::normals::{Likeness, likeness};
use crate::pixels::Pixels;

/// How far lossy compression drives the channels of one grey texel apart, and those of most.
const MOST_TINT: f32 = 0.1;
const USUAL_TINT: f32 = 0.015;

/// The same for over 8 bits, as a share of the value. Small differences may be all that it holds.
const DEEP_TINT: f32 = 0.01;

pub(crate) fn role(decoded: &mut Decoded, hint: Option<Hint>) -> Role {
    let is_deep = !matches!(decoded.first(), Pixels::Bytes(_));
    let is_scalar = |decoded: &Decoded| is_opaque(decoded) && is_grey(decoded);

    let named = match hint {
        Some(Hint::NormalMap) => (likeness(decoded) != Likeness::None).then_some(Role::Normal),
        Some(Hint::Normal) => of_normal(decoded),
        Some(Hint::Scalar | Hint::Displacement) if is_scalar(decoded) => Some(Role::Scalar),
        Some(Hint::Displacement) if is_deep => Some(Role::Data),
        Some(Hint::Height) if is_deep && is_scalar(decoded) => Some(Role::Scalar),
        // Heights beside a mask or other numbers.
        Some(Hint::Scalar) if is_deep && (decoded.first().is_float() || is_grey(decoded)) => {
            Some(Role::Data)
        }
        Some(Hint::Arm) => of_arm(decoded),
        Some(Hint::Mask) => of_mask(decoded),
        Some(Hint::Lightmap) if decoded.first().is_float() => Some(Role::Color),
        _ => None,
    };

    named.unwrap_or_else(|| of_file(decoded, is_deep && hint != Some(Hint::Color)))
}

/// What the file itself suggests. `may_be_height` lets one channel count as a scalar.
fn of_file(decoded: &Decoded, may_be_height: bool) -> Role {
    let (tags, is_float) = (&decoded.tags, decoded.first().is_float());
    let (width, height) = decoded.first().size();
    let is_panorama = decoded.shape == Shape::Flat && width == 2 * height && width >= 8;
    let is_one_number = tags.channels == 1 && (may_be_height || tags.role == Some(Role::Scalar));

    match tags.role {
        _ if is_one_number && is_opaque(decoded) => Role::Scalar,
        Some(Role::Normal) if likeness(decoded) != Likeness::None => Role::Normal,
        _ if tags.srgb == Some(true) => Role::Color,
        _ if tags.channels == 2 || tags.is_signed => Role::Data,
        _ if matches!(decoded.shape, Shape::Volume(_)) => Role::Data,
        _ if is_float && is_panorama && is_opaque(decoded) => Role::Sky,
        _ if !is_float && tags.srgb == Some(false) => Role::Data,
        _ => Role::Color,
    }
}

fn of_normal(decoded: &mut Decoded) -> Option<Role> {
    let role = match likeness(decoded) {
        Likeness::Strong => return Some(Role::Normal),
        Likeness::Fair => Some(Role::Normal),
        Likeness::Slight if is_opaque(decoded) => None,
        _ => return None,
    };

    doubt(decoded, "a normal map", role.unwrap_or(Role::Color));
    role
}

/// In a packed map most texels are lightly occluded, not quite smooth, and either metal or not.
/// So are those of an orange robot.
fn of_arm(decoded: &mut Decoded) -> Option<Role> {
    if !is_opaque(decoded) {
        return None;
    }

    let is_packed =
        |it: &Vec4| it.x > 0.5 && it.y > 0.05 && is_extreme(it.z) && tint(*it) > MOST_TINT;
    let role = (share(decoded, is_packed) > 0.6).then_some(Role::Data);

    doubt(decoded, "a packed map", role.unwrap_or(Role::Color));
    role
}

/// Weights are grey or mostly of pure colours, and a sprite has an outline.
fn of_mask(decoded: &mut Decoded) -> Option<Role> {
    if is_opaque(decoded) {
        if !is_grey(decoded) && share(decoded, |it| it.xyz().min_element() < 0.1) < 0.8 {
            doubt(decoded, "weights", Role::Data);
        }
        return Some(Role::Data);
    }

    if share(decoded, |it| it.w == 0.0) == 0.0 {
        doubt(decoded, "weights", Role::Color);
    }
    None
}

fn doubt(Decoded { tags, .. }: &mut Decoded, suggested: &str, chosen: Role) {
    if tags.srgb.is_none() {
        tags.warnings.push(format!(
            "its name may mean {suggested} or a picture, and its pixels leave that open; it is \
             built as `{}`, and `texture.role` in a rule settles it",
            chosen.name()
        ));
    }
}

fn is_extreme(value: f32) -> bool {
    !(0.1..=0.9).contains(&value)
}

fn share(decoded: &Decoded, test: impl Fn(&Vec4) -> bool) -> f32 {
    let sample = decoded.sample();

    sample.iter().filter(|it| test(it)).count() as f32 / sample.len() as f32
}

fn is_opaque(decoded: &Decoded) -> bool {
    decoded.every_face(Pixels::is_opaque)
}

fn tint(texel: Vec4) -> f32 {
    texel.xyz().max_element() - texel.xyz().min_element()
}

fn is_grey(decoded: &Decoded) -> bool {
    match decoded.first() {
        _ if decoded.tags.channels == 1 => true,
        Pixels::Bytes(_) => {
            share(decoded, |&it| tint(it) < USUAL_TINT) > 0.8
                && decoded.every_face(|face| face.all(|it| tint(it) < MOST_TINT))
        }
        _ => decoded
            .every_face(|face| face.all(|it| tint(it) <= DEEP_TINT * it.x.abs().max(DEEP_TINT))),
    }
}
