//! Decoding of block-compressed texels.

use alcedo_formats::texture::PixelFormat;
use bytemuck::Zeroable;
use half::f16;
use rayon::prelude::*;

use crate::pixels::{Image, Pixels};
use crate::{Error, astc};

/// The texels of a block, row by row.
pub(crate) type Block<T> = [[T; 4]; 16];

/// Decodes a whole mip as a GPU would sample it: absent channels are 0, and absent alpha is 1.
pub(crate) fn decode(
    format: PixelFormat,
    data: &[u8],
    width: u32,
    height: u32,
) -> Result<Pixels, Error> {
    let size = format.block_bytes();
    let block: fn(&[u8]) -> Block<u8> = match format {
        PixelFormat::Bc1 => |bytes| rgba(bytes, bcdec_rs::bc1),
        PixelFormat::Bc3 => |bytes| rgba(bytes, bcdec_rs::bc3),
        PixelFormat::Bc4 => bc4,
        PixelFormat::Bc5 => bc5,
        PixelFormat::Bc7 => bc7,
        PixelFormat::Bc6h => return Ok(Pixels::Floats(assemble(data, size, width, height, bc6h))),
        PixelFormat::Astc4x4 => return astc::decode(data, width, height).map(Pixels::Bytes),
        _ => return Err(Error::Invalid(format!("cannot decode {format:?}"))),
    };

    Ok(Pixels::Bytes(assemble(data, size, width, height, block)))
}

pub(crate) fn decode_bc2(data: &[u8], width: u32, height: u32) -> Pixels {
    let block = |bytes: &[u8]| rgba(bytes, bcdec_rs::bc2);

    Pixels::Bytes(assemble(data, 16, width, height, block))
}

pub(crate) fn bc7(bytes: &[u8]) -> Block<u8> {
    rgba(bytes, bcdec_rs::bc7)
}

fn rgba(bytes: &[u8], decode: fn(&[u8], &mut [u8], usize)) -> Block<u8> {
    let mut block = [[0; 4]; 16];
    decode(bytes, block.as_flattened_mut(), 16);

    block
}

fn bc4(bytes: &[u8]) -> Block<u8> {
    let mut texels = [0; 16];
    bcdec_rs::bc4(bytes, &mut texels, 4, false);

    texels.map(|red| [red, 0, 0, 255])
}

fn bc5(bytes: &[u8]) -> Block<u8> {
    let mut texels = [[0; 2]; 16];
    bcdec_rs::bc5(bytes, texels.as_flattened_mut(), 8, false);

    texels.map(|[red, green]| [red, green, 0, 255])
}

fn bc6h(bytes: &[u8]) -> Block<f16> {
    let mut texels = [[0; 3]; 16];
    bcdec_rs::bc6h_half(bytes, texels.as_flattened_mut(), 12, false);

    texels.map(|[red, green, blue]| [red, green, blue, f16::ONE.to_bits()].map(f16::from_bits))
}

fn assemble<T: Copy + Send + Zeroable>(
    data: &[u8],
    block_bytes: usize,
    width: u32,
    height: u32,
    decode: impl Fn(&[u8]) -> Block<T> + Sync,
) -> Image<T> {
    let pitch = width as usize;
    let mut texels = bytemuck::zeroed_vec(pitch * height as usize);

    let rows = data.par_chunks(pitch.div_ceil(4) * block_bytes);
    rows.zip(texels.par_chunks_mut(4 * pitch))
        .for_each(|(blocks, band): (_, &mut [[T; 4]])| {
            for (left, bytes) in (0..pitch).step_by(4).zip(blocks.chunks(block_bytes)) {
                let (block, columns) = (decode(bytes), (pitch - left).min(4));

                for (row, line) in band.chunks_mut(pitch).zip(block.chunks(4)) {
                    row[left..left + columns].copy_from_slice(&line[..columns]);
                }
            }
        });

    Image {
        width,
        height,
        texels,
    }
}
