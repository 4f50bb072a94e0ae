//! BC6H, whose blocks interpolate the bits of half floats: close to their logarithms.

use glam::Vec3;
use half::f16;
use intel_tex_2::bc6h as kernel;

use super::half_bytes;
use super::strip::Strip;
use crate::blocks::Block;
use crate::pixels::{from_halves, to_halves};
use crate::settings::Effort;

pub(super) fn encode(blocks: &[Block<f16>], effort: Effort) -> Vec<[u8; 16]> {
    let settings = match effort {
        Effort::Fast => kernel::very_fast_settings(),
        Effort::Normal => kernel::basic_settings(),
        Effort::Best => kernel::slow_settings(),
    };
    let blocks: Vec<_> = blocks.iter().map(lift).collect();

    Strip::new(blocks.iter(), half_bytes)
        .encode(|surface, bytes| kernel::compress_blocks_into(&settings, surface, bytes))
}

/// Raises channels that are negative, which the format cannot hold, or too faint to see beside the
/// rest of their texel. The logarithm of a zero would take all of the block's precision.
fn lift(block: &Block<f16>) -> Block<f16> {
    let colors = block.map(|texel| from_halves(texel).truncate());
    let brightest = colors.into_iter().fold(Vec3::ZERO, Vec3::max);

    colors.map(|color| {
        let floor = Vec3::splat(color.max_element() / 512.0).min(brightest / 8.0);

        // Taking the magnitude clears the sign of -0.
        to_halves(color.max(floor).max(Vec3::ZERO).abs().extend(1.0))
    })
}
