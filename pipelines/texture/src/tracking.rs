//! Encoding only the tiles that an edit changed.
//!
//! An action leaves a hash of the texels of each tile of each mip. The action on the image's next
//! version copies the blocks of the tiles whose hashes are the same. The hashes are taken after all
//! filtering, and a block depends on its own texels alone, so the bytes are those of a cold build.

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{Failure, Job};
use alcedo_formats::texture::{PixelFormat, Texture};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::pixels::with_image;
use crate::prepare::{Mip, Prepared};
use crate::settings::Effort;
use crate::sheet::{Sheet, Tile};

/// Up to this many texels, encoding all takes about as long as finding what changed.
const MAX_UNTRACKED_TEXELS: u64 = 128 * 128;

/// One tile in this many is compared to estimate an edit. It divides no row of tiles.
const SAMPLE_STRIDE: usize = 17;

/// Half of a SHA-256.
type Print = [u8; 16];

/// The output of an action whose next run can be incremental. It is no part of a root.
#[derive(Serialize, Deserialize)]
pub(crate) struct Tracked {
    pub(crate) texture: Digest,
    /// A blob of the prints of each sheet's tiles.
    prints: Digest,
}

impl Format for Tracked {
    const KIND: &'static str = "texture-tracked";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        vec![Link::Node(self.texture), Link::Blob(self.prints)]
    }
}

/// The texture of the image's last version, which has the same layout as the new one.
pub(crate) struct Previous {
    blobs: Vec<Digest>,
    /// For each sheet, those of its tiles.
    prints: Vec<Vec<Print>>,
}

impl Previous {
    pub(crate) fn find(job: &Job, texture: &Texture, sheets: &[Sheet]) -> Option<Self> {
        let tracked: Tracked = job.read_node(job.previous()?).ok()?;
        let mut old: Texture = job.read_node(tracked.texture).ok()?;

        let blobs = std::mem::take(&mut old.blobs);
        if old != *texture || blobs.len() != sheets.len() {
            return None;
        }

        let bytes = job.read(tracked.prints).ok()?;
        let mut rest: &[Print] = bytes.as_chunks().0;
        let of_sheet = |sheet: &Sheet| Some(rest.split_off(..sheet.tiles().len())?.to_vec());

        let prints = sheets.iter().map(of_sheet).collect::<Option<_>>()?;
        Some(Self { blobs, prints })
    }

    /// Roughly what share of the tiles have changed.
    pub(crate) fn changed_share(&self, sheets: &[Sheet]) -> f64 {
        let tiles = sheets.iter().flat_map(Sheet::tiles);
        let sample = tiles
            .zip(self.prints.iter().flatten())
            .step_by(SAMPLE_STRIDE);
        let sample = Vec::from_iter(sample);

        let changed = sample.par_iter().filter(|(tile, old)| print(tile) != **old);
        changed.count() as f64 / sample.len() as f64
    }
}

/// Whether prints are worth taking. The other formats encode about as fast as they hash, and any
/// edit of a sky changes all of its rough mips.
pub(crate) fn is_worthwhile(Prepared { texture, faces }: &Prepared) -> bool {
    use PixelFormat::{Astc4x4, Bc1, Bc3, Bc6h, Bc7};

    matches!(texture.format, Bc1 | Bc3 | Bc6h | Bc7 | Astc4x4)
        && texture.irradiance.is_none()
        && texture.shape.depth() == 1
        && u64::from(texture.width) * u64::from(texture.height) > MAX_UNTRACKED_TEXELS
        && (faces.iter().flatten()).all(|mip| matches!(mip, Mip::Texels(_)))
}

/// Stores the texture with its prints, and returns the [`Tracked`] node.
pub(crate) fn write(
    job: &Job,
    texture: &Texture,
    sheets: &[Sheet],
    previous: Option<&Previous>,
    effort: Effort,
) -> Result<Digest, Failure> {
    let write_one = |(index, sheet): (usize, &Sheet)| {
        if job.is_cancelled() {
            return Err(Failure::new("cancelled"));
        }

        let old = previous.map(|it| (it.blobs[index], it.prints[index].as_slice()));
        write_sheet(job, sheet, old, effort)
    };
    let written = sheets.par_iter().enumerate().with_max_len(1).map(write_one);
    let (blobs, prints): (Vec<Digest>, Vec<Vec<Print>>) = written.collect::<Result<_, _>>()?;

    let mut texture = texture.clone();
    texture.blobs = blobs;
    job.write_node(&Tracked {
        texture: job.write_node(&texture)?,
        prints: job.write(prints.concat().as_flattened())?,
    })
}

fn write_sheet(
    job: &Job,
    sheet: &Sheet,
    old: Option<(Digest, &[Print])>,
    effort: Effort,
) -> Result<(Digest, Vec<Print>), Failure> {
    let tiles = sheet.tiles();
    let prints = Vec::from_iter(tiles.iter().map(print));

    let digest = match old {
        Some((blob, old)) if old == prints => job.keep(blob),
        Some((blob, old)) if old.iter().zip(&prints).any(|(old, new)| old == new) => {
            let mut bytes = job.read(blob)?;
            for index in (0..tiles.len()).filter(|&index| old[index] != prints[index]) {
                sheet.patch(&mut bytes, tiles[index], effort)?;
            }

            job.write(&bytes)?
        }
        _ => job.write(&sheet.encode(effort)?)?,
    };

    Ok((digest, prints))
}

fn print(tile: &Tile) -> Print {
    let rows: Vec<&[u8]> = match tile.mip {
        Mip::Texels(pixels) => {
            with_image!(pixels, it => it.rows(tile.area).map(bytemuck::cast_slice).collect())
        }
        Mip::Encoded { blocks, .. } => vec![blocks],
    };

    let hash = Digest::of_parts(&rows);
    std::array::from_fn(|index| hash.as_bytes()[index])
}
