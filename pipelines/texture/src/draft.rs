//! What is shown of a large image while its final is being encoded.

use std::num::NonZeroU32;

use alcedo_formats::texture::PixelFormat;

use crate::Role;
use crate::decode::Decoded;
use crate::prepare::Prepared;
use crate::settings::{Effort, Settings};

/// The longest side of a draft.
const MAX_SIDE: u32 = 1024;

/// The side of the faces of a sky's draft.
const SKY_SIDE: NonZeroU32 = NonZeroU32::new(128).unwrap();

/// The work that is worth a draft, in texels of BC7 at normal effort: about 0.3 s of one core.
const SLOW: f64 = 2e6;

/// Whether encoding this share of the texture is slow.
pub(crate) fn is_slow(prepared: &Prepared, effort: Effort, share: f64) -> bool {
    let texture = &prepared.texture;
    let texels = (0..texture.mip_count).map(|mip| texture.mip_size(mip));
    let texels: f64 = texels.map(|(x, y)| f64::from(x) * f64::from(y)).sum();

    let of_format = match texture.format {
        PixelFormat::Bc7 => 1.0,
        PixelFormat::Bc6h | PixelFormat::Astc4x4 => 4.0,
        _ => 0.25,
    };
    let of_effort = match effort {
        Effort::Fast => 0.25,
        Effort::Normal => 1.0,
        Effort::Best => 16.0,
    };

    share * texels * f64::from(texture.face_count()) * of_format * of_effort > SLOW
}

/// Drops the mips that are larger than a draft's. A texture with no mips keeps its size.
pub(crate) fn shrink(Prepared { texture, faces }: &mut Prepared) {
    let is_large = |&mip: &u32| {
        let (width, height) = texture.mip_size(mip);
        width.max(height) > MAX_SIDE
    };
    let dropped = (0..texture.mip_count - 1).take_while(is_large).count();

    (texture.width, texture.height) = texture.mip_size(dropped as u32);
    texture.mip_count -= dropped as u32;
    for mips in faces {
        mips.drain(..dropped);
    }
}

/// The settings of the draft of a sky, whose time goes into filtering. There are none for a small
/// sky, or for any other image.
pub(crate) fn of_sky(decoded: &Decoded, role: Role, settings: &Settings) -> Option<Settings> {
    let is_large = decoded.first().size().0 > 4 * SKY_SIDE.get()
        && settings.max_size.is_none_or(|side| side > SKY_SIDE);

    (role == Role::Sky && is_large).then_some(Settings {
        effort: Effort::Fast,
        max_size: Some(SKY_SIDE),
        ..*settings
    })
}
