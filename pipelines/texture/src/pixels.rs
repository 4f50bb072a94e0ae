//! Images in memory.

mod sample;

use glam::Vec4;
use half::f16;
use rayon::prelude::*;

pub(crate) use sample::{Sample, fit_half, from_halves, overflows_half, to_byte, to_halves};

use crate::srgb::{self, Srgb};

/// RGBA texels, row by row from the top.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Image<T> {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) texels: Vec<[T; 4]>,
}

/// A rectangle of texels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Area {
    pub(crate) x: u32,
    pub(crate) y: u32,
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl<T: Copy + Send + Sync> Image<T> {
    /// Computes each texel from its column and row, on all cores.
    pub(crate) fn from_fn(
        width: u32,
        height: u32,
        texel: impl Fn(u32, u32) -> [T; 4] + Sync,
    ) -> Self
    where
        [T; 4]: bytemuck::Zeroable,
    {
        Self::from_rows(width, height, |y, row| {
            for (x, slot) in row.iter_mut().enumerate() {
                *slot = texel(x as u32, y);
            }
        })
    }

    /// Fills each row, on all cores.
    pub(crate) fn from_rows(
        width: u32,
        height: u32,
        fill: impl Fn(u32, &mut [[T; 4]]) + Sync,
    ) -> Self
    where
        [T; 4]: bytemuck::Zeroable,
    {
        let mut texels = bytemuck::zeroed_vec(width as usize * height as usize);

        let rows = texels.par_chunks_mut(width as usize).enumerate();
        rows.with_min_len(8)
            .for_each(|(y, row)| fill(y as u32, row));

        Self {
            width,
            height,
            texels,
        }
    }

    #[inline]
    pub(crate) fn row(&self, y: u32) -> &[[T; 4]] {
        &self.texels[y as usize * self.width as usize..][..self.width as usize]
    }

    pub(crate) fn rows(&self, area: Area) -> impl Iterator<Item = &[[T; 4]]> {
        let row = move |y| &self.row(y)[area.x as usize..][..area.width as usize];

        (area.y..area.y + area.height).map(row)
    }

    #[inline]
    pub(crate) fn at(&self, x: u32, y: u32) -> [T; 4] {
        self.texels[y as usize * self.width as usize + x as usize]
    }

    /// The 4×4 texels from a corner. Beyond the image its edge repeats, so no other colour bleeds in.
    #[inline]
    pub(crate) fn block(&self, x: u32, y: u32) -> [[T; 4]; 16] {
        let mut block = [self.at(x, y); 16];

        for (line, y) in block.as_chunks_mut::<4>().0.iter_mut().zip(y..) {
            let rest = &self.row(y.min(self.height - 1))[x as usize..];

            *line = match rest.first_chunk() {
                Some(whole) => *whole,
                None => std::array::from_fn(|i| rest[i.min(rest.len() - 1)]),
            };
        }

        block
    }

    pub(crate) fn map<U: Send>(&self, convert: impl Fn([T; 4]) -> [U; 4] + Sync) -> Image<U> {
        Image {
            width: self.width,
            height: self.height,
            texels: self.texels.par_iter().map(|&t| convert(t)).collect(),
        }
    }
}

/// An image of any precision.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Pixels {
    /// Codes from 0 to 255, whose meaning the role gives.
    Bytes(Image<u8>),
    /// The same, from 0 to 65535.
    Words(Image<u16>),
    /// Linear values, all finite.
    Floats(Image<f16>),
    /// The same, where half floats would lose too much.
    Singles(Image<f32>),
}

/// Evaluates an expression for the image of whichever precision.
macro_rules! with_image {
    ($pixels:expr, $image:ident => $body:expr) => {
        match $pixels {
            $crate::pixels::Pixels::Bytes($image) => $body,
            $crate::pixels::Pixels::Words($image) => $body,
            $crate::pixels::Pixels::Floats($image) => $body,
            $crate::pixels::Pixels::Singles($image) => $body,
        }
    };
}
pub(crate) use with_image;

/// Texels are handed to the cores in runs of this many.
const RUN: usize = 4096;

impl Pixels {
    pub(crate) fn size(&self) -> (u32, u32) {
        with_image!(self, image => (image.width, image.height))
    }

    pub(crate) fn is_float(&self) -> bool {
        matches!(self, Self::Floats(_) | Self::Singles(_))
    }

    pub(crate) fn is_opaque(&self) -> bool {
        match self {
            Self::Bytes(image) => image.is_opaque(),
            Self::Floats(image) => image.texels.par_iter().all(|it| it[3] == f16::ONE),
            _ => self.all(|texel| texel.w == 1.0),
        }
    }

    /// Whether it is opaque and has no channel below `least` times its brightest, or below `least`.
    pub(crate) fn is_light(&self, least: f32) -> bool {
        let is_light =
            |texel: Vec4| texel.w == 1.0 && texel.min_element() >= least * texel.max_element();

        // Most texels show it by their bits, with no conversion.
        let is_plain = |texel: &[f16; 4]| {
            let [red, green, blue, alpha] = texel.map(f16::to_bits);
            (red | green | blue) >> 15 == 0 && alpha == f16::ONE.to_bits()
        };
        match self {
            Self::Floats(image) => (image.texels.par_chunks(RUN)).all(|run| {
                run.iter()
                    .all(|it| is_plain(it) || is_light(from_halves(*it)))
            }),
            _ => self.all(is_light),
        }
    }

    pub(crate) fn all(&self, test: impl Fn(Vec4) -> bool + Sync) -> bool {
        with_image!(self, image => (image.texels.par_chunks(RUN))
            .all(|run| run.iter().all(|&texel| test(Sample::load(texel)))))
    }

    /// Some thousands of texels from all over the image.
    pub(crate) fn sample(&self) -> Vec<Vec4> {
        with_image!(self, image => {
            let spread = image.texels.iter().step_by((image.texels.len() / RUN) | 1);
            spread.map(|&texel| Sample::load(texel)).collect()
        })
    }

    /// Replaces each texel, and returns whether any has changed.
    pub(crate) fn update(&mut self, change: impl Fn(Vec4) -> Vec4 + Sync) -> bool {
        fn update_run<T: Sample>(run: &mut [[T; 4]], change: impl Fn(Vec4) -> Vec4) -> bool {
            run.iter_mut().fold(false, |has_changed, texel| {
                let old = std::mem::replace(texel, T::store(change(T::load(*texel))));
                has_changed | (old != *texel)
            })
        }

        with_image!(self, image => (image.texels.par_chunks_mut(RUN))
            .map(|run| update_run(run, &change))
            .reduce(|| false, |a, b| a | b))
    }

    /// Floats are clamped, and their RGB is encoded if `srgb`.
    pub(crate) fn into_bytes(self, srgb: bool) -> Image<u8> {
        let tables = Srgb::tables();

        match self {
            Self::Bytes(image) => image,
            _ if srgb && self.is_float() => with_image!(self, image => image.map(|texel| {
                let light = Sample::load(texel);
                tables.encode(light.truncate(), to_byte(light.w))
            })),
            _ => self.to_linear(false),
        }
    }

    /// The RGB of codes is decoded if `srgb`, here and in the next three.
    pub(crate) fn into_words(self, srgb: bool) -> Image<u16> {
        match self {
            Self::Words(image) if !srgb => image,
            _ => self.to_linear(srgb),
        }
    }

    pub(crate) fn into_floats(self, srgb: bool) -> Image<f16> {
        match self {
            Self::Floats(image) => image,
            _ => self.to_linear(srgb),
        }
    }

    pub(crate) fn into_singles(self, srgb: bool) -> Image<f32> {
        match self {
            Self::Singles(image) => image,
            _ => self.to_linear(srgb),
        }
    }

    fn to_linear<T: Sample>(&self, srgb: bool) -> Image<T> {
        let tables = Srgb::tables();

        match self {
            Self::Bytes(image) if srgb => image.map(|texel| T::store(tables.decode(texel))),
            Self::Words(image) if srgb => image.map(|it| T::store(srgb::decode(u16::load(it)))),
            _ => with_image!(self, image => image.map(|texel| T::store(Sample::load(texel)))),
        }
    }
}

impl Image<u8> {
    pub(crate) fn is_opaque(&self) -> bool {
        // With no early exit from a run, the loop over it is vectorised.
        let shared_bits =
            |run: &[[u8; 4]]| run.iter().fold(!0, |all, &it| all & u32::from_le_bytes(it));

        (self.texels.par_chunks(RUN)).all(|run| shared_bits(run) >> 24 == 255)
    }
}
