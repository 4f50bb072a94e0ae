//! From texels to the bytes of one page.
//!
//! A block's bytes depend on that block alone, so pages can be encoded in any order, and an edit
//! changes only the pages that it touches.

mod bc1;
mod bc6h;
mod bc7;
mod strip;

use std::collections::HashMap;

use alcedo_formats::texture::{Page, PixelFormat, Texture};
use half::f16;
use intel_tex_2::{bc3, bc4, bc5};

use crate::blocks::Block;
use crate::pixels::{Image, Pixels};
use crate::prepare::Mip;
use crate::settings::Effort;
use crate::{Error, astc};
use strip::Strip;

pub(crate) fn page(
    mip: &Mip,
    page: &Page,
    texture: &Texture,
    effort: Effort,
) -> Result<Vec<u8>, Error> {
    let format = texture.format;
    let pixels = match mip {
        Mip::Texels(pixels) => pixels,
        Mip::Encoded { blocks, width } => return Ok(copy(blocks, *width, page, format)),
    };

    match (pixels, format) {
        (Pixels::Bytes(image), PixelFormat::Rgba8) => Ok(texels(image, page).flatten().collect()),
        (Pixels::Bytes(image), _) => compress(&blocks(image, page), texture, effort),
        (Pixels::Floats(image), PixelFormat::Bc6h) => {
            Ok(bc6h::encode(&blocks(image, page), effort).into_flattened())
        }
        (Pixels::Floats(image), _) => Ok(texels(image, page).flat_map(half_bytes).collect()),
    }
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

fn copy(blocks: &[u8], width: u32, page: &Page, format: PixelFormat) -> Vec<u8> {
    let rows = blocks.chunks(format.image_bytes(width, 1));
    let rows = rows.skip((page.y / format.block_size()) as usize);
    let (left, length) = (
        format.image_bytes(page.x, 1),
        format.image_bytes(page.width, 1),
    );

    let bytes = rows.flat_map(|row| &row[left..left + length]);
    bytes.take(page.bytes.len()).copied().collect()
}

fn texels<T>(image: &Image<T>, page: &Page) -> impl Iterator<Item = [T; 4]>
where
    T: Copy + Send + Sync,
{
    let row = |y| &image.row(y)[page.x as usize..][..page.width as usize];

    (page.y..page.y + page.height).flat_map(row).copied()
}

fn blocks<T: Copy + Send + Sync>(image: &Image<T>, page: &Page) -> Vec<Block<T>> {
    let count = page.width.div_ceil(4) * page.height.div_ceil(4);
    let mut blocks = Vec::with_capacity(count as usize);

    for y in (page.y..page.y + page.height).step_by(4) {
        let columns = (page.x..page.x + page.width).step_by(4);
        blocks.extend(columns.map(|x| image.block(x, y)));
    }

    blocks
}

/// Encodes each distinct block of a page once. Flat areas and padding repeat most of theirs.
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
    let page: Vec<_> = places.into_iter().map(|place| encoded[place]).collect();
    Ok(page.into_flattened())
}

fn half_bytes(texel: [f16; 4]) -> [u8; 8] {
    bytemuck::cast(texel.map(f16::to_le_bytes))
}
