//! From texels to rows of blocks.
//!
//! A block's bytes depend on that block alone, so areas can be encoded in any order, and an edit
//! changes only the blocks that it touches.

mod bc1;
mod bc6h;
mod bc7;
mod strip;

use std::collections::HashMap;

use alcedo_formats::texture::{PixelFormat, Texture};
use half::f16;
use intel_tex_2::{bc3, bc4, bc5};

use crate::blocks::Block;
use crate::pixels::{Area, Image, Pixels};
use crate::prepare::Mip;
use crate::settings::Effort;
use crate::{Error, astc};
use strip::Strip;

pub(crate) fn area(
    mip: &Mip,
    area: Area,
    texture: &Texture,
    effort: Effort,
) -> Result<Vec<u8>, Error> {
    let format = texture.format;
    let pixels = match mip {
        Mip::Texels(pixels) => pixels,
        Mip::Encoded { blocks, width } => return Ok(copy(blocks, *width, area, format)),
    };

    match (pixels, format) {
        (Pixels::Bytes(image), PixelFormat::Rgba8) => Ok(texels(image, area).flatten().collect()),
        (Pixels::Bytes(image), _) => compress(&blocks(image, area), texture, effort),
        (Pixels::Floats(image), PixelFormat::Bc6h) => {
            Ok(bc6h::encode(&blocks(image, area), effort).into_flattened())
        }
        (Pixels::Floats(image), _) => Ok(texels(image, area).flat_map(half_bytes).collect()),
        (Pixels::Words(image), _) => Ok(plain(image, area, format, u16::to_le_bytes)),
        (Pixels::Singles(image), _) => Ok(plain(image, area, format, f32::to_le_bytes)),
    }
}

/// As many channels of each texel as the format has.
fn plain<T: Copy + Send + Sync, const N: usize>(
    image: &Image<T>,
    area: Area,
    format: PixelFormat,
    to_bytes: impl Fn(T) -> [u8; N],
) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(format.image_bytes(area.width, area.height));
    for texel in texels(image, area) {
        bytes.extend_from_slice(&texel.map(&to_bytes).as_flattened()[..format.block_bytes()]);
    }

    bytes
}

fn compress(blocks: &[Block<u8>], texture: &Texture, effort: Effort) -> Result<Vec<u8>, Error> {
    Ok(match texture.format {
        PixelFormat::Bc1 => bc1::encode(blocks).into_flattened(),
        PixelFormat::Bc3 => Strip::new(blocks.iter(), |texel| texel)
            .encode::<16, _>(bc3::compress_blocks_into)
            .into_flattened(),
        PixelFormat::Bc4 => Strip::new(blocks.iter(), |[red, ..]| [red])
            .encode::<8, _>(bc4::compress_blocks_into)
            .into_flattened(),
        PixelFormat::Bc5 => Strip::new(blocks.iter(), |[red, green, ..]| [red, green])
            .encode::<16, _>(bc5::compress_blocks_into)
            .into_flattened(),
        PixelFormat::Bc7 => once_each(blocks, |blocks| Ok(bc7::encode(blocks, effort)))?,
        PixelFormat::Astc4x4 => {
            once_each(blocks, |blocks| astc::encode(blocks, texture.srgb, effort))?
        }
        format => return Err(Error::Invalid(format!("cannot encode {format:?}"))),
    })
}

fn copy(blocks: &[u8], width: u32, area: Area, format: PixelFormat) -> Vec<u8> {
    let rows = blocks.chunks(format.image_bytes(width, 1));
    let rows = rows.skip((area.y / format.block_size()) as usize);
    let (left, length) = (
        format.image_bytes(area.x, 1),
        format.image_bytes(area.width, 1),
    );

    let bytes = rows.flat_map(|row| &row[left..left + length]);
    bytes
        .take(format.image_bytes(area.width, area.height))
        .copied()
        .collect()
}

fn texels<T: Copy + Send + Sync>(image: &Image<T>, area: Area) -> impl Iterator<Item = [T; 4]> {
    image.rows(area).flatten().copied()
}

fn blocks<T: Copy + Send + Sync>(image: &Image<T>, area: Area) -> Vec<Block<T>> {
    let count = area.width.div_ceil(4) * area.height.div_ceil(4);
    let mut blocks = Vec::with_capacity(count as usize);

    for y in (area.y..area.y + area.height).step_by(4) {
        let columns = (area.x..area.x + area.width).step_by(4);
        blocks.extend(columns.map(|x| image.block(x, y)));
    }

    blocks
}

/// Encodes each distinct block of an area once. Flat areas and padding repeat most of theirs.
fn once_each(
    blocks: &[Block<u8>],
    encode: impl FnOnce(&[Block<u8>]) -> Result<Vec<[u8; 16]>, Error>,
) -> Result<Vec<u8>, Error> {
    let hasher = foldhash::fast::FixedState::default();
    let mut seen = HashMap::with_capacity_and_hasher(blocks.len(), hasher);
    let mut distinct = Vec::new();

    let mut places = Vec::with_capacity(blocks.len());
    for block in blocks {
        places.push(*seen.entry(block.as_flattened()).or_insert_with(|| {
            distinct.push(*block);
            distinct.len() - 1
        }));
    }

    let encoded = encode(&distinct)?;
    let all: Vec<_> = places.into_iter().map(|place| encoded[place]).collect();
    Ok(all.into_flattened())
}

fn half_bytes(texel: [f16; 4]) -> [u8; 8] {
    bytemuck::cast(texel.map(f16::to_le_bytes))
}
