//! Normal maps: the ways in which tools store them, and how to tell one from a picture.

use alcedo_formats::texture::PixelFormat;
use glam::{Vec2, Vec3, Vec4, Vec4Swizzles};

use crate::decode::Decoded;
use crate::pixels::Pixels;
use crate::settings::Settings;

/// How far compression moves a channel that was meant to be constant, or equal to another.
const NOISE: f32 = 0.04;

/// Where a file has the parts of its normals.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Packing {
    Xyz,
    /// X in red and Y in green.
    Xy,
    /// X in alpha and Y in green: DXT5nm.
    AlphaGreen,
    /// X in all of RGB and Y in alpha: RRRG.
    GreyAlpha,
}

/// How one image stores its normals, as a sample of its texels shows.
struct Encoding {
    packing: Packing,
    /// Whether it holds the parts themselves, and not their codes from 0 to 1.
    is_signed: bool,
}

impl Encoding {
    fn of(decoded: &Decoded, sample: &[Vec4], may_use_alpha: bool) -> Self {
        let all = |test: fn(&Vec4) -> bool| sample.iter().all(test);
        let is_bc3 = decoded.blocks.as_ref().map(|it| it.0) == Some(PixelFormat::Bc3);

        let packing = if may_use_alpha && !all(|it| it.w > 1.0 - NOISE) {
            if all(|it| it.x > 1.0 - NOISE) || all(|it| it.x.max(it.z) < NOISE) {
                Packing::AlphaGreen
            } else if all(|it| it.xyz().max_element() - it.xyz().min_element() < 2.0 * NOISE) {
                // BC3 has its finest channels in alpha and green, and X always takes alpha.
                if is_bc3 {
                    Packing::AlphaGreen
                } else {
                    Packing::GreyAlpha
                }
            } else {
                Packing::Xyz
            }
        } else {
            Packing::Xyz
        };
        let has_two = decoded.tags.channels == 2 || all(|it| it.z == 0.0);

        Self {
            packing: if packing == Packing::Xyz && has_two {
                Packing::Xy
            } else {
                packing
            },
            is_signed: decoded.tags.is_signed || (decoded.first().is_float() && is_signed(sample)),
        }
    }

    /// The codes of X, Y and Z in RGB.
    fn unpack(&self, texel: Vec4) -> Vec4 {
        let codes = match self.is_signed {
            true => (texel.xyz() * 0.5 + 0.5).extend(texel.w),
            false => texel,
        };

        match self.packing {
            Packing::Xyz => codes,
            Packing::Xy => with_z(codes),
            Packing::AlphaGreen => with_z(Vec4::new(codes.w, codes.y, 0.0, 1.0)),
            Packing::GreyAlpha => with_z(Vec4::new(codes.y, codes.w, 0.0, 1.0)),
        }
    }
}

/// Floats are signed if that reading brings them nearer to unit length.
fn is_signed(sample: &[Vec4]) -> bool {
    let error = |read: fn(Vec4) -> Vec3| -> f32 {
        sample
            .iter()
            .map(|&it| (read(it).length() - 1.0).abs())
            .sum()
    };

    match sample.iter().all(|it| it.z == 0.0) {
        true => sample.iter().any(|it| it.xy().min_element() < -NOISE),
        false => error(|it| it.xyz()) < error(direction),
    }
}

fn direction(codes: Vec4) -> Vec3 {
    codes.xyz() * 2.0 - 1.0
}

/// Puts the code of the Z that completes a unit vector in blue.
pub(crate) fn with_z(codes: Vec4) -> Vec4 {
    let square = 1.0 - (codes.xy() * 2.0 - 1.0).length_squared();

    codes.with_z(0.5 + 0.5 * square.max(0.0).sqrt())
}

/// Brings a normal map to codes of X, Y and Z, with Y up.
pub(crate) fn standardise(decoded: &mut Decoded, settings: &Settings) {
    let may_use_alpha =
        decoded.tags.is_for_gpu || settings.reads_metadata && settings.role.is_some();
    let encoding = Encoding::of(decoded, &decoded.sample(), may_use_alpha);

    match (encoding.packing, encoding.is_signed) {
        (Packing::Xyz, false) => {}
        (Packing::Xy, false) => decoded.complete(with_z),
        _ => decoded.update(|texel| encoding.unpack(texel)),
    }
    if settings.flips_normals {
        decoded.update(|texel| texel.with_y(1.0 - texel.y));
    }
}

/// How much an image's texels look like normals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Likeness {
    None,
    /// They are near unit length but lean to one side, as many shades of blue do.
    Slight,
    /// They lean to one side, and are of exactly unit length, as a few flat colours are.
    Fair,
    /// They are near unit length, and face outward on the whole.
    Strong,
}

pub(crate) fn likeness(decoded: &Decoded) -> Likeness {
    let mut sample = decoded.sample();
    let encoding = Encoding::of(decoded, &sample, decoded.tags.is_for_gpu);

    // Unused parts of an atlas are left black or invisible.
    if encoding.packing == Packing::Xyz {
        sample.retain(|it| it.w > 0.0 && it.xyz() != Vec3::ZERO);
    }
    let vectors = Vec::from_iter(sample.iter().map(|&it| direction(encoding.unpack(it))));
    let most = |share: f32, test: fn(&Vec3) -> bool| {
        vectors.iter().filter(|it| test(it)).count() as f32 > share * vectors.len() as f32
    };

    let lean: Vec2 = vectors.iter().map(|it| it.truncate()).sum();
    let is_centred = lean.length() < 0.25 * vectors.len() as f32;

    let has_z = encoding.packing == Packing::Xyz;
    let is_near = match has_z {
        true => {
            most(0.7, |it| it.z > 0.0 && (0.7..1.4).contains(&it.length()))
                || most(0.9, |it| (it.length() - 1.0).abs() < 0.1)
        }
        false => most(0.9, |it| it.length() < 1.0 + NOISE),
    };

    // Two shades of grey are unit vectors too.
    if !is_near || most(0.5, |it| it.max_element() - it.min_element() < 2.0 * NOISE) {
        Likeness::None
    } else if is_centred || !has_z && decoded.tags.is_for_gpu {
        Likeness::Strong
    } else if has_z && most(0.9, |it| (it.length() - 1.0).abs() < 0.012) {
        Likeness::Fair
    } else {
        Likeness::Slight
    }
}

/// Whether X and Y alone would lose something of a standardised map: alpha, or the sign of Z.
pub(crate) fn need_all_channels(decoded: &Decoded) -> bool {
    let sample = decoded.sample();
    let inward = sample
        .iter()
        .filter(|it| it.z < 0.4 && it.xyz() != Vec3::ZERO);

    inward.count() * 20 > sample.len() || !decoded.every_face(Pixels::is_opaque)
}
