//! Writing the alpha of modes 4 and 5 so that its highest value is exact.

use crate::blocks::Block;

/// Where a block has its two ends of alpha and their indices, and the bits of each.
struct Fields {
    ends: (u32, u32),
    indices: (u32, u32),
}

/// The same colour with new alpha. There is none unless the block keeps the two apart.
pub(super) fn rewrite(bytes: [u8; 16], block: &Block<u8>) -> Option<[u8; 16]> {
    // The first byte has the mode, a rotation that must be zero, and mode 4's choice of indices.
    let (ends, indices) = match bytes[0] {
        0x10 => ((38, 6), (81, 3)),
        0x90 => ((38, 6), (50, 2)),
        0x20 => ((50, 8), (97, 2)),
        _ => return None,
    };

    let bits = Fields { ends, indices }.fill(u128::from_le_bytes(bytes), block.map(|it| it[3]));
    Some(bits.to_le_bytes())
}

impl Fields {
    fn fill(&self, mut bits: u128, alphas: [u8; 16]) -> u128 {
        let ((mut at, end_bits), (start, index_bits)) = (self.ends, self.indices);
        let (most, last) = ((1 << end_bits) - 1, (1 << index_bits) - 1);

        let alphas = alphas.map(u32::from);
        let (low, high) =
            (alphas.iter()).fold((255, 0), |(low, high), &it| (it.min(low), it.max(high)));
        let mut ends = [low * most / 255, (high * most).div_ceil(255)];

        let [low, high] = ends.map(|end| (end * 255 + most / 2) / most);
        let span = (high - low).max(1);
        let mut indices =
            alphas.map(|it| ((it.saturating_sub(low) * last + span / 2) / span).min(last));

        // The first index lacks its highest bit.
        if indices[0] > last / 2 {
            ends.reverse();
            indices = indices.map(|index| last - index);
        }

        let mut put = |at: &mut u32, value: u32, width: u32| {
            bits = bits & !(((1 << width) - 1) << *at) | u128::from(value) << *at;
            *at += width;
        };
        ends.into_iter().for_each(|end| put(&mut at, end, end_bits));

        at = start;
        for (texel, index) in indices.into_iter().enumerate() {
            put(&mut at, index, index_bits - u32::from(texel == 0));
        }
        bits
    }
}
