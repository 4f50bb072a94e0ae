//! How much memory an image's action asks the engine for.
//!
//! A plan knows only a file's size, and a small file can hold a huge picture. So an action starts
//! with an allowance that suits nearly every image. If the header shows that it needs more, it
//! returns a [`Deferral`] at once, and the plan runs a second action with that much.

use alcedo_cas::{Format, Link};
use serde::{Deserialize, Serialize};

use crate::decode::{self, Extent, Request};

/// Half of what the engine gives each thread, and enough for 4096×4096 in any 8-bit format.
const MIN_ALLOWANCE: u64 = 256 << 20;

/// The panorama that fills a sky's faces at their default size.
const FULL_SKY_TEXELS: u64 = 4096 * 2048;

/// An action's answer when its image needs more than the allowance. It is no part of a root.
#[derive(Serialize, Deserialize)]
pub(crate) struct Deferral {
    pub(crate) texels: u64,
    pub(crate) memory: u64,
}

impl Format for Deferral {
    const KIND: &'static str = "texture-deferral";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}

/// The bytes that the first action may use for a file of this size.
pub(crate) fn allowance(file_size: u64) -> u64 {
    (16 * file_size).max(MIN_ALLOWANCE)
}

/// There is none for a file whose header is broken, which is refused at no cost. `built_bytes` is
/// the size of the texel that the settings ask for, whatever the file holds.
pub(crate) fn deferral(file: &[u8], request: Request, built_bytes: u64) -> Option<Deferral> {
    let extent = decode::extent(file, request).ok()?;
    let size = file.len() as u64;
    let memory = size + peak(&extent, built_bytes);

    (memory > allowance(size)).then(|| Deferral {
        texels: extent.texels(),
        memory,
    })
}

fn peak(extent: &Extent, built_bytes: u64) -> u64 {
    let texels = extent.texels();
    let widest = built_bytes.max(extent.texel_bytes);

    // A whole chain is 4/3 of its first mip. Texels lie beside those that they become.
    let chain = widest * 3 / 2;
    let sky = match widest > 4 && extent.width == 2 * extent.height {
        true => 40 * texels.min(FULL_SKY_TEXELS),
        false => 0,
    };

    texels * extent.decoding_bytes.max(chain) + sky
}
