//! BC7 in tiers: every block gets the fastest search, and only those that it serves badly get a
//! slower one.

mod alpha;
mod lanes;
mod line;
mod mode;
mod moments;
mod partitions;
mod search;

use std::sync::LazyLock;

use intel_tex_2::bc7::{self as kernel, EncodeSettings};

use self::search::{Encoded, Search};
use super::strip::Strip;
use crate::blocks::{self, Block};
use crate::settings::Effort;

enum Encoder {
    Own(Search),
    Intel(EncodeSettings),
}

/// The error of a block in which an opaque texel is no longer opaque.
const SPOILT: u32 = u32::MAX - 1;

/// Each encoder, after the summed squared error above which a block is given to it.
fn tiers(effort: Effort, is_opaque: bool) -> Vec<(u32, Encoder)> {
    use Encoder::{Intel, Own};

    // Only modes 4 and 5 keep alpha apart from colour, so that it can always be mended.
    let apart = EncodeSettings {
        mode_selection: [false, false, true, false],
        ..kernel::alpha_ultra_fast_settings()
    };
    let mut tiers = match is_opaque {
        true => vec![(0, Own(Search::OneLine))],
        false => vec![
            (0, Intel(kernel::alpha_ultra_fast_settings())),
            (SPOILT - 1, Intel(apart)),
        ],
    };

    tiers.extend(match (effort, is_opaque) {
        (Effort::Fast, _) => vec![],
        (Effort::Normal, true) => vec![
            (13, Own(Search::TwoLines)),
            (1000, Intel(kernel::opaque_basic_settings())),
        ],
        (Effort::Normal, false) => vec![
            (12, Intel(kernel::alpha_very_fast_settings())),
            (400, Intel(kernel::alpha_basic_settings())),
        ],
        (Effort::Best, true) => vec![
            (0, Own(Search::TwoLines)),
            (0, Intel(kernel::opaque_slow_settings())),
        ],
        (Effort::Best, false) => vec![(0, Intel(kernel::alpha_slow_settings()))],
    });
    tiers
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

/// Takes the blocks at `indices` through the tiers, keeping the best result for each.
fn search(
    blocks: &[Block<u8>],
    indices: Vec<usize>,
    is_opaque: bool,
    effort: Effort,
    encoded: &mut [[u8; 16]],
) {
    let mut errors = vec![u32::MAX; blocks.len()];

    for (above, encoder) in tiers(effort, is_opaque) {
        let pending = Vec::from_iter(indices.iter().copied().filter(|&it| errors[it] > above));
        let results = encoder.encode(&Vec::from_iter(pending.iter().map(|&it| &blocks[it])));

        for (&index, (bytes, error)) in pending.iter().zip(results) {
            if error < errors[index] {
                (encoded[index], errors[index]) = (bytes, error);
            }
        }
    }
}

impl Encoder {
    fn encode(&self, blocks: &[&Block<u8>]) -> Vec<Encoded> {
        let settings = match self {
            Self::Own(search) => return search.encode(blocks),
            Self::Intel(settings) => settings,
        };

        let strip = Strip::new(blocks.iter().copied(), |texel| texel);
        let results =
            strip.encode(|surface, bytes| kernel::compress_blocks_into(settings, surface, bytes));

        let measured = |(bytes, block): (_, &&Block<u8>)| match squared_error(block, bytes) {
            SPOILT => match alpha::rewrite(bytes, block) {
                Some(mended) => (mended, squared_error(block, mended)),
                None => (bytes, SPOILT),
            },
            error => (bytes, error),
        };
        results.into_iter().zip(blocks).map(measured).collect()
    }
}

fn squared_error(block: &Block<u8>, bytes: [u8; 16]) -> u32 {
    let decoded = match bytes[0] & 0x7F {
        0x40 => decode_mode_6(u128::from_le_bytes(bytes)),
        _ => blocks::bc7(&bytes),
    };
    if !blocks::keeps_opaque(block, &decoded) {
        return SPOILT;
    }

    let pairs = block.as_flattened().iter().zip(decoded.as_flattened());
    pairs.map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// Intel's fastest tier writes little but this mode, and the general decoder would take as long as it does.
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
