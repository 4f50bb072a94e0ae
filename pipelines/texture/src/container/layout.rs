//! The ways in which a container may store texels, and their decoders.

use alcedo_formats::texture::PixelFormat;
use half::f16;

use crate::Error;
use crate::blocks;
use crate::pixels::{Image, Pixels, to_halves};

/// How the bytes of a mip are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// As in a built texture.
    Built(PixelFormat),
    /// BC2, which is read and never written.
    Bc2,
    /// Little-endian integers of `bytes` bytes, with the bits of R, G, B and A under these masks.
    Packed { bytes: usize, masks: [u64; 4] },
    /// Little-endian floats of `bytes` bytes each, `channels` to a texel.
    Floats { bytes: usize, channels: usize },
}

impl Layout {
    /// Unsigned channels of `bits` bits each, in the order of the letters: `"bgra"`, say. `l` is
    /// luminance and `x` is padding.
    pub(super) const fn unorm(order: &str, bits: usize) -> Self {
        let mut masks = [0; 4];
        let mut index = 0;

        while index < order.len() {
            let mask = ((1 << bits) - 1) << (index * bits);
            match order.as_bytes()[index] {
                b'r' => masks[0] = mask,
                b'g' => masks[1] = mask,
                b'b' => masks[2] = mask,
                b'a' => masks[3] = mask,
                b'l' => masks = [mask, mask, mask, masks[3]],
                _ => {}
            }
            index += 1;
        }

        let bytes = order.len() * bits / 8;
        Self::Packed { bytes, masks }
    }

    pub(super) const fn floats(bytes: usize, channels: usize) -> Self {
        Self::Floats { bytes, channels }
    }

    pub(super) fn image_bytes(self, width: u32, height: u32) -> usize {
        let texels = width as usize * height as usize;

        match self {
            Self::Built(format) => format.image_bytes(width, height),
            Self::Bc2 => PixelFormat::Bc3.image_bytes(width, height),
            Self::Packed { bytes, .. } => texels * bytes,
            Self::Floats { bytes, channels } => texels * bytes * channels,
        }
    }

    /// Decodes a mip of [`Layout::image_bytes`] bytes.
    pub(crate) fn decode(self, data: &[u8], width: u32, height: u32) -> Result<Pixels, Error> {
        let texel = |x: u32, y: u32, size: usize| {
            &data[(y as usize * width as usize + x as usize) * size..][..size]
        };

        match self {
            Self::Built(PixelFormat::Rgba8) => Self::unorm("rgba", 8).decode(data, width, height),
            Self::Built(PixelFormat::Rgba16Float) => Self::floats(2, 4).decode(data, width, height),
            Self::Built(format) => blocks::decode(format, data, width, height),
            Self::Bc2 => Ok(blocks::decode_bc2(data, width, height)),
            Self::Packed { bytes, masks } => {
                let image = Image::from_fn(width, height, |x, y| unpack(texel(x, y, bytes), masks));
                Ok(Pixels::Bytes(image))
            }
            Self::Floats { bytes, channels } => {
                let read =
                    |x, y| to_halves(read_floats(texel(x, y, bytes * channels), bytes).into());
                Ok(Pixels::Floats(Image::from_fn(width, height, read)))
            }
        }
    }
}

fn unpack(bytes: &[u8], masks: [u64; 4]) -> [u8; 4] {
    let bits = bytes
        .iter()
        .rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let mut texel = [0, 0, 0, 255];

    for (channel, mask) in texel.iter_mut().zip(masks) {
        if mask != 0 {
            let shift = mask.trailing_zeros();
            let (value, most) = ((bits & mask) >> shift, mask >> shift);
            *channel = ((value * 255 + most / 2) / most) as u8;
        }
    }

    texel
}

fn read_floats(bytes: &[u8], size: usize) -> [f32; 4] {
    let mut texel = [0.0, 0.0, 0.0, 1.0];

    for (channel, bytes) in texel.iter_mut().zip(bytes.chunks_exact(size)) {
        *channel = match *bytes {
            [a, b, c, d] => f32::from_le_bytes([a, b, c, d]),
            _ => f16::from_le_bytes([bytes[0], bytes[1]]).to_f32(),
        };
    }

    texel
}
