//! The 11-bit channels of EAC, as the Khronos Data Format Specification has them. The library that
//! decodes ETC2 keeps only 8 of their bits.

use glam::Vec4;

use crate::blocks::Block;
use crate::pixels::Sample;

/// The magnitudes of each table's four negative modifiers. The positive ones are one less.
const MODIFIERS: [[i32; 4]; 16] = [
    [3, 6, 9, 15],
    [3, 7, 10, 13],
    [2, 5, 8, 13],
    [2, 4, 6, 13],
    [3, 6, 8, 12],
    [3, 7, 9, 11],
    [4, 7, 8, 11],
    [3, 5, 8, 11],
    [2, 6, 8, 10],
    [2, 5, 8, 10],
    [2, 4, 8, 10],
    [2, 5, 7, 10],
    [3, 4, 7, 10],
    [1, 2, 3, 10],
    [4, 6, 8, 9],
    [3, 5, 7, 9],
];

/// Decodes red, or red and green.
pub(super) fn block<T: Sample>(bytes: &[u8], is_signed: bool) -> Block<T> {
    std::array::from_fn(|index| {
        let mut texel = Vec4::W;
        for (channel, &bytes) in bytes.as_chunks().0.iter().enumerate() {
            texel[channel] = value(bytes, index % 4, index / 4, is_signed);
        }

        T::store(texel)
    })
}

fn value(bytes: [u8; 8], x: usize, y: usize, is_signed: bool) -> f32 {
    let choice = (u64::from_be_bytes(bytes) >> (45 - 3 * (4 * x + y))) as usize & 7;
    let magnitude = MODIFIERS[usize::from(bytes[1] & 15)][choice & 3];
    let modifier = if choice < 4 {
        -magnitude
    } else {
        magnitude - 1
    };
    let step = modifier * (8 * i32::from(bytes[1] >> 4)).max(1);

    match is_signed {
        true => (8 * i32::from(bytes[0] as i8).max(-127) + step).clamp(-1023, 1023) as f32 / 1023.0,
        false => (8 * i32::from(bytes[0]) + 4 + step).clamp(0, 2047) as f32 / 2047.0,
    }
}
