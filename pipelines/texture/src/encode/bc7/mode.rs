//! The three opaque modes that serve most blocks, and their bits.
//!
//! The layouts and tables are fixed by the format. A test checks each against another decoder.

use super::lanes::{Color, Lanes, dot, each, minus};

#[derive(Clone, Copy)]
pub(super) struct Mode {
    number: u32,
    /// The bits of a channel of an endpoint, with the parity bit that its channels share.
    color_bits: u32,
    /// Whether the two endpoints share that bit too.
    shares_parity: bool,
    index_bits: u32,
}

/// One line of 16 steps.
pub(super) const SMOOTH: Mode = Mode::new(6, 8, false, 4);
/// Two lines of 8 steps, with coarser ends.
pub(super) const EDGE: Mode = Mode::new(1, 7, true, 3);
/// Two lines of 4 steps.
pub(super) const FINE_EDGE: Mode = Mode::new(3, 8, false, 2);

/// For each way to split a block in two, a bit for each texel of the second subset.
pub(super) const PARTITIONS: [u16; 64] = [
    0xCCCC, 0x8888, 0xEEEE, 0xECC8, 0xC880, 0xFEEC, 0xFEC8, 0xEC80, 0xC800, 0xFFEC, 0xFE80, 0xE800,
    0xFFE8, 0xFF00, 0xFFF0, 0xF000, 0xF710, 0x008E, 0x7100, 0x08CE, 0x008C, 0x7310, 0x3100, 0x8CCE,
    0x088C, 0x3110, 0x6666, 0x366C, 0x17E8, 0x0FF0, 0x718E, 0x399C, 0xAAAA, 0xF0F0, 0x5A5A, 0x33CC,
    0x3C3C, 0x55AA, 0x9696, 0xA55A, 0x73CE, 0x13C8, 0x324C, 0x3BDC, 0x6996, 0xC33C, 0x9966, 0x0660,
    0x0272, 0x04E4, 0x4E40, 0x2720, 0xC936, 0x936C, 0x39C6, 0x639C, 0x9336, 0x9CC6, 0x817E, 0xE718,
    0xCCF0, 0x0FCC, 0x7744, 0xEE22,
];

/// The texel of each second subset whose index lacks its highest bit. That of the first is texel 0.
const ANCHORS: [u8; 64] = [
    15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 2, 8, 2, 2, 8, 8, 15, 2, 8,
    2, 2, 8, 8, 2, 2, 15, 15, 6, 8, 2, 8, 15, 15, 2, 8, 2, 2, 2, 15, 15, 6, 6, 2, 6, 8, 15, 15, 2,
    2, 15, 15, 15, 15, 15, 2, 2, 15,
];

/// One block's choices.
pub(super) struct Choices {
    /// `None` for one subset.
    pub(super) partition: Option<usize>,
    /// For each subset, its two ends as the decoder has them, in 8 bits.
    pub(super) ends: [[[u8; 3]; 2]; 2],
    pub(super) indices: [u8; 16],
}

impl Mode {
    const fn new(number: u32, color_bits: u32, shares_parity: bool, index_bits: u32) -> Self {
        Self {
            number,
            color_bits,
            shares_parity,
            index_bits,
        }
    }

    #[inline(always)]
    pub(super) fn last_index(self) -> u8 {
        (1 << self.index_bits) - 1
    }

    /// The nearest ends that the mode can store, in 8 bits.
    #[inline(always)]
    pub(super) fn quantize(self, ends: [Color; 2]) -> [Color; 2] {
        // Alpha shares the parity bit, and is 255 only if that is set.
        if self.number == SMOOTH.number {
            return each!(end in 2 => each!(c in 3 => self.nearest(ends[end][c], 1.0)));
        }

        let mut options = [[[Lanes::ZERO; 3]; 2]; 2];
        let mut errors = [[Lanes::ZERO; 2]; 2];

        for end in 0..2 {
            for parity in 0..2 {
                options[end][parity] = each!(c in 3 => self.nearest(ends[end][c], parity as f32));
                let gap = minus(options[end][parity], ends[end]);
                errors[end][parity] = dot(gap, gap);
            }
        }
        if self.shares_parity {
            errors = [each!(parity in 2 => errors[0][parity] + errors[1][parity]); 2];
        }

        each!(end in 2 => {
            let ([even, odd], [if_even, if_odd]) = (options[end], errors[end]);
            each!(c in 3 => if_even.if_below(if_odd, even[c], odd[c]))
        })
    }

    #[inline(always)]
    fn nearest(self, value: Lanes, parity: f32) -> Lanes {
        let most = ((1 << self.color_bits) - 1) as f32;
        let half = (value * (0.5 * most / 255.0) - 0.5 * parity).round();
        let code = half.within_zero_and((most - 1.0) / 2.0) * 2.0 + parity;

        // For 7 bits, this is the same as repeating the highest at the bottom.
        (code * (255.0 / most)).round()
    }

    #[inline(always)]
    pub(super) fn pack(
        self,
        Choices {
            partition,
            mut ends,
            mut indices,
        }: Choices,
    ) -> [u8; 16] {
        let (mask, anchor) = partition.map_or((0, 0), |it| (PARTITIONS[it], ANCHORS[it].into()));
        let (subsets, last) = (1 + usize::from(partition.is_some()), self.last_index());

        let is_reversed = [0, anchor].map(|texel: usize| indices[texel] > last / 2);
        for (texel, index) in indices.iter_mut().enumerate() {
            *index ^= last * u8::from(is_reversed[usize::from(mask >> texel & 1)]);
        }
        for (ends, is_reversed) in ends.iter_mut().zip(is_reversed) {
            ends.swap(0, is_reversed.into());
        }

        let (mut bits, mut length) = (1_u128 << self.number, self.number + 1);
        let mut put = |value: u64, width: u32| {
            bits |= u128::from(value) << length;
            length += width;
        };
        let ends = ends[..subsets].as_flattened();
        let code = |value: u8| u64::from(value >> (8 - self.color_bits));

        partition.inspect(|&partition| put(partition as u64, 6));
        for channel in 0..3 {
            ends.iter()
                .for_each(|end| put(code(end[channel]) >> 1, self.color_bits - 1));
        }
        if partition.is_none() {
            // Both ends of alpha.
            put(0x3FFF, 14);
        }
        for end in ends.iter().step_by(1 + usize::from(self.shares_parity)) {
            put(code(end[0]) & 1, 1);
        }

        let (mut packed, mut width) = (0, 0);
        for (texel, index) in indices.into_iter().enumerate() {
            packed |= u64::from(index) << width;
            width += self.index_bits - u32::from(texel == 0 || texel == anchor);
        }
        put(packed, width);

        bits.to_le_bytes()
    }
}
