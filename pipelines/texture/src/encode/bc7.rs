//! BC7 in tiers: every block gets the fastest search, and only those that it serves badly get a
//! slower one.

use std::sync::LazyLock;

use intel_tex_2::bc7::{self as kernel, EncodeSettings};

use super::strip::Strip;
use crate::blocks::{self, Block};
use crate::settings::Effort;

/// One search, and the summed squared error above which a block is given to it.
struct Tier {
    above: u32,
    settings: EncodeSettings,
}

fn tiers(effort: Effort, is_opaque: bool) -> Vec<Tier> {
    let [fastest, fast, basic, slow] = if is_opaque {
        [
            kernel::opaque_ultra_fast_settings(),
            kernel::opaque_very_fast_settings(),
            kernel::opaque_basic_settings(),
            kernel::opaque_slow_settings(),
        ]
    } else {
        [
            kernel::alpha_ultra_fast_settings(),
            kernel::alpha_very_fast_settings(),
            kernel::alpha_basic_settings(),
            kernel::alpha_slow_settings(),
        ]
    };

    let tier = |above, settings| Tier { above, settings };
    match effort {
        Effort::Fast => vec![tier(0, fastest)],
        Effort::Normal => vec![tier(0, fastest), tier(12, fast), tier(400, basic)],
        Effort::Best => vec![tier(0, fastest), tier(0, slow)],
    }
}

pub(super) fn encode(blocks: &[Block<u8>], effort: Effort) -> Vec<[u8; 16]> {
    let mut encoded = vec![[0; 16]; blocks.len()];
    let (mut opaque, mut translucent) = (Vec::new(), Vec::new());

    for (index, block) in blocks.iter().enumerate() {
        if block.iter().all(|texel| *texel == block[0]) {
            encoded[index] = flat(block[0]);
        } else if block.iter().all(|texel| texel[3] == 255) {
            opaque.push(index);
        } else {
            translucent.push(index);
        }
    }

    search(blocks, opaque, true, effort, &mut encoded);
    search(blocks, translucent, false, effort, &mut encoded);

    encoded
}

/// Takes the blocks at `pending` through the tiers, keeping the best result for each.
fn search(
    blocks: &[Block<u8>],
    mut pending: Vec<usize>,
    is_opaque: bool,
    effort: Effort,
    encoded: &mut [[u8; 16]],
) {
    let mut errors = vec![u32::MAX; blocks.len()];

    for Tier { above, settings } in tiers(effort, is_opaque) {
        pending.retain(|&index| errors[index] > above);

        let strip = Strip::new(pending.iter().map(|&index| &blocks[index]), |texel| texel);
        let results =
            strip.encode(|surface, bytes| kernel::compress_blocks_into(&settings, surface, bytes));

        for (&index, bytes) in pending.iter().zip(results) {
            let error = squared_error(&blocks[index], bytes, is_opaque);

            if error < errors[index] {
                (encoded[index], errors[index]) = (bytes, error);
            }
        }
    }
}

/// An opaque block's alpha may come out as 254, which is not counted.
fn squared_error(block: &Block<u8>, bytes: [u8; 16], is_opaque: bool) -> u32 {
    let mut decoded = match bytes[0] & 0x7F {
        0x40 => decode_mode_6(u128::from_le_bytes(bytes)),
        _ => blocks::bc7(&bytes),
    };
    if is_opaque {
        decoded.iter_mut().for_each(|texel| texel[3] = 255);
    }

    let pairs = block.as_flattened().iter().zip(decoded.as_flattened());
    pairs.map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// The fastest tier writes this mode alone, and the general decoder would take as long as it does.
fn decode_mode_6(bits: u128) -> Block<u8> {
    const WEIGHTS: [u64; 16] = [0, 4, 9, 13, 17, 21, 26, 30, 34, 38, 43, 47, 51, 55, 60, 64];
    const EACH_LANE: u64 = 0x0001_0001_0001_0001;

    // An endpoint's four channels lie in the 16-bit lanes of one integer.
    let [low, high] = [0, 1].map(|end| {
        let channel = |c: u32| ((bits >> (7 + 14 * c + 7 * end)) as u64 & 0x7F) << (16 * c + 1);
        let parity = (bits >> (63 + end)) as u64 & 1;

        (0..4).map(channel).sum::<u64>() + parity * EACH_LANE
    });

    // The first index has three bits, its highest being zero.
    let packed = (bits >> 64) as u64;
    let indices = packed & !0xF | packed >> 1 & 0x7;

    std::array::from_fn(|texel| {
        let weight = WEIGHTS[(indices >> (4 * texel)) as usize & 0xF];
        let mixed = (low * (64 - weight) + high * weight + 32 * EACH_LANE) >> 6;

        [0, 16, 32, 48].map(|lane| (mixed >> lane) as u8)
    })
}

/// Encodes one colour exactly. In mode 5, index 1 of some pair of endpoints gives any 8-bit value.
fn flat(color: [u8; 4]) -> [u8; 16] {
    static ENDPOINTS: LazyLock<[u16; 256]> = LazyLock::new(|| {
        let expand = |end: u16| end << 1 | end >> 6;
        let mut table = [0; 256];

        for pair in 0..1 << 14 {
            let value = (43 * expand(pair & 0x7F) + 21 * expand(pair >> 7) + 32) >> 6;
            table[usize::from(value)] = pair;
        }

        table
    });

    const MODE: u128 = 1 << 5;
    const EVERY_COLOR_INDEX_IS_1: u128 = 0x2AAA_AAAB << 66;

    let mut bits = MODE | EVERY_COLOR_INDEX_IS_1 | (u128::from(color[3]) * 0x101) << 50;
    for (channel, &value) in color[..3].iter().enumerate() {
        bits |= u128::from(ENDPOINTS[usize::from(value)]) << (8 + 14 * channel);
    }

    bits.to_le_bytes()
}
