//! Completing a file's mips, in the precision of the built format and the space of the role.

use alcedo_formats::texture::PixelFormat;

use crate::mips::{self, Directions, Linear, Precise};
use crate::pixels::{Image, Pixels, Sample};
use crate::{Alpha, Role, opacity};

#[derive(Clone, Copy)]
pub(crate) struct Filter {
    pub(crate) role: Role,
    pub(crate) format: PixelFormat,
    pub(crate) alpha: Alpha,
}

impl Filter {
    /// The given mips of a 2D image and the halvings of the last, `count` in all.
    pub(crate) fn face(self, given: Vec<Pixels>, count: u32) -> Vec<Pixels> {
        let mut mips = Vec::from_iter(given.into_iter().map(|mip| self.convert(mip)));
        let count = count + 1 - mips.len() as u32;

        match mips.pop() {
            Some(Pixels::Bytes(last)) => mips.extend(self.bytes(last, count).map(Pixels::Bytes)),
            Some(Pixels::Words(last)) => mips.extend(self.precise(last, count).map(Pixels::Words)),
            Some(Pixels::Floats(last)) => {
                mips.extend(self.precise(last, count).map(Pixels::Floats))
            }
            Some(Pixels::Singles(last)) => {
                mips.extend(self.precise(last, count).map(Pixels::Singles))
            }
            None => {}
        }
        mips
    }

    /// The same for the slices of a volume, of which each mip has half as many.
    pub(crate) fn volume(self, mut slices: Vec<Vec<Pixels>>, count: u32) -> Vec<Vec<Pixels>> {
        let given = slices[0].len();
        let last = slices.iter().filter_map(|mips| mips.get(given - 1));
        let linear = |slice: &Pixels| slice.clone().into_singles(self.role.is_srgb());
        let mut level = Vec::from_iter(last.map(linear));

        for mips in &mut slices {
            *mips = mips.drain(..).map(|mip| self.convert(mip)).collect();
        }
        for _ in given..count as usize {
            level = mips::halve_volume(&level, self.space());
            for (mips, slice) in slices.iter_mut().zip(&level) {
                mips.push(self.convert(Pixels::Singles(slice.clone())));
            }
        }

        slices
    }

    fn convert(self, pixels: Pixels) -> Pixels {
        use PixelFormat::{Bc6h, R16, R32Float, Rgba16, Rgba16Float, Rgba32Float};
        let srgb = self.role.is_srgb();

        match self.format {
            R16 | Rgba16 => Pixels::Words(pixels.into_words(srgb)),
            Bc6h | Rgba16Float => Pixels::Floats(pixels.into_floats(srgb)),
            R32Float | Rgba32Float => Pixels::Singles(pixels.into_singles(srgb)),
            _ => Pixels::Bytes(pixels.into_bytes(srgb)),
        }
    }

    fn bytes(self, image: Image<u8>, count: u32) -> impl Iterator<Item = Image<u8>> {
        let mips = match self.role {
            Role::Color if has_srgb_form(self.format) => opacity::chain(image, count, self.alpha),
            Role::Normal => mips::chain(image, count, &Directions),
            _ => mips::chain(image, count, &Linear),
        };

        mips.into_iter()
    }

    fn precise<T: Sample>(self, image: Image<T>, count: u32) -> impl Iterator<Item = Image<T>> {
        let mips = match self.space() {
            Precise::Weighted => opacity::precise_chain(image, count, self.alpha),
            space => mips::chain(image, count, &space),
        };

        mips.into_iter()
    }

    fn space(self) -> Precise {
        match self.role {
            Role::Normal => Precise::Directions,
            Role::Color if self.alpha != Alpha::Separate && self.format != PixelFormat::Bc6h => {
                Precise::Weighted
            }
            _ => Precise::Linear,
        }
    }
}

pub(crate) fn has_srgb_form(format: PixelFormat) -> bool {
    use PixelFormat::{Astc4x4, Bc1, Bc3, Bc7, Rgba8};

    matches!(format, Rgba8 | Bc1 | Bc3 | Bc7 | Astc4x4)
}
