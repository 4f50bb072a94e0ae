//! Settling an image's role, and making its texels mean what a built texture's do: upright, in
//! the order RGBA, with straight alpha, and in sRGB's primaries.

use alcedo_formats::texture::{PixelFormat, Shape};
use glam::Vec4;

use crate::decode::Decoded;
use crate::pixels::{Pixels, with_image};
use crate::settings::Settings;
use crate::tags::{AlphaUse, Orientation};
use crate::{Error, Role, color, guess, normals, srgb};

pub(crate) fn interpret(decoded: &mut Decoded, settings: &Settings) -> Result<Role, Error> {
    if settings.reads_metadata {
        turn_upright(decoded);
    }

    let is_unused = match decoded.tags.alpha {
        AlphaUse::Unused => true,
        AlphaUse::UnusedIfZero => decoded.every_face(|it| it.all(|texel| texel.w == 0.0)),
        AlphaUse::Extra => settings.role != Some(Role::Data),
        _ => false,
    };
    if is_unused {
        decoded.update(|texel| texel.with_w(1.0));
    }
    swizzle(decoded);

    let role = match settings.role {
        Some(role) => role,
        None => guess::role(decoded, settings.hint),
    };

    // A sky is opaque, and is left as it looks over black.
    match (decoded.tags.alpha, role) {
        (_, Role::Sky) => {}
        (AlphaUse::Premultiplied, _) | (AlphaUse::PremultipliedIfColor, Role::Color) => {
            divide_by_alpha(decoded);
        }
        _ => {}
    }

    if role == Role::Normal {
        normals::standardise(decoded, settings);
    } else if role.is_srgb() && settings.reads_metadata {
        color::convert(decoded)?;
    }
    Ok(role)
}

fn turn_upright(decoded: &mut Decoded) {
    let mut orientation = decoded.tags.orientation;
    let flips_z = std::mem::take(&mut orientation.flips_z);

    if orientation != Orientation::default() {
        decoded.blocks = None;
        for pixels in decoded.faces.iter_mut().flatten() {
            with_image!(pixels, image => *image = orientation.apply(image));
        }
    }

    if flips_z && matches!(decoded.shape, Shape::Volume(_)) {
        decoded.blocks = None;
        for mip in 0..decoded.faces[0].len() {
            let slices = decoded
                .faces
                .iter_mut()
                .filter_map(|mips| mips.get_mut(mip));
            let mut slices = Vec::from_iter(slices);

            let half = slices.len() / 2;
            let (near, far) = slices.split_at_mut(half);
            for (near, far) in near.iter_mut().zip(far.iter_mut().rev()) {
                std::mem::swap::<Pixels>(near, far);
            }
        }
    }
}

fn swizzle(decoded: &mut Decoded) {
    let Some(swizzle) = decoded.tags.swizzle else {
        return;
    };

    match decoded.blocks {
        Some((PixelFormat::Bc4, _)) if swizzle.keeps_red() => {
            decoded.complete(|it| swizzle.apply(it))
        }
        _ => decoded.update(|it| swizzle.apply(it)),
    }
    decoded.tags.channels = swizzle.channels(decoded.tags.channels);
}

/// An invisible texel keeps the light that it adds.
fn divide_by_alpha(decoded: &mut Decoded) {
    let divide = |texel: Vec4| match texel.w > 0.0 {
        true => (texel.truncate() / texel.w).extend(texel.w),
        false => texel,
    };

    let is_encoded = decoded.tags.srgb == Some(true) && !decoded.first().is_float();
    match is_encoded && !has_multiplied_codes(decoded) {
        true => decoded.update(|texel| srgb::encode(divide(srgb::decode(texel)))),
        false => decoded.update(divide),
    }
}

/// In an sRGB format it is the light that should be multiplied, which leaves bright codes above
/// alpha. Some tools multiply the codes, and then the brightest equal it.
fn has_multiplied_codes(decoded: &Decoded) -> bool {
    let texels = decoded.sample().into_iter();
    let translucent = texels.filter(|texel| (0.1..0.9).contains(&texel.w));
    let excess = translucent.map(|texel| texel.truncate().max_element() - texel.w);

    excess.fold(-1.0, f32::max).abs() < 1.5 / 255.0
}
