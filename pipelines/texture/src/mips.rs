//! Mip chains. Each texel is the mean of the area that it covers in the mip above.
//!
//! A box filter never reads beyond an edge, so it suits every wrap mode, and a small edit stays
//! small in every mip.

use bytemuck::Zeroable;
use glam::{Vec3, Vec4};

use crate::pixels::{Image, Sample, to_byte};
use crate::srgb::Srgb;

/// The space in which texels are averaged.
pub(crate) trait Space<T>: Sync {
    fn load(&self, texel: [T; 4]) -> Vec4;
    fn store(&self, mean: Vec4) -> [T; 4];

    #[inline]
    fn mean(&self, [a, b, c, d]: [[T; 4]; 4]) -> [T; 4] {
        self.store(((self.load(a) + self.load(b)) + (self.load(c) + self.load(d))) * 0.25)
    }
}

/// Each channel as the number that it is.
pub(crate) struct Linear;

impl Space<f32> for Linear {
    fn load(&self, texel: [f32; 4]) -> Vec4 {
        texel.into()
    }

    fn store(&self, mean: Vec4) -> [f32; 4] {
        mean.into()
    }
}

/// The spaces of linear texels of over 8 bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precise {
    Linear,
    /// As [`Premultiplied`].
    Weighted,
    /// As [`Directions`].
    Directions,
}

/// The weight of an invisible texel, which keeps its colour among others like it.
const LEAST_WEIGHT: f32 = 1.0 / (1 << 26) as f32;

impl<T: Sample> Space<T> for Precise {
    #[inline]
    fn load(&self, texel: [T; 4]) -> Vec4 {
        let value = T::load(texel);

        match self {
            Self::Weighted => value.with_w(1.0) * value.w.max(LEAST_WEIGHT),
            _ => value,
        }
    }

    #[inline]
    fn store(&self, mean: Vec4) -> [T; 4] {
        let color = mean.truncate();

        T::store(match self {
            Self::Linear => mean,
            Self::Weighted if mean.w < 2.0 * LEAST_WEIGHT => (color / mean.w).extend(0.0),
            Self::Weighted => (color / mean.w).extend(mean.w),
            Self::Directions => {
                ((color * 2.0 - 1.0).normalize_or(Vec3::Z) * 0.5 + 0.5).extend(mean.w)
            }
        })
    }

    /// Each is scaled first, since the sum of the largest floats would overflow.
    #[inline]
    fn mean(&self, texels: [[T; 4]; 4]) -> [T; 4] {
        let [a, b, c, d] = texels.map(|texel| self.load(texel) * 0.25);

        self.store((a + b) + (c + d))
    }
}

impl Space<u8> for Linear {
    #[inline]
    fn load(&self, texel: [u8; 4]) -> Vec4 {
        texel.map(f32::from).into()
    }

    #[inline]
    fn store(&self, mean: Vec4) -> [u8; 4] {
        // Adding 2²³ rounds ties to even, so a chain does not drift upwards.
        let rounded = mean + 8_388_608.0;

        rounded.to_array().map(|value| value.to_bits() as u8)
    }
}

/// Linear light, with alpha apart.
impl Space<u8> for Srgb {
    #[inline]
    fn load(&self, texel: [u8; 4]) -> Vec4 {
        self.decode(texel)
    }

    #[inline]
    fn store(&self, mean: Vec4) -> [u8; 4] {
        self.encode(mean.truncate(), to_byte(mean.w))
    }

    #[inline]
    fn mean(&self, texels: [[u8; 4]; 4]) -> [u8; 4] {
        self.mean_of_four(texels)
    }
}

/// Linear light weighted by opacity, so that what cannot be seen adds no colour.
pub(crate) struct Premultiplied(pub(crate) &'static Srgb);

impl Space<u8> for Premultiplied {
    #[inline]
    fn load(&self, texel: [u8; 4]) -> Vec4 {
        let light = self.0.decode(texel);

        light.with_w(1.0) * light.w
    }

    #[inline]
    fn store(&self, mean: Vec4) -> [u8; 4] {
        if mean.w == 0.0 {
            return [0; 4];
        }

        // Zero is kept for texels that have no colour at all.
        let alpha = to_byte(mean.w).max(1);
        self.0.encode(mean.truncate() / mean.w, alpha)
    }
}

/// Directions, whose mean is scaled back to unit length.
pub(crate) struct Directions;

impl Space<u8> for Directions {
    #[inline]
    fn load(&self, texel: [u8; 4]) -> Vec4 {
        let value = Vec4::from(texel.map(f32::from)) * (2.0 / 255.0) - 1.0;
        if texel[2] != 0 {
            return value;
        }

        // No normal points straight down, so this map has two channels.
        let square = 1.0 - value.x * value.x - value.y * value.y;
        value.with_z(square.max(0.0).sqrt())
    }

    #[inline]
    fn store(&self, mean: Vec4) -> [u8; 4] {
        let unit = mean.truncate().normalize_or(Vec3::Z).extend(mean.w);

        Linear.store(unit * 127.5 + 127.5)
    }
}

/// The image and each of its halvings, `count` in all.
pub(crate) fn chain<T>(image: Image<T>, count: u32, space: &impl Space<T>) -> Vec<Image<T>>
where
    T: Copy + Send + Sync + Zeroable,
{
    let mut mips = vec![image];
    for above in 0..count as usize - 1 {
        mips.push(halve(&mips[above], space));
    }

    mips
}

/// The next mip of a volume, from its slices.
pub(crate) fn halve_volume(slices: &[Image<f32>], space: Precise) -> Vec<Image<f32>> {
    let flat = Vec::from_iter(slices.iter().map(|slice| halve(slice, &space)));
    let depth = slices.len() as u32;

    let slice = |z: u32| {
        let taps = taps(z, depth);
        let total: f32 = taps.iter().map(|tap| tap.1).sum();

        Image::from_fn(flat[0].width, flat[0].height, |x, y| {
            let share = |(z, weight): (u32, f32)| space.load(flat[z as usize].at(x, y)) * weight;
            space.store(taps.map(share).iter().sum::<Vec4>() / total)
        })
    };
    (0..(depth / 2).max(1)).map(slice).collect()
}

fn halve<T>(image: &Image<T>, space: &impl Space<T>) -> Image<T>
where
    T: Copy + Send + Sync + Zeroable,
{
    let (width, height) = ((image.width / 2).max(1), (image.height / 2).max(1));

    if image.width.is_multiple_of(2) && image.height.is_multiple_of(2) {
        return Image::from_rows(width, height, |y, row| {
            let pairs = |down| image.row(2 * y + down).as_chunks::<2>().0;

            for ((slot, &[a, b]), &[c, d]) in row.iter_mut().zip(pairs(0)).zip(pairs(1)) {
                *slot = space.mean([a, b, c, d]);
            }
        });
    }

    Image::from_fn(width, height, |x, y| {
        let columns = taps(x, image.width);
        let (mut mean, mut total) = (Vec4::ZERO, 0.0);

        for (row, row_weight) in taps(y, image.height) {
            for (column, weight) in columns {
                mean += space.load(image.at(column, row)) * (weight * row_weight);
                total += weight * row_weight;
            }
        }

        // The weights may not add up to exactly 1, and an opaque texel must stay so.
        space.store(mean / total)
    })
}

/// The texels along a side of length `side` that texel `index` of the next mip covers, and the
/// share of each.
fn taps(index: u32, side: u32) -> [(u32, f32); 3] {
    let (first, half) = (2 * index, side / 2);

    if side == 1 {
        [(0, 1.0), (0, 0.0), (0, 0.0)]
    } else if side.is_multiple_of(2) {
        [(first, 0.5), (first + 1, 0.5), (first, 0.0)]
    } else {
        [
            (first, half - index),
            (first + 1, half),
            (first + 2, index + 1),
        ]
        .map(|(texel, share)| (texel, share as f32 / side as f32))
    }
}
