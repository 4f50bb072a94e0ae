//! The border with Intel's kernels, which encode one block in each SIMD lane.

use intel_tex_2::Surface;

use crate::blocks::Block;

/// The kernels of the widest instruction set work on this many blocks at a time.
const LANES: usize = 16;

/// Any blocks, side by side in an image four texels high, with `N` bytes to a texel.
pub(super) struct Strip<const N: usize> {
    texels: Vec<[u8; N]>,
    count: usize,
}

impl<const N: usize> Strip<N> {
    pub(super) fn new<'a, T: Copy + 'a>(
        blocks: impl ExactSizeIterator<Item = &'a Block<T>>,
        convert: impl Fn([T; 4]) -> [u8; N],
    ) -> Self {
        let count = blocks.len();

        // The padding keeps the kernels' wide loads inside the allocation.
        let mut texels = vec![[0; N]; 16 * count + 4 * LANES];

        for (index, block) in blocks.enumerate() {
            for (y, line) in block.as_chunks::<4>().0.iter().enumerate() {
                texels[4 * (y * count + index)..][..4].copy_from_slice(&line.map(&convert));
            }
        }

        Self { texels, count }
    }

    /// Runs a kernel that writes `BYTES` bytes for each block.
    pub(super) fn encode<const BYTES: usize, const CHANNELS: usize>(
        &self,
        kernel: impl FnOnce(&Surface<'_, CHANNELS>, &mut [u8]),
    ) -> Vec<[u8; BYTES]> {
        let surface = Surface {
            data: self.texels.as_flattened(),
            width: 4 * self.count as u32,
            height: 4,
            stride: (4 * self.count * N) as u32,
        };

        let mut encoded = vec![[0; BYTES]; self.count];
        kernel(&surface, encoded.as_flattened_mut());

        encoded
    }
}
