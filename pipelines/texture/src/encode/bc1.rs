//! BC1, with the one-bit alpha that Intel's kernel leaves out.

use super::strip::Strip;
use crate::blocks::Block;

const TRANSPARENT: u32 = 3;

pub(super) fn encode(blocks: &[Block<u8>]) -> Vec<[u8; 8]> {
    let strip = Strip::new(blocks.iter(), |texel| texel);
    let mut encoded = strip.encode(intel_tex_2::bc1::compress_blocks_into);

    for (bytes, block) in encoded.iter_mut().zip(blocks) {
        if block.iter().any(|texel| texel[3] < 128) {
            *bytes = punch_through(*bytes, block);
        }
    }

    encoded
}

/// Keeps the endpoints, in the order that selects three colours and transparency.
fn punch_through(bytes: [u8; 8], block: &Block<u8>) -> [u8; 8] {
    let mut ends = [0, 2].map(|at| u16::from_le_bytes([bytes[at], bytes[at + 1]]));
    ends.sort_unstable();

    let [low, high] = ends.map(expand);
    let palette = [low, high, [0, 1, 2].map(|c| (low[c] + high[c]) / 2)];

    let mut indices = 0;
    for (place, texel) in block.iter().enumerate() {
        let distance = |&index: &u32| -> i32 {
            let color = palette[index as usize];
            (0..3)
                .map(|c| (color[c] - i32::from(texel[c])).pow(2))
                .sum()
        };

        let nearest = (0..3).min_by_key(distance).filter(|_| texel[3] >= 128);
        indices |= nearest.unwrap_or(TRANSPARENT) << (2 * place);
    }

    (u64::from(ends[0]) | u64::from(ends[1]) << 16 | u64::from(indices) << 32).to_le_bytes()
}

fn expand(color: u16) -> [i32; 3] {
    let [red, green, blue] = [color >> 11, color >> 5 & 63, color & 31].map(i32::from);

    [
        red << 3 | red >> 2,
        green << 2 | green >> 4,
        blue << 3 | blue >> 2,
    ]
}
