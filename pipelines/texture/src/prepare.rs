//! From a decoded file to the mips of a texture, ready to encode.

use alcedo_formats::texture::{PixelFormat, Shape, Texture};
use half::f16;

use crate::container::{Container, Layout};
use crate::decode::Decoded;
use crate::mips::{self, Directions, Linear};
use crate::pixels::Pixels;
use crate::settings::{Range, Settings, Storage};
use crate::{Error, Role, opacity, sky};

/// A texture that lacks only its blobs.
pub(crate) struct Prepared {
    pub(crate) texture: Texture,
    /// For each face, its mips.
    pub(crate) faces: Vec<Vec<Mip>>,
}

pub(crate) enum Mip {
    Texels(Pixels),
    /// The source's own blocks, which a second encoding could only make worse.
    Encoded {
        blocks: Vec<u8>,
        width: u32,
    },
}

pub(crate) fn prepare(decoded: Decoded, settings: &Settings) -> Result<Prepared, Error> {
    let role = settings.role.unwrap_or_else(|| decoded.role());
    if role == Role::Sky {
        return prepare_sky(decoded.faces, settings);
    }

    let wanted = settings.storage.format(role, range(&decoded.faces, role));
    let kept = decoded.container.as_ref();
    let kept = kept.and_then(|container| kept_format(container, role, wanted, settings.storage));
    let format = kept.unwrap_or(wanted);

    let (width, height) = decoded.faces[0].size();
    let source = Texture::new(format, width, height);
    let is_too_large = |&mip: &u32| {
        let (width, height) = source.mip_size(mip);
        settings
            .max_size
            .is_some_and(|most| width.max(height) > most.get())
    };
    let first = (0..).take_while(is_too_large).count();

    let (width, height) = source.mip_size(first as u32);
    let mut texture = Texture::new(format, width, height);
    texture.srgb = role.is_srgb() && has_srgb_form(format);
    if settings.mips {
        texture.mip_count = texture.full_mip_count();
    }
    if decoded.faces.len() == 6 {
        texture.shape = Shape::Cube;
    }

    let own = decoded.container.filter(|_| kept.is_some());
    let mut own = own.into_iter().flat_map(|container| container.faces);

    let mut faces = Vec::new();
    for pixels in decoded.faces {
        let mut mips = chain(pixels, source.full_mip_count(), role, format, settings);
        for (level, blocks) in (0..).zip(own.next().unwrap_or_default()) {
            let (width, _) = source.mip_size(level);
            mips[level as usize] = Mip::Encoded { blocks, width };
        }

        faces.push(
            mips.drain(first..)
                .take(texture.mip_count as usize)
                .collect(),
        );
    }

    Ok(Prepared { texture, faces })
}

fn prepare_sky(faces: Vec<Pixels>, settings: &Settings) -> Result<Prepared, Error> {
    let images = faces.into_iter().map(|face| face.into_floats(true));
    let max_side = settings.max_size.map(Into::into);
    let sky = sky::build(images.collect(), max_side, settings.effort)?;

    // A rule that was meant for a folder of colour textures must not clip the sun.
    let format = match settings.storage.format(Role::Sky, Range::Light) {
        format @ PixelFormat::Rgba16Float => format,
        PixelFormat::Rgba8 => PixelFormat::Rgba16Float,
        _ => PixelFormat::Bc6h,
    };

    let side = sky.faces[0][0].width;
    let mut texture = Texture::new(format, side, side);
    texture.shape = Shape::Cube;
    texture.mip_count = sky.faces[0].len() as u32;
    texture.irradiance = Some(sky.irradiance);

    let wrap = |mips: Vec<_>| mips.into_iter().map(Pixels::Floats).map(Mip::Texels);
    let faces = sky
        .faces
        .into_iter()
        .map(|mips| wrap(mips).collect())
        .collect();

    Ok(Prepared { texture, faces })
}

fn range(faces: &[Pixels], role: Role) -> Range {
    let is_light = |face: &Pixels| match face {
        Pixels::Floats(image) => image.texels.iter().all(|texel| texel[3] == f16::ONE),
        Pixels::Bytes(_) => false,
    };

    match (&faces[0], role) {
        (Pixels::Bytes(_), _) | (_, Role::Normal) => Range::Unit,
        (_, Role::Color) if faces.iter().all(is_light) => Range::Light,
        _ => Range::Any,
    }
}

/// The container's format, if its blocks can serve as they are.
fn kept_format(
    container: &Container,
    role: Role,
    wanted: PixelFormat,
    storage: Storage,
) -> Option<PixelFormat> {
    use PixelFormat::{Bc1, Bc3, Bc5, Bc7};

    let Layout::Built(format) = container.layout else {
        return None;
    };
    let serves = matches!((format, role), (Bc1 | Bc3 | Bc7, _) | (Bc5, Role::Data));

    (format == wanted || storage == Storage::Bc && serves).then_some(format)
}

fn has_srgb_form(format: PixelFormat) -> bool {
    use PixelFormat::{Astc4x4, Bc1, Bc3, Bc7, Rgba8};

    matches!(format, Rgba8 | Bc1 | Bc3 | Bc7 | Astc4x4)
}

fn chain(
    pixels: Pixels,
    count: u32,
    role: Role,
    format: PixelFormat,
    settings: &Settings,
) -> Vec<Mip> {
    if matches!(format, PixelFormat::Bc6h | PixelFormat::Rgba16Float) {
        let mips = mips::chain(pixels.into_floats(role.is_srgb()), count, &Linear);

        return mips
            .into_iter()
            .map(Pixels::Floats)
            .map(Mip::Texels)
            .collect();
    }

    let image = pixels.into_bytes(role.is_srgb());
    let mips = match role {
        Role::Color if has_srgb_form(format) => opacity::chain(image, count, settings.alpha),
        Role::Normal => mips::chain(image, count, &Directions),
        _ => mips::chain(image, count, &Linear),
    };

    mips.into_iter()
        .map(Pixels::Bytes)
        .map(Mip::Texels)
        .collect()
}
