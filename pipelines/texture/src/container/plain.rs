//! Uncompressed texels: little-endian fields of bits, one for each channel.

use glam::{Vec3, Vec4};
use half::f16;
use ktx2::dfd::{self, ChannelTypeQualifiers};

use crate::Error;
use crate::pixels::{Image, Pixels, Sample};

/// The channel numbers of a descriptor, from the Khronos Data Format Specification.
const DEPTH: u8 = 14;
const ALPHA: u8 = 15;

/// A float holds every whole number below this.
const EXACT_INTEGERS: f32 = (1 << 24) as f32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// From 0 to 1.
    Unorm,
    /// From -1 to 1.
    Snorm,
    Uint,
    Sint,
    /// Of 10, 11, 16, 32 or 64 bits. The first two have no sign.
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Field {
    pub(super) offset: u16,
    pub(super) bits: u8,
    pub(super) number: Number,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plain {
    pub(super) bytes: usize,
    /// Red, green, blue and alpha.
    pub(super) fields: [Option<Field>; 4],
}

impl Plain {
    /// There is none for stencil, fixed-point and 64-bit integer formats.
    pub(super) fn of(descriptor: &dfd::Basic) -> Option<Self> {
        let samples = &descriptor.sample_information;
        let widest = samples.iter().max_by_key(|sample| sample.bit_length)?;
        let has = |qualifier| widest.channel_type_qualifiers.contains(qualifier);

        let is_signed = has(ChannelTypeQualifiers::SIGNED);
        let magnitude_bits = u32::from(widest.bit_length.get()) - u32::from(is_signed);
        let number = match (widest.upper, is_signed) {
            _ if has(ChannelTypeQualifiers::FLOAT) => Number::Float,
            _ if magnitude_bits > 32 => return None,
            (1, false) => Number::Uint,
            (1, true) => Number::Sint,
            (upper, _) if upper.count_ones() != magnitude_bits => return None,
            (_, false) => Number::Unorm,
            (_, true) => Number::Snorm,
        };

        let mut fields = [None; 4];
        for sample in samples {
            let channel = match sample.channel_type {
                color @ 0..=2 => color.into(),
                DEPTH => 0,
                ALPHA => 3,
                _ => return None,
            };
            fields[channel] = Some(Field {
                offset: sample.bit_offset,
                bits: sample.bit_length.get(),
                number,
            });
        }

        let bytes = descriptor.bytes_planes[0].into();
        Some(Self { bytes, fields })
    }

    /// How many of red, green and blue it has.
    pub(super) fn channels(self) -> u8 {
        match self.fields {
            [Some(_), None, None, _] => 1,
            [Some(_), Some(_), None, _] => 2,
            _ => 3,
        }
    }

    pub(super) fn is_signed(self) -> bool {
        self.has(|field| field.number == Number::Snorm)
    }

    fn has(self, test: impl Fn(Field) -> bool) -> bool {
        self.fields.into_iter().flatten().any(test)
    }

    /// The size in bytes of the smallest texel that holds every value.
    pub(super) fn decoded_bytes(self) -> u64 {
        let needed = |field: Field| match (field.number, field.bits) {
            (Number::Unorm, ..=8) => 4,
            (Number::Unorm | Number::Float, ..=16) | (_, ..=10) => 8,
            _ => 16,
        };
        let least = if self.has(|it| it.number != Number::Unorm) {
            8
        } else {
            4
        };

        self.fields
            .into_iter()
            .flatten()
            .map(needed)
            .fold(least, u64::max)
    }

    pub(super) fn decode(self, data: &[u8], width: u32, height: u32) -> Result<Pixels, Error> {
        let is_unorm = !self.has(|field| field.number != Number::Unorm);
        let pixels = match (self.decoded_bytes(), is_unorm) {
            (4, _) => Pixels::Bytes(self.image(data, width, height, is_unorm)),
            (8, true) => Pixels::Words(self.image(data, width, height, is_unorm)),
            (8, false) => Pixels::Floats(self.image(data, width, height, is_unorm)),
            _ => Pixels::Singles(self.image(data, width, height, is_unorm)),
        };

        if self.has(|field| matches!(field.number, Number::Uint | Number::Sint))
            && !pixels.all(|texel| texel.abs().max_element() < EXACT_INTEGERS)
        {
            return Err(Error::invalid(
                "it has integers of over 24 bits, which no built format holds",
            ));
        }
        Ok(pixels)
    }

    /// One channel from 0 to 1 is grey.
    fn image<T: Sample>(self, data: &[u8], width: u32, height: u32, is_unorm: bool) -> Image<T> {
        let is_grey = is_unorm && self.channels() == 1;

        Image::from_fn(width, height, |x, y| {
            let bytes = &data[(y as usize * width as usize + x as usize) * self.bytes..];
            let mut texel = Vec4::W;

            for (channel, field) in self.fields.iter().enumerate() {
                if let Some(field) = field {
                    texel[channel] = field.read(bytes);
                }
            }
            if is_grey {
                texel = Vec3::splat(texel.x).extend(texel.w);
            }
            T::store(texel)
        })
    }
}

impl Field {
    #[inline]
    fn read(self, texel: &[u8]) -> f32 {
        let (start, shift) = (usize::from(self.offset / 8), self.offset % 8);
        let bytes = &texel[start..][..usize::from(shift + u16::from(self.bits)).div_ceil(8)];
        let word = (bytes.iter()).rfold(0, |word, &byte| word << 8 | u64::from(byte));

        let spare = 64 - u32::from(self.bits);
        let (most, raised) = (u64::MAX >> spare, word >> shift << spare);
        let (unsigned, signed) = (raised >> spare, raised as i64 >> spare);

        match (self.number, self.bits) {
            (Number::Unorm, _) => unsigned as f32 / most as f32,
            (Number::Snorm, _) => (signed as f32 / (most >> 1) as f32).max(-1.0),
            (Number::Uint, _) => unsigned as f32,
            (Number::Sint, _) => signed as f32,
            (Number::Float, 64) => f64::from_bits(unsigned) as f32,
            (Number::Float, 32) => f32::from_bits(unsigned as u32),
            (Number::Float, 16) => f16::from_bits(unsigned as u16).to_f32(),
            // These have the exponent of a half float, and less of its mantissa.
            (Number::Float, bits) => f16::from_bits((unsigned as u16) << (15 - bits)).to_f32(),
        }
    }
}

pub(super) fn decode_shared_exponent(data: &[u8], width: u32, height: u32) -> Pixels {
    let words = data.as_chunks().0;

    Pixels::Floats(Image::from_fn(width, height, |x, y| {
        let word = u32::from_le_bytes(words[y as usize * width as usize + x as usize]);
        let mantissas = Vec3::from([0, 9, 18].map(|shift| (word >> shift & 0x1FF) as f32));

        // The exponent has a bias of 15, and the mantissas are fractions of 2⁹.
        let scale = (1_u32 << (word >> 27)) as f32 / (1 << 24) as f32;
        f16::store((mantissas * scale).extend(1.0))
    }))
}
