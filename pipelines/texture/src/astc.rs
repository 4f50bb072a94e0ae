//! The border with Arm's `astcenc`, for 4×4 blocks of low dynamic range.

use std::ffi::c_void;

use ctt_astcenc::bindings::{astcenc_image, astcenc_type_ASTCENC_TYPE_U8};
use ctt_astcenc::{Context, Flags, Preset, Profile, Swizzle, config_init};

use crate::Error;
use crate::blocks::Block;
use crate::pixels::Image;
use crate::settings::Effort;

pub(crate) fn encode(
    blocks: &[Block<u8>],
    srgb: bool,
    effort: Effort,
) -> Result<Vec<[u8; 16]>, Error> {
    let profile = if srgb { Profile::LdrSrgb } else { Profile::Ldr };
    let preset = match effort {
        Effort::Fast => Preset::Fastest,
        Effort::Normal => Preset::Medium,
        Effort::Best => Preset::Thorough,
    };
    let mut context = context(profile, preset, Flags::SELF_DECOMPRESS_ONLY)?;

    // Blocks in a row of memory are an image four texels wide.
    let mut column = Image {
        width: 4,
        height: 4 * blocks.len() as u32,
        texels: blocks.as_flattened().to_vec(),
    };

    let mut encoded = vec![[0; 16]; blocks.len()];
    lend(&mut column, |image| {
        context.compress(image, Swizzle::IDENTITY, encoded.as_flattened_mut())
    })?;

    Ok(encoded)
}

pub(crate) fn decode(data: &[u8], width: u32, height: u32) -> Result<Image<u8>, Error> {
    let mut context = context(Profile::Ldr, Preset::Fastest, Flags::DECOMPRESS_ONLY)?;

    let mut decoded = Image::from_fn(width, height, |_, _| [0; 4]);
    lend(&mut decoded, |image| {
        context.decompress(data, image, Swizzle::IDENTITY)
    })?;

    Ok(decoded)
}

fn context(profile: Profile, preset: Preset, flags: Flags) -> Result<Context, Error> {
    let config = config_init(profile, 4, 4, 1, preset, flags).map_err(Error::invalid)?;

    Context::new(&config).map_err(Error::invalid)
}

/// Describes an image to the codec for the length of one call.
fn lend(
    image: &mut Image<u8>,
    call: impl FnOnce(&mut astcenc_image) -> Result<(), ctt_astcenc::Error>,
) -> Result<(), Error> {
    let mut slice: *mut c_void = image.texels.as_mut_ptr().cast();

    call(&mut astcenc_image {
        dim_x: image.width,
        dim_y: image.height,
        dim_z: 1,
        data_type: astcenc_type_ASTCENC_TYPE_U8,
        data: &raw mut slice,
    })
    .map_err(Error::invalid)
}
