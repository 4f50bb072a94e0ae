//! The two quick searches for opaque blocks, eight blocks at a time.
//!
//! Intel's kernel spends most of its time on ranking partitions, and does not say what error it
//! reached. These rank from shared sums and know their error, which makes them several times as
//! fast at the same quality.

use super::lanes::{LANES, Lanes, each};
use super::line::{Line, Texels, extremes};
use super::mode::{self, Choices, Mode, PARTITIONS};
use super::partitions::{self, Partition};
use crate::blocks::Block;

/// How many partitions are fitted for each of the two modes.
const CANDIDATES: [usize; 2] = [2, 1];

/// An encoded block, and its squared error over red, green and blue.
pub(super) type Encoded = ([u8; 16], u32);

#[derive(Clone, Copy, Debug)]
pub(super) enum Search {
    OneLine,
    TwoLines,
}

impl Search {
    #[allow(unsafe_code, reason = "to choose the instruction set")]
    pub(super) fn encode(self, blocks: &[&Block<u8>]) -> Vec<Encoded> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            return unsafe { self.with_avx2(blocks) };
        }

        self.anywhere(blocks)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn with_avx2(self, blocks: &[&Block<u8>]) -> Vec<Encoded> {
        self.anywhere(blocks)
    }

    #[inline(always)]
    fn anywhere(self, blocks: &[&Block<u8>]) -> Vec<Encoded> {
        let mut encoded = Vec::with_capacity(blocks.len() + LANES);

        for group in blocks.chunks(LANES) {
            let texels = transpose(group);
            encoded.extend(match self {
                Self::OneLine => one_line(&texels),
                Self::TwoLines => two_lines(&texels),
            });
        }

        encoded.truncate(blocks.len());
        encoded
    }
}

#[inline(always)]
fn transpose(blocks: &[&Block<u8>]) -> Texels {
    let mut words = [[0; LANES]; 16];
    for (lane, block) in blocks.iter().enumerate().take(LANES) {
        for texel in 0..16 {
            words[texel][lane] = i32::from_le_bytes(block[texel]);
        }
    }

    each!(texel in 16 => each!(c in 3 => {
        Lanes(each!(lane in LANES => (words[texel][lane] >> (8 * c) & 0xFF) as f32))
    }))
}

#[inline(always)]
fn one_line(texels: &Texels) -> [Encoded; LANES] {
    let all = [Lanes::splat(1.0); 16];
    let ends = extremes(texels, &all);

    let mut line = Line::between(mode::SMOOTH, texels, &all, ends);
    line.widen(mode::SMOOTH, texels, &all, ends);
    line.refine(mode::SMOOTH, texels, &all);

    each!(lane in LANES => {
        (pack(mode::SMOOTH, None, [&line; 2], lane), line.error.0[lane] as u32)
    })
}

/// The best fit so far in one mode.
#[derive(Clone, Copy, Default)]
struct Split {
    partition: Partition,
    lines: [Line; 2],
}

#[inline(always)]
fn two_lines(texels: &Texels) -> [Encoded; LANES] {
    let modes = [mode::EDGE, mode::FINE_EDGE];
    let ranked = partitions::rank::<{ CANDIDATES[0] }>(texels);
    let splits: [Split; 2] =
        each!(i in 2 => Split::best(modes[i], texels, &ranked[i][..CANDIDATES[i]]));

    let errors: [Lanes; 2] = each!(i in 2 => splits[i].error());
    each!(lane in LANES => {
        let better = usize::from(errors[1].0[lane] < errors[0].0[lane]);
        let Split { partition, lines } = &splits[better];

        // With the mode a constant, the place of each field is one too.
        let (partition, lines) = (Some(partition.number(lane)), lines.each_ref());
        let bytes = match better {
            0 => pack(modes[0], partition, lines, lane),
            _ => pack(modes[1], partition, lines, lane),
        };
        (bytes, errors[better].0[lane] as u32)
    })
}

impl Split {
    /// Fits each partition roughly, and refines only the winner.
    #[inline(always)]
    fn best(mode: Mode, texels: &Texels, partitions: &[Partition]) -> Self {
        let mut best = Self::default();
        best.lines[0].error = Lanes::splat(f32::MAX);

        for &partition in partitions {
            let subsets = partition.subsets();
            let lines = each!(i in 2 => Line::fit(mode, texels, &subsets[i]));

            let (error, limit) = (Self { partition, lines }.error(), best.error());
            best.partition.0 = error.if_below(limit, partition.0, best.partition.0);
            for (kept, line) in best.lines.iter_mut().zip(&lines) {
                kept.take_where(error, limit, line);
            }
        }

        for (line, members) in best.lines.iter_mut().zip(&best.partition.subsets()) {
            line.refine(mode, texels, members);
        }
        best
    }

    #[inline(always)]
    fn error(&self) -> Lanes {
        self.lines[0].error + self.lines[1].error
    }
}

#[inline(always)]
fn pack(mode: Mode, partition: Option<usize>, lines: [&Line; 2], lane: usize) -> [u8; 16] {
    let mask = partition.map_or(0, |number| PARTITIONS[number]);

    // Adding 2²³ leaves a whole number in the lowest bits.
    let byte = |value: &Lanes| (value.0[lane] + 8_388_608.0).to_bits() as u8;
    mode.pack(Choices {
        partition,
        ends: each!(i in 2 => each!(end in 2 => each!(c in 3 => byte(&lines[i].ends[end][c])))),
        indices: each!(texel in 16 => byte(&lines[usize::from(mask >> texel & 1)].indices[texel])),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::bc7;

    /// For each partition, blocks of two colours with more and more noise.
    fn blocks() -> Vec<Block<u8>> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut block = |mask: u16, noise: u8| {
            let colors = [(); 2].map(|()| random.u32(..).to_le_bytes());
            let mut texel = |[r, g, b, _]: [u8; 4]| {
                let [r, g, b] = [r, g, b].map(|it| it.saturating_add(random.u8(..=noise)));
                [r, g, b, 255]
            };

            std::array::from_fn(|index| texel(colors[usize::from(mask >> index & 1)]))
        };

        let noises = [0, 2, 9, 40, 255];
        Vec::from_iter(
            PARTITIONS
                .into_iter()
                .flat_map(|mask| noises.map(|it| block(mask, it))),
        )
    }

    #[test]
    fn the_error_that_a_search_reports_is_what_another_decoder_sees() {
        let blocks = blocks();

        for search in [Search::OneLine, Search::TwoLines] {
            for (block, (bytes, error)) in
                blocks.iter().zip(search.encode(&Vec::from_iter(&blocks)))
            {
                let texels = block.iter().zip(bc7(&bytes));
                let gaps =
                    texels.flat_map(|(a, b)| [0, 1, 2].map(|c| u32::from(a[c].abs_diff(b[c]))));

                assert_eq!(
                    gaps.map(|gap| gap * gap).sum::<u32>(),
                    error,
                    "{search:?} {block:?}"
                );
                assert!(bc7(&bytes).iter().all(|texel| texel[3] == 255));
            }
        }
    }

    #[test]
    fn a_block_is_the_same_alone_among_others_and_with_no_simd() {
        let blocks = blocks();

        for search in [Search::OneLine, Search::TwoLines] {
            let alone = blocks.iter().flat_map(|block| search.anywhere(&[block]));

            assert_eq!(
                Vec::from_iter(alone),
                search.encode(&Vec::from_iter(&blocks))
            );
        }
    }
}
