//! Decoding of block-compressed texels.

use alcedo_formats::texture::PixelFormat;
use bytemuck::Zeroable;
use glam::Vec4;
use half::f16;
use rayon::prelude::*;

use crate::pixels::{Image, Pixels, to_halves};
use crate::{Error, astc};

/// The texels of a block, row by row.
pub(crate) type Block<T> = [[T; 4]; 16];

/// Whether each texel that is opaque in `source` is so in `decoded`.
pub(crate) fn keeps_opaque(source: &Block<u8>, decoded: &Block<u8>) -> bool {
    (source.iter().zip(decoded)).all(|(old, new)| old[3] < 255 || new[3] == 255)
}

/// Decodes a whole mip as a GPU would sample it: absent channels are 0, and absent alpha is 1.
pub(crate) fn decode(
    format: PixelFormat,
    data: &[u8],
    width: u32,
    height: u32,
) -> Result<Pixels, Error> {
    let (size, bytes) = ((width, height), format.block_bytes());
    let block: fn(&[u8]) -> Block<u8> = match format {
        PixelFormat::Bc1 => |bytes| rgba(bytes, bcdec_rs::bc1),
        PixelFormat::Bc3 => |bytes| rgba(bytes, bcdec_rs::bc3),
        PixelFormat::Bc4 => bc4,
        PixelFormat::Bc5 => bc5,
        PixelFormat::Bc7 => bc7,
        PixelFormat::Bc6h => return Ok(Pixels::Floats(assemble(data, bytes, size, bc6h::<false>))),
        PixelFormat::Astc4x4 => return astc::decode(data, size, [4, 4], false),
        _ => return Err(Error::Invalid(format!("cannot decode {format:?}"))),
    };

    Ok(Pixels::Bytes(assemble(data, bytes, size, block)))
}

pub(crate) fn bc2(bytes: &[u8]) -> Block<u8> {
    rgba(bytes, bcdec_rs::bc2)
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

/// Signed BC4, or signed BC5, which is two blocks of that.
pub(crate) fn signed_channels(bytes: &[u8]) -> Block<f16> {
    let mut channels = [[0.0; 16]; 2];
    for (bytes, values) in bytes.chunks(8).zip(&mut channels) {
        bcdec_rs::bc4_float(bytes, values, 4, true);
    }

    std::array::from_fn(|at| to_halves(Vec4::new(channels[0][at], channels[1][at], 0.0, 1.0)))
}

pub(crate) fn bc6h<const IS_SIGNED: bool>(bytes: &[u8]) -> Block<f16> {
    let mut texels = [[0; 3]; 16];
    bcdec_rs::bc6h_half(bytes, texels.as_flattened_mut(), 12, IS_SIGNED);

    // The signed format can hold minus infinity.
    let finite = |bits: u16| f16::from_bits(bits).max(f16::MIN);
    texels.map(|[red, green, blue]| [finite(red), finite(green), finite(blue), f16::ONE])
}

pub(crate) fn etc2(bytes: &[u8], alpha_bits: u8) -> Block<u8> {
    let mut words = [0; 16];
    match alpha_bits {
        0 => texture2ddecoder::decode_etc2_rgb_block(bytes, &mut words),
        1 => texture2ddecoder::decode_etc2_rgba1_block(bytes, &mut words),
        _ => texture2ddecoder::decode_etc2_rgba8_block(bytes, &mut words),
    }

    words.map(|word| match word.to_le_bytes() {
        [.., 0] if alpha_bits == 1 => [0; 4],
        [blue, green, red, alpha] => [red, green, blue, alpha],
    })
}

/// Decodes a whole mip of 4×4 blocks.
pub(crate) fn assemble<T: Copy + Send + Zeroable>(
    data: &[u8],
    block_bytes: usize,
    (width, height): (u32, u32),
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
