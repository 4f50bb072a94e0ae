//! TIFF files: what their bands mean, by the TIFF 6.0 specification.

mod pages;
mod samples;

use glam::{Vec3, Vec4};
use half::f16;
use tiff::TiffError;
use tiff::tags::Tag;

use super::{Extent, Request, inks};
use crate::Error;
use crate::color::{self, Profile};
use crate::pixels::{Pixels, Sample};
use crate::tags::{AlphaUse, Orientation, Tags};
use pages::Page;
use samples::{Bands, Number, Samples};

const JPEG: u16 = 7;

/// A photometric interpretation.
enum Model {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    Palette(Vec<Vec3>),
    Inks,
    YCbCr,
}

fn first_page(bytes: &[u8]) -> Result<Page<'_>, Error> {
    Page::first(bytes).ok_or_else(|| {
        Error::invalid("the TIFF is damaged or cut short: it has no directory of a picture")
    })
}

pub(super) fn extent(bytes: &[u8]) -> Result<Extent, Error> {
    let samples = Samples::open(bytes, first_page(bytes)?)?;
    let texel_bytes = texel_bytes(&samples);

    Ok(Extent {
        width: samples.width,
        height: samples.height,
        faces: 1,
        texel_bytes,
        decoding_bytes: texel_bytes + (samples.bands as u64 * u64::from(samples.bits)).div_ceil(8),
    })
}

fn texel_bytes(samples: &Samples) -> u64 {
    match (samples.number, samples.bits) {
        (Number::Unsigned, ..=8) => 4,
        (Number::Unsigned | Number::Float, 16) => 8,
        _ => 16,
    }
}

pub(super) fn decode(bytes: &[u8], request: Request) -> Result<(Pixels, Tags), Error> {
    let page = first_page(bytes)?;
    let (photometric, has_others) = (page.photometric, page.has_others);

    let mut samples = Samples::open(bytes, page)?;
    let model = Model::of(photometric, &mut samples)?;
    let mut tags = tags(&model, &mut samples, request)?;
    if has_others {
        tags.warnings
            .push("it has several pages, and only the first is built".to_owned());
    }

    let alpha_band = Some(model.bands()).filter(|&band| band < samples.bands);
    let texel = |bands: Bands| {
        model
            .color(bands)
            .extend(alpha_band.map_or(1.0, |at| bands[at]))
    };

    let pixels = match (&model, texel_bytes(&samples), samples.number) {
        (Model::Inks, ..) => {
            let mut image = samples.read(|bands| u8::store(Vec4::from_slice(&bands)))?;
            color::convert_inks(
                &mut image,
                tags.profile.take_if(|it| color::is_for_inks(it)),
            )?;

            if alpha_band.is_some() {
                let alphas = samples.read(|bands| u8::store(texel(bands)))?.texels;
                (image.texels.iter_mut().zip(alphas)).for_each(|(it, other)| it[3] = other[3]);
            }
            Pixels::Bytes(image)
        }
        (Model::Palette(_), ..) | (_, 4, _) => {
            Pixels::Bytes(samples.read(|it| u8::store(texel(it)))?)
        }
        (_, 8, Number::Unsigned) => Pixels::Words(samples.read(|it| u16::store(texel(it)))?),
        (_, 8, _) => Pixels::Floats(samples.read(|it| f16::store(texel(it)))?),
        _ => Pixels::Singles(samples.read(|it| f32::store(texel(it)))?),
    };

    Ok((pixels, tags))
}

fn tags(model: &Model, samples: &mut Samples, request: Request) -> Result<Tags, Error> {
    let is_grey = matches!(model, Model::WhiteIsZero | Model::BlackIsZero);
    let extras = samples.tag(Tag::ExtraSamples)?;

    let alpha = match extras.first() {
        _ if samples.bands < model.bands() => {
            return Err(Error::invalid(
                "the TIFF is damaged: it has too few bands for its colours",
            ));
        }
        _ if samples.bands == model.bands() => AlphaUse::Straight,
        Some(1) => AlphaUse::Premultiplied,
        Some(2) => AlphaUse::Straight,
        _ if is_grey && samples.bands > 2 => {
            return Err(unsupported(format!(
                "{} bands with no meaning",
                samples.bands
            )));
        }
        Some(_) => AlphaUse::Extra,
        None => AlphaUse::UnusedIfZero,
    };

    let icc = request
        .reads_metadata
        .then(|| samples.icc_profile())
        .flatten();
    Ok(Tags {
        channels: if is_grey { 1 } else { 3 },
        alpha,
        profile: icc.as_deref().map(Profile::of_icc),
        orientation: Orientation::of_exif(*samples.tag(Tag::Orientation)?.first().unwrap_or(&1)),
        ..Tags::default()
    })
}

impl Model {
    fn of(photometric: u64, samples: &mut Samples) -> Result<Self, Error> {
        let is_unsigned = samples.number == Number::Unsigned;

        Ok(match photometric {
            0 => Self::WhiteIsZero,
            1 => Self::BlackIsZero,
            2 => Self::Rgb,
            3 if is_unsigned && samples.bits <= 16 => Self::Palette(palette(samples)?),
            5 if is_unsigned && samples.tag(Tag::Unknown(332))? != [2] => Self::Inks,
            5 => return Err(unsupported("inks other than CMYK")),
            6 if samples.tag(Tag::Compression)? == [JPEG] => Self::YCbCr,
            6 if samples.tag(Tag::ChromaSubsampling)? == [1, 1] && samples.bits == 8 => Self::YCbCr,
            6 => return Err(unsupported("subsampled or deep YCbCr outside JPEG")),
            4 => return Err(unsupported("a transparency mask")),
            8..=10 => return Err(unsupported("CIE L*a*b*")),
            32803 | 34892 => return Err(unsupported("a camera's raw data")),
            32844 | 32845 => return Err(unsupported("LogLuv")),
            other => return Err(unsupported(format!("photometric interpretation {other}"))),
        })
    }

    /// How many bands give the colour.
    fn bands(&self) -> usize {
        match self {
            Self::WhiteIsZero | Self::BlackIsZero | Self::Palette(_) => 1,
            Self::Rgb | Self::YCbCr => 3,
            Self::Inks => 4,
        }
    }

    /// Inks are left to [`color::convert_inks`].
    #[inline]
    fn color(&self, bands: Bands) -> Vec3 {
        match self {
            Self::WhiteIsZero => Vec3::splat(1.0 - bands[0]),
            Self::BlackIsZero => Vec3::splat(bands[0]),
            Self::Rgb | Self::Inks => Vec3::from_slice(&bands),
            Self::Palette(colors) => {
                colors[(bands[0] * (colors.len() - 1) as f32).round() as usize]
            }
            Self::YCbCr => inks::from_ycbcr(Vec3::from_slice(&bands)),
        }
    }
}

/// The file has all reds, then all greens, then all blues.
fn palette(samples: &mut Samples) -> Result<Vec<Vec3>, Error> {
    let (codes, count) = (samples.tag(Tag::ColorMap)?, 1 << samples.bits);
    if codes.len() != 3 * count {
        return Err(Error::invalid(
            "the TIFF is damaged: its palette has the wrong size",
        ));
    }

    // Some writers store 8-bit codes as they are, and some with a low byte of zero.
    let most = match codes.iter().fold(0, |all, code| all | code) {
        ..256 => 255.0,
        all if all.is_multiple_of(256) => 255.0 * 256.0,
        _ => 65535.0,
    };
    let color = |at: usize| Vec3::from([0, 1, 2].map(|c| f32::from(codes[c * count + at]))) / most;

    Ok((0..count).map(color).collect())
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("this kind of TIFF is not supported: {what}"))
}

fn broken(cause: TiffError) -> Error {
    match cause {
        TiffError::UnsupportedError(what) => unsupported(what),
        _ => Error::Invalid(format!("the TIFF is damaged or cut short: {cause}")),
    }
}
