//! A TIFF's samples as numbers, from strips or tiles and from one plane or many.

use half::f16;
use rayon::prelude::*;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::pages::Page;
use super::{broken, unsupported};
use crate::Error;
use crate::decode::{check_length, check_size};
use crate::pixels::{Image, Sample};

/// The most bands that give a texel: four inks and alpha.
const USED_BANDS: usize = 5;

/// With more bands than this it is no picture.
const MAX_BANDS: u16 = 32;

/// The first bands of one pixel. Unsigned ones run from 0 to 1, and others are as they are.
pub(super) type Bands = [f32; USED_BANDS];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Number {
    Unsigned,
    Signed,
    Float,
}

pub(super) struct Samples<'a> {
    decoder: Decoder<Page<'a>>,
    pub(super) width: u32,
    pub(super) height: u32,
    pub(super) bands: usize,
    pub(super) number: Number,
    pub(super) bits: u8,
    is_planar: bool,
}

impl<'a> Samples<'a> {
    pub(super) fn open(bytes: &[u8], page: Page<'a>) -> Result<Self, Error> {
        let mut limits = tiff::decoder::Limits::default();
        limits.intermediate_buffer_size = usize::MAX;

        let [width, height] = page.size;
        check_size(width, height)?;

        let mut decoder = Decoder::new(page).map_err(broken)?.with_limits(limits);
        let (padded_width, padded_height) = decoder.dimensions().map_err(broken)?;
        check_length(bytes, padded_width, padded_height, 1 << 14)?;
        if padded_width < width || padded_height < height {
            return Err(Error::invalid(
                "the TIFF is damaged: its tiles are too large",
            ));
        }

        let color = decoder.colortype().map_err(broken)?;
        let mut samples = Self {
            decoder,
            width,
            height,
            bands: color.num_samples().into(),
            number: Number::Unsigned,
            bits: color.bit_depth(),
            is_planar: false,
        };

        samples.is_planar = samples.tag(Tag::PlanarConfiguration)? == [2];
        samples.number = match (samples.tag(Tag::SampleFormat)?.first(), samples.bits) {
            (None | Some(1), 1 | 2 | 4 | 8 | 16 | 32) => Number::Unsigned,
            (Some(2), 8 | 16 | 32) => Number::Signed,
            (Some(3), 16 | 32 | 64) => Number::Float,
            (None | Some(1 | 2), bits) => {
                return Err(unsupported(format!("integers of {bits} bits")));
            }
            (Some(3), bits) => return Err(unsupported(format!("floats of {bits} bits"))),
            _ => return Err(unsupported("complex or untyped samples")),
        };

        if color.num_samples() > MAX_BANDS {
            return Err(unsupported(format!("{} bands", samples.bands)));
        }
        if samples.tag(Tag::FillOrder)? == [2] {
            return Err(unsupported(
                "bytes that start at their lowest bit (FillOrder 2)",
            ));
        }
        Ok(samples)
    }

    /// The values of a tag, of which there are none if it is absent.
    pub(super) fn tag(&mut self, tag: Tag) -> Result<Vec<u16>, Error> {
        let values = self.decoder.find_tag_unsigned_vec(tag).map_err(broken)?;

        Ok(values.unwrap_or_default())
    }

    pub(super) fn icc_profile(&mut self) -> Option<Vec<u8>> {
        self.decoder.get_tag_u8_vec(Tag::IccProfile).ok()
    }

    /// Makes a texel of each pixel's bands.
    pub(super) fn read<T: Sample>(
        &mut self,
        texel: impl Fn(Bands) -> [T; 4] + Sync,
    ) -> Result<Image<T>, Error> {
        let (chunk_width, chunk_height) = self.decoder.chunk_dimensions();
        let across = self.width.div_ceil(chunk_width);
        let per_plane = across * self.height.div_ceil(chunk_height);

        let used = self.bands.min(USED_BANDS);
        let (plane_count, step) = if self.is_planar {
            (used, 1)
        } else {
            (1, self.bands)
        };
        let mut planes = vec![Vec::new(); plane_count];

        let (number, bits, width) = (self.number, self.bits, self.width as usize);
        let mut image = Image::from_rows(self.width, self.height, |_, _| {});

        for chunk in 0..per_plane {
            let (columns, rows) = self.decoder.chunk_data_dimensions(chunk);
            let pitch = (columns as usize * step * usize::from(bits)).div_ceil(8);

            for (plane, buffer) in (0..).zip(&mut planes) {
                buffer.resize(pitch * rows as usize, 0);
                let outcome = self
                    .decoder
                    .read_chunk_bytes(plane * per_plane + chunk, buffer);
                outcome.map_err(broken)?;
            }

            let (left, top) = (chunk % across * chunk_width, chunk / across * chunk_height);
            let (columns, rows) = (columns.min(self.width - left), rows.min(self.height - top));
            let band = &mut image.texels[top as usize * width..][..rows as usize * width];

            band.par_chunks_mut(width)
                .enumerate()
                .with_min_len(8)
                .for_each(|(y, row)| {
                    for (x, slot) in row[left as usize..][..columns as usize]
                        .iter_mut()
                        .enumerate()
                    {
                        let mut bands = [0.0; USED_BANDS];
                        for (band, value) in bands[..used].iter_mut().enumerate() {
                            let (plane, at) = if step == 1 {
                                (band, x)
                            } else {
                                (0, x * step + band)
                            };
                            *value = sample(&planes[plane][y * pitch..], at, number, bits);
                        }

                        *slot = texel(bands);
                    }
                });
        }

        Ok(image)
    }
}

/// One sample of a row, whose bytes are in the machine's order.
#[inline]
fn sample(row: &[u8], at: usize, number: Number, bits: u8) -> f32 {
    fn get<T: bytemuck::Pod>(row: &[u8], at: usize) -> T {
        bytemuck::pod_read_unaligned(&row[at * size_of::<T>()..][..size_of::<T>()])
    }

    match (number, bits) {
        (Number::Unsigned, 8) => f32::from(row[at]) / 255.0,
        (Number::Unsigned, 16) => f32::from(get::<u16>(row, at)) / 65535.0,
        (Number::Unsigned, 32) => get::<u32>(row, at) as f32 / u32::MAX as f32,
        (Number::Unsigned, _) => {
            let (first_bit, most) = (at * usize::from(bits), (1 << bits) - 1);
            let code = row[first_bit / 8] >> (8 - usize::from(bits) - first_bit % 8) & most;
            f32::from(code) / f32::from(most)
        }
        (Number::Signed, 8) => get::<i8>(row, at).into(),
        (Number::Signed, 16) => get::<i16>(row, at).into(),
        (Number::Signed, _) => get::<i32>(row, at) as f32,
        (Number::Float, 16) => get::<f16>(row, at).into(),
        (Number::Float, 32) => get(row, at),
        (Number::Float, _) => get::<f64>(row, at) as f32,
    }
}
