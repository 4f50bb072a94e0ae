//! Block-compressed images as plain texels, for adapters that cannot sample blocks in hardware.

use alcedo_gpu::Format;
use half::f16;

/// Writes the 4 by 4 texels of a block at the start of a slice whose rows are this many bytes apart.
type DecodeBlock = fn(&[u8], &mut [u8], usize);

pub(super) struct Decompressor {
    /// What it decodes to.
    pub(super) format: Format,
    block_bytes: usize,
    texel_bytes: usize,
    decode: DecodeBlock,
}

impl Decompressor {
    /// There is none for a format that is not compressed.
    pub(super) fn of(compressed: Format) -> Option<Self> {
        let rgba = match compressed.is_srgb() {
            true => Format::Rgba8Srgb,
            false => Format::Rgba8Unorm,
        };

        let (format, block_bytes, texel_bytes, decode): (_, _, _, DecodeBlock) = match compressed {
            Format::Bc1Unorm | Format::Bc1Srgb => (rgba, 8, 4, bcdec_rs::bc1),
            Format::Bc3Unorm | Format::Bc3Srgb => (rgba, 16, 4, bcdec_rs::bc3),
            Format::Bc4Unorm => (Format::R8Unorm, 8, 1, bc4),
            Format::Bc5Unorm => (Format::Rg8Unorm, 16, 2, bc5),
            Format::Bc6hUfloat => (Format::Rgba16Float, 16, 8, bc6h),
            Format::Bc7Unorm | Format::Bc7Srgb => (rgba, 16, 4, bcdec_rs::bc7),
            _ => return None,
        };

        Some(Self {
            format,
            block_bytes,
            texel_bytes,
            decode,
        })
    }

    /// Decodes one whole image into tightly packed rows.
    pub(super) fn image(&self, blocks: &[u8], (width, height): (u32, u32)) -> Vec<u8> {
        let columns = width.div_ceil(4) as usize;
        let row_bytes = width as usize * self.texel_bytes;
        let pitch = 4 * columns * self.texel_bytes;

        let mut strip = vec![0; 4 * pitch];
        let mut image = Vec::with_capacity(row_bytes * height.next_multiple_of(4) as usize);

        for row in blocks.chunks_exact(columns * self.block_bytes) {
            for (column, block) in row.chunks_exact(self.block_bytes).enumerate() {
                (self.decode)(block, &mut strip[4 * column * self.texel_bytes..], pitch);
            }
            for texels in strip.chunks_exact(pitch) {
                image.extend_from_slice(&texels[..row_bytes]);
            }
        }

        image.truncate(row_bytes * height as usize);
        image
    }
}

fn bc4(block: &[u8], texels: &mut [u8], pitch: usize) {
    bcdec_rs::bc4(block, texels, pitch, false);
}

fn bc5(block: &[u8], texels: &mut [u8], pitch: usize) {
    bcdec_rs::bc5(block, texels, pitch, false);
}

fn bc6h(block: &[u8], texels: &mut [u8], pitch: usize) {
    let mut colors = [[0; 3]; 16];
    bcdec_rs::bc6h_half(block, colors.as_flattened_mut(), 4 * 3, false);

    for (index, [red, green, blue]) in colors.into_iter().enumerate() {
        let texel = [red, green, blue, f16::ONE.to_bits()];
        let start = index / 4 * pitch + index % 4 * size_of_val(&texel);

        texels[start..][..size_of_val(&texel)].copy_from_slice(bytemuck::bytes_of(&texel));
    }
}
