//! Mips of colour with opacity: no dark fringes, and cut-outs that keep their coverage.

use glam::Vec4;
use rayon::prelude::*;

use crate::Alpha;
use crate::mips::{self, Precise, Premultiplied};
use crate::pixels::{Image, Sample};
use crate::srgb::Srgb;

/// How far a cut-out's alpha is kept from the threshold, so that compression cannot carry it across.
const MARGIN: usize = 16;

/// The number of texels that have each alpha.
type Histogram = [usize; 256];

/// The whole mip chain of an sRGB image.
pub(crate) fn chain(image: Image<u8>, count: u32, alpha: Alpha) -> Vec<Image<u8>> {
    if alpha == Alpha::Separate || image.is_opaque() {
        return mips::chain(image, count, Srgb::tables());
    }

    let first = histogram(&image);
    if first[0] == image.texels.len() {
        return mips::chain(image, count, Srgb::tables());
    }

    let mut mips = mips::chain(image, count, &Premultiplied(Srgb::tables()));

    // While it is only a guess that alpha is opacity, the source's own texels are left alone.
    spread_color(&mut mips[usize::from(alpha == Alpha::Auto)..]);

    keep_cutout(&mut mips[1..], &first, alpha);
    mips
}

/// The same for linear texels of over 8 bits.
pub(crate) fn precise_chain<T: Sample>(image: Image<T>, count: u32, alpha: Alpha) -> Vec<Image<T>> {
    let opaque = T::store(Vec4::ONE)[3];
    if image.texels.par_iter().all(|texel| texel[3] == opaque) {
        return mips::chain(image, count, &Precise::Linear);
    }

    let mut mips = mips::chain(image, count, &Precise::Weighted);
    spread_color(&mut mips[usize::from(alpha == Alpha::Auto)..]);

    // A cut-out's alpha needs no more than 8 bits.
    let narrow = |mip: &Image<T>| mip.map(|texel| u8::store(T::load(texel)));
    let first = histogram(&narrow(&mips[0]));
    let mut narrowed = Vec::from_iter(mips[1..].iter().map(narrow));

    if keep_cutout(&mut narrowed, &first, alpha) {
        for (mip, narrowed) in mips[1..].iter_mut().zip(narrowed) {
            for (texel, codes) in mip.texels.iter_mut().zip(narrowed.texels) {
                texel[3] = T::store(u8::load(codes))[3];
            }
        }
    }
    mips
}

/// Gives the smaller mips of a cut-out the coverage of the first. Returns whether it is one.
fn keep_cutout(smaller: &mut [Image<u8>], first: &Histogram, alpha: Alpha) -> bool {
    let total: usize = first.iter().sum();
    let is_binary = first[16..240].iter().sum::<usize>() * 10 <= total - first[0];
    let cutoff = match alpha {
        Alpha::Cutout(cutoff) => cutoff,
        Alpha::Auto if is_binary => 0.5,
        _ => return false,
    };

    let threshold = (cutoff * 255.0).ceil() as usize;
    if (1..=255).contains(&threshold) {
        let coverage = first[threshold..].iter().sum::<usize>() as f64 / total as f64;

        for mip in smaller {
            keep_coverage(mip, threshold, coverage);
        }
    }
    true
}

fn histogram(image: &Image<u8>) -> Histogram {
    let mut counts = [0; 256];
    for texel in &image.texels {
        counts[usize::from(texel[3])] += 1;
    }

    counts
}

/// Gives each invisible texel the colour of the visible ones around it, which a bilinear filter
/// would otherwise mix with black.
fn spread_color<T: Sample>(mips: &mut [Image<T>]) {
    for coarse in (1..mips.len()).rev() {
        let (finer, coarser) = mips.split_at_mut(coarse);
        let (image, parent) = (&mut finer[coarse - 1], &coarser[0]);

        let rows = image.texels.par_chunks_mut(image.width as usize);
        rows.enumerate().for_each(|(y, row)| {
            let above = parent.row((y as u32 / 2).min(parent.height - 1));

            for (x, texel) in row.iter_mut().enumerate() {
                if texel[3] == T::zeroed() {
                    texel[..3].copy_from_slice(&above[(x / 2).min(above.len() - 1)][..3]);
                }
            }
        });
    }
}

/// Scales alpha so that the share `coverage` of the texels reaches `threshold`, after Castaño,
/// "Computing Alpha Mipmaps" (2010).
fn keep_coverage(image: &mut Image<u8>, threshold: usize, coverage: f64) {
    let counts = histogram(image);
    let wanted = (coverage * image.texels.len() as f64).round() as usize;
    let passing = |level: usize| counts[level..].iter().sum::<usize>();

    // The alpha of the faintest texel that has to pass.
    let Some(level) = (1..=255)
        .rev()
        .find(|&level| passing(level) >= wanted.max(1))
    else {
        return;
    };
    if wanted == 0 || passing(threshold) == wanted {
        return;
    }

    // Fine patterns average to one alpha everywhere. An even share of those texels passes.
    let tied = counts[level];
    let share = wanted - (passing(level) - tied);
    let mut credit = tied / 2;

    let (pass, fail) = (
        (threshold + MARGIN).min(255),
        threshold.saturating_sub(MARGIN + 1),
    );

    for texel in &mut image.texels {
        let alpha = usize::from(texel[3]);
        let scaled = alpha * threshold / level;

        let mut passes = alpha > level;
        if alpha == level {
            credit += share;
            passes = credit >= tied;
            credit %= tied;
        }

        texel[3] = match passes {
            true if alpha == 255 => 255,
            true => scaled.clamp(pass, 255) as u8,
            false => scaled.min(fail) as u8,
        };
    }
}
