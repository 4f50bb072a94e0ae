//! The border with Arm's `astcenc`. Any flat block is read, and 4×4 of low dynamic range is written.

use std::ffi::c_void;

use ctt_astcenc::bindings::{
    astcenc_config, astcenc_image, astcenc_type_ASTCENC_TYPE_F16, astcenc_type_ASTCENC_TYPE_U8,
};
use ctt_astcenc::{Context, Flags, Preset, Profile, Swizzle, config_init};

use crate::Error;
use crate::blocks::{Block, keeps_opaque};
use crate::pixels::{Image, Pixels, Sample};
use crate::settings::Effort;

/// The encoder may let an opaque texel's alpha slip beside a translucent one. Such a block is tried
/// again with these weights on alpha, and at the last with only two levels of it.
const RETRIES: [(f32, bool); 4] = [(4.0, false), (32.0, false), (1000.0, false), (1000.0, true)];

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
    let mut config = config(profile, [4, 4], preset, Flags::SELF_DECOMPRESS_ONLY)?;
    let (mut encoded, mut spoilt) = compress(blocks, &config)?;

    for (weight, has_two_levels) in RETRIES {
        if spoilt.is_empty() {
            break;
        }
        if has_two_levels {
            config = self::config(
                profile,
                [4, 4],
                Preset::Thorough,
                Flags::SELF_DECOMPRESS_ONLY,
            )?;
        }
        config.cw_a_weight = weight;

        let source = |&at: &usize| {
            if has_two_levels {
                two_levels(blocks[at])
            } else {
                blocks[at]
            }
        };
        let (again, still) = compress(&Vec::from_iter(spoilt.iter().map(source)), &config)?;

        spoilt
            .iter()
            .zip(again)
            .for_each(|(&at, bytes)| encoded[at] = bytes);
        spoilt = still.into_iter().map(|place| spoilt[place]).collect();
    }

    Ok(encoded)
}

/// Sets alpha to 255 or to the block's least, whichever is nearer.
fn two_levels(block: Block<u8>) -> Block<u8> {
    let least = block.iter().fold(255, |least, texel| texel[3].min(least));

    block.map(|[r, g, b, a]| [r, g, b, if a > least.midpoint(255) { 255 } else { least }])
}

/// The blocks' bytes, and the places of those in which an opaque texel is no longer so.
fn compress(
    blocks: &[Block<u8>],
    config: &astcenc_config,
) -> Result<(Vec<[u8; 16]>, Vec<usize>), Error> {
    let mut context = Context::new(config).map_err(Error::invalid)?;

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

    if !column.is_opaque() {
        lend(&mut column, |image| {
            context.decompress(encoded.as_flattened(), image, Swizzle::IDENTITY)
        })?;
    }
    let decoded = column.texels.as_chunks().0;
    let spoilt = (0..blocks.len()).filter(|&at| !keeps_opaque(&blocks[at], &decoded[at]));

    Ok((encoded, spoilt.collect()))
}

pub(crate) fn decode(
    data: &[u8],
    size: (u32, u32),
    block: [u8; 2],
    is_float: bool,
) -> Result<Pixels, Error> {
    if !is_float {
        return decompress(data, size, block, Profile::Ldr).map(Pixels::Bytes);
    }

    // A block that is not valid comes out as NaN.
    let mut pixels = Pixels::Floats(decompress(data, size, block, Profile::Hdr)?);
    pixels.update(|texel| texel);
    Ok(pixels)
}

fn decompress<T: Sample>(
    data: &[u8],
    (width, height): (u32, u32),
    block: [u8; 2],
    profile: Profile,
) -> Result<Image<T>, Error> {
    let config = config(profile, block, Preset::Fastest, Flags::DECOMPRESS_ONLY)?;
    let mut context = Context::new(&config).map_err(Error::invalid)?;

    let mut decoded = Image::from_rows(width, height, |_, _| {});
    lend(&mut decoded, |image| {
        context.decompress(data, image, Swizzle::IDENTITY)
    })?;

    Ok(decoded)
}

fn config(
    profile: Profile,
    [width, height]: [u8; 2],
    preset: Preset,
    flags: Flags,
) -> Result<astcenc_config, Error> {
    config_init(profile, width.into(), height.into(), 1, preset, flags).map_err(Error::invalid)
}

/// Describes an image of bytes or of half floats to the codec for the length of one call.
fn lend<T>(
    image: &mut Image<T>,
    call: impl FnOnce(&mut astcenc_image) -> Result<(), ctt_astcenc::Error>,
) -> Result<(), Error> {
    let mut slice: *mut c_void = image.texels.as_mut_ptr().cast();

    call(&mut astcenc_image {
        dim_x: image.width,
        dim_y: image.height,
        dim_z: 1,
        data_type: match size_of::<T>() {
            1 => astcenc_type_ASTCENC_TYPE_U8,
            _ => astcenc_type_ASTCENC_TYPE_F16,
        },
        data: &raw mut slice,
    })
    .map_err(Error::invalid)
}
