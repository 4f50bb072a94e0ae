//! PNG, JPEG, BMP and WebP, which the `image` crate reads as they are.

use std::io::Cursor;

use bytemuck::Pod;
use image::{ColorType, ImageDecoder, ImageFormat, ImageReader, ImageResult};

use super::{Extent, MAX_TEXELS, Request, bands, check_length, check_size, inks};
use crate::Error;
use crate::color::Profile;
use crate::pixels::{Image, Pixels};
use crate::tags::{AlphaUse, Orientation, Tags};

/// Pixels are converted this many at a time, from a copy that stays in the cache.
const RUN: usize = 4096;

pub(super) fn extent(bytes: &[u8], format: ImageFormat, request: Request) -> Result<Extent, Error> {
    let decoder = open(bytes, format)?;
    let ((width, height), color) = (decoder.dimensions(), decoder.color_type());

    // These decoders fill a picture of their own first.
    let copies = match format {
        ImageFormat::Jpeg => 3,
        ImageFormat::WebP => 2,
        _ => 1,
    };

    Ok(Extent {
        width,
        height,
        faces: 1,
        texel_bytes: if keeps_words(color, request) { 8 } else { 4 },
        decoding_bytes: copies * u64::from(color.bytes_per_pixel()),
    })
}

fn keeps_words(color: ColorType, request: Request) -> bool {
    let is_deep = color.bytes_per_pixel() > color.channel_count();

    is_deep && (request.keeps_words || color == ColorType::L16)
}

pub(super) fn decode(
    bytes: &[u8],
    format: ImageFormat,
    mut request: Request,
) -> Result<(Pixels, Tags), Error> {
    let mut decoder = open(bytes, format)?;
    let mut tags = Tags {
        channels: if decoder.color_type().has_color() {
            3
        } else {
            1
        },
        ..Tags::default()
    };
    if format == ImageFormat::Bmp {
        tags.alpha = AlphaUse::UnusedIfZero;
    }
    if request.reads_metadata {
        read_metadata(&mut decoder, bytes, format, &mut tags);
    }

    // A profile may stretch the darkest codes, so it needs them all.
    request.keeps_words |= tags.profile.is_some();

    let special = match format {
        ImageFormat::Png => bands::decode(bytes),
        ImageFormat::Jpeg => inks::decode_jpeg(bytes, &mut tags)?,
        _ => None,
    };
    let pixels = match special {
        Some(image) => Pixels::Bytes(image),
        None => pixels(decoder, format, request)?,
    };

    Ok((pixels, tags))
}

/// Metadata that cannot be read is no reason to refuse the picture.
fn read_metadata(
    decoder: &mut impl ImageDecoder,
    bytes: &[u8],
    format: ImageFormat,
    tags: &mut Tags,
) {
    if let Ok(orientation) = decoder.orientation() {
        tags.orientation = Orientation::of_exif(orientation.to_exif().into());
    }

    let embedded = decoder.icc_profile().ok().flatten();
    let icc = match format {
        ImageFormat::Bmp => bmp_profile(bytes),
        _ => embedded.as_deref(),
    };
    let coded = (format == ImageFormat::Png).then(|| png_profile(bytes));
    tags.profile = coded.flatten().or_else(|| icc.map(Profile::of_icc));
}

/// The `cICP` chunk, which outranks an ICC profile.
fn png_profile(bytes: &[u8]) -> Option<Profile> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let codes = decoder
        .read_info()
        .ok()?
        .info()
        .coding_independent_code_points?;

    Some(Profile::of_cicp(
        codes.color_primaries,
        codes.transfer_function,
    ))
}

/// The profile that a `BITMAPV5HEADER` embeds.
fn bmp_profile(bytes: &[u8]) -> Option<&[u8]> {
    let header = bytes.get(14..)?;
    let word = |at: usize| Some(u32::from_le_bytes(*header.get(at..)?.first_chunk()?));

    let is_embedded = word(0)? == 124 && word(56)?.to_be_bytes() == *b"MBED";
    let profile = header
        .get(word(112)? as usize..)?
        .get(..word(116)? as usize);
    profile.filter(|_| is_embedded)
}

fn pixels(
    decoder: impl ImageDecoder,
    format: ImageFormat,
    request: Request,
) -> Result<Pixels, Error> {
    // The nearest 8-bit code.
    let round = |code: u16| ((u32::from(code) + 128) / 257) as u8;
    let opaque = |[r, g, b]: [u8; 3]| [r, g, b, 255];
    let grey = |[l, a]: [u8; 2]| [l, l, l, a];
    let is_kept = keeps_words(decoder.color_type(), request);

    let pixels = match decoder.color_type() {
        ColorType::L8 => read(decoder, |l: u8| grey([l, 255])).map(Pixels::Bytes),
        ColorType::La8 => read(decoder, grey).map(Pixels::Bytes),
        ColorType::Rgb8 => read(decoder, opaque).map(Pixels::Bytes),
        ColorType::Rgba8 => read(decoder, |texel: [u8; 4]| texel).map(Pixels::Bytes),
        ColorType::L16 => read(decoder, |l: u16| [l, l, l, !0]).map(Pixels::Words),
        ColorType::La16 if is_kept => {
            read(decoder, |[l, a]: [u16; 2]| [l, l, l, a]).map(Pixels::Words)
        }
        ColorType::Rgb16 if is_kept => {
            read(decoder, |[r, g, b]: [u16; 3]| [r, g, b, !0]).map(Pixels::Words)
        }
        ColorType::Rgba16 if is_kept => read(decoder, |t: [u16; 4]| t).map(Pixels::Words),
        ColorType::La16 => read(decoder, |t: [u16; 2]| grey(t.map(round))).map(Pixels::Bytes),
        ColorType::Rgb16 => read(decoder, |t: [u16; 3]| opaque(t.map(round))).map(Pixels::Bytes),
        ColorType::Rgba16 => read(decoder, |t: [u16; 4]| t.map(round)).map(Pixels::Bytes),
        other => {
            return Err(Error::Invalid(format!(
                "{other:?} pixels are not supported"
            )));
        }
    };

    pixels.map_err(|cause| broken(format, cause))
}

/// Reads the header and checks what it claims.
fn open(bytes: &[u8], format: ImageFormat) -> Result<impl ImageDecoder, Error> {
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(MAX_TEXELS * 16);

    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);
    let decoder = reader
        .into_decoder()
        .map_err(|cause| broken(format, cause))?;

    let (width, height) = decoder.dimensions();
    check_size(width, height)?;

    // Deflate reaches 1032 to 1 on 1-bit pixels, and JPEG spends a bit on each 8×8 block.
    // Lossless WebP can hold a flat image of any size in a few bytes.
    match format {
        // The decoder would paint the missing part grey.
        ImageFormat::Jpeg if !has_jpeg_end(bytes) => {
            return Err(Error::invalid(
                "the JPEG is cut short: it has no end marker",
            ));
        }
        ImageFormat::Jpeg => check_length(bytes, width, height, 1 << 10)?,
        ImageFormat::WebP => {}
        _ => check_length(bytes, width, height, 1 << 14)?,
    }

    Ok(decoder)
}

/// Decodes pixels of type `P` and converts them where they lie, to need no second image.
pub(super) fn read<P: Pod, T: Pod>(
    decoder: impl ImageDecoder,
    convert: impl Fn(P) -> [T; 4],
) -> ImageResult<Image<T>> {
    let (width, height) = decoder.dimensions();
    let count = width as usize * height as usize;
    let (from, to) = (size_of::<P>(), size_of::<[T; 4]>());

    let mut texels: Vec<[T; 4]> = bytemuck::zeroed_vec((count * from.max(to)).div_ceil(to));
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut texels);
    decoder.read_image(&mut bytes[..count * from])?;

    let mut pixels = Vec::with_capacity(RUN);
    let convert_run = |start: usize| {
        pixels.resize(RUN.min(count - start), P::zeroed());
        let source = &bytes[start * from..][..size_of_val(&pixels[..])];
        bytemuck::cast_slice_mut(&mut pixels).copy_from_slice(source);

        let texels: &mut [[T; 4]] = bytemuck::cast_slice_mut(&mut bytes[start * to..]);
        for (texel, &pixel) in texels.iter_mut().zip(&pixels) {
            *texel = convert(pixel);
        }
    };

    // In the order that overwrites only what has been read.
    let starts = (0..count).step_by(RUN);
    match from < to {
        true => starts.rev().for_each(convert_run),
        false => starts.for_each(convert_run),
    }

    texels.truncate(count);
    texels.shrink_to_fit();

    Ok(Image {
        width,
        height,
        texels,
    })
}

pub(super) fn broken(format: ImageFormat, cause: image::ImageError) -> Error {
    let name = format.extensions_str()[0].to_ascii_uppercase();

    match cause {
        image::ImageError::Unsupported(what) => {
            Error::Invalid(format!("this kind of {name} is not supported: {what}"))
        }
        _ => Error::Invalid(format!("the {name} is damaged or cut short: {cause}")),
    }
}

/// Whether an end marker follows the first scan. Segments are skipped whole, since a thumbnail in
/// one has markers of its own.
fn has_jpeg_end(bytes: &[u8]) -> bool {
    let mut rest = &bytes[2..];

    loop {
        rest = match *rest {
            [0xFF, 0xDA, ..] => return rest.windows(2).rev().any(|pair| pair == [0xFF, 0xD9]),
            [0xFF, 0xC0..=0xFE, high, low, ..] => {
                let length = usize::from(u16::from_be_bytes([high, low]));
                rest.get(2 + length..).unwrap_or_default()
            }
            [_, ..] => &rest[1..],
            [] => return false,
        };
    }
}
