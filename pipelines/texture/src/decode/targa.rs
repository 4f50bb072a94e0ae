//! TGA files. The `image` crate undoes their run lengths and their order of rows. It drops the
//! alpha of 16-bit pixels and of most palettes, so those are passed to it as grey.

use std::io::Read;

use glam::Vec4;
use image::codecs::tga::TgaDecoder;
use image::{ImageFormat, ImageResult};

use super::{Extent, check_length, check_size, flat};
use crate::Error;
use crate::pixels::{Image, Pixels, Sample};
use crate::tags::{AlphaUse, Tags};

// Places in the header.
const LENGTH: usize = 18;
const ID_LENGTH: usize = 0;
const MAP_TYPE: usize = 1;
const IMAGE_TYPE: usize = 2;
const MAP_START: usize = 3;
const MAP_LENGTH: usize = 5;
const MAP_BITS: usize = 7;
const WIDTH: usize = 12;
const HEIGHT: usize = 14;
const BITS: usize = 16;
const DESCRIPTOR: usize = 17;

const MAPPED: u8 = 1;
const TRUE_COLOR: u8 = 2;
const GREY: u8 = 3;
const RUN_LENGTH: u8 = 8;

const ALPHA_BITS: u8 = 0x0F;
const INTERLEAVING: u8 = 0xC0;

/// The end of a file that has an extension area, and where that says what alpha is.
const SIGNATURE: &[u8] = b"TRUEVISION-XFILE.\0";
const ATTRIBUTES_TYPE: usize = 494;

type Header = [u8; LENGTH];

fn header(bytes: &[u8]) -> Result<(Header, u32, u32), Error> {
    let header = *bytes.first_chunk().ok_or_else(cut_short)?;
    let [width, height] = [WIDTH, HEIGHT].map(|at| number(&header, at).into());

    check_size(width, height)?;
    check_length(bytes, width, height, 1 << 14)?;
    Ok((header, width, height))
}

fn number(header: &Header, at: usize) -> u16 {
    u16::from_le_bytes([header[at], header[at + 1]])
}

fn cut_short() -> Error {
    Error::invalid("the TGA is cut short")
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("this kind of TGA is not supported: {what}"))
}

pub(super) fn extent(bytes: &[u8]) -> Result<Extent, Error> {
    let (_, width, height) = header(bytes)?;

    Ok(Extent {
        width,
        height,
        faces: 1,
        texel_bytes: 4,
        decoding_bytes: 4,
    })
}

pub(super) fn decode(bytes: &[u8]) -> Result<(Pixels, Tags), Error> {
    let (header, ..) = header(bytes)?;
    let (kind, bits) = (header[IMAGE_TYPE] & !RUN_LENGTH, header[BITS]);
    if header[DESCRIPTOR] & INTERLEAVING != 0 {
        return Err(unsupported("interleaved rows"));
    }

    let entry_bytes = usize::from(header[MAP_BITS].div_ceil(8) * header[MAP_TYPE]);
    let map_bytes = entry_bytes * usize::from(number(&header, MAP_LENGTH));
    let rest = bytes.get(LENGTH + usize::from(header[ID_LENGTH])..);
    let (map, data) = rest
        .and_then(|it| it.split_at_checked(map_bytes))
        .ok_or_else(cut_short)?;

    let color_bits = if kind == MAPPED {
        header[MAP_BITS]
    } else {
        bits
    };
    let image = match (kind, bits) {
        (MAPPED, 8 | 16) if matches!(color_bits, 15 | 16 | 24 | 32) && !map.is_empty() => {
            return mapped(
                header,
                data,
                &Vec::from_iter(map.chunks(entry_bytes).map(color)),
            )
            .map(|image| (Pixels::Bytes(image), tags(bytes, &header, color_bits)));
        }
        (TRUE_COLOR, 15 | 16) => read(header, data, |pixel: [u8; 2]| color(&pixel)),
        (TRUE_COLOR, 24) => read(header, data, |[r, g, b]: [u8; 3]| [r, g, b, 255]),
        (TRUE_COLOR, 32) => read(header, data, |texel: [u8; 4]| texel),
        (GREY, 8) => read(header, data, |[l]: [u8; 1]| [l, l, l, 255]),
        (GREY, 16) => read(header, data, |[l, a]: [u8; 2]| [l, l, l, a]),
        _ => {
            return Err(unsupported(format_args!(
                "type {kind} with {color_bits} bits a pixel"
            )));
        }
    };

    let image = image.map_err(|cause| flat::broken(ImageFormat::Tga, cause))?;
    Ok((Pixels::Bytes(image), tags(bytes, &header, color_bits)))
}

fn tags(bytes: &[u8], header: &Header, color_bits: u8) -> Tags {
    let is_grey = header[IMAGE_TYPE] & !RUN_LENGTH == GREY;
    let has_alpha_bits = header[DESCRIPTOR] & ALPHA_BITS != 0;

    let alpha = match (attributes_type(bytes), color_bits) {
        (_, 8 | 24) => AlphaUse::Straight,
        (_, 15) | (Some(1), _) => AlphaUse::Unused,
        (Some(0), _) if !has_alpha_bits => AlphaUse::Unused,
        (Some(2), _) => AlphaUse::Extra,
        (Some(3), _) => AlphaUse::Straight,
        (Some(4), _) => AlphaUse::Premultiplied,
        (_, 16) if !has_alpha_bits && !is_grey => AlphaUse::Unused,
        (None, 32) if has_alpha_bits => AlphaUse::Straight,
        _ => AlphaUse::UnusedIfZero,
    };

    Tags {
        channels: if is_grey { 1 } else { 3 },
        alpha,
        ..Tags::default()
    }
}

fn attributes_type(bytes: &[u8]) -> Option<u8> {
    let offsets: &[u8; 8] = bytes.strip_suffix(SIGNATURE)?.last_chunk()?;
    let start = u32::from_le_bytes(*offsets.first_chunk()?) as usize;

    bytes
        .get(start + ATTRIBUTES_TYPE)
        .copied()
        .filter(|_| start != 0)
}

/// A pixel or a palette's entry of 2, 3 or 4 bytes.
fn color(bytes: &[u8]) -> [u8; 4] {
    if let [blue, green, red, ref alpha @ ..] = *bytes {
        return [red, green, blue, *alpha.first().unwrap_or(&255)];
    }

    let word = u16::from_le_bytes([bytes[0], bytes[1]]);
    let fields = [
        word >> 10 & 31,
        word >> 5 & 31,
        word & 31,
        31 * (word >> 15),
    ];
    u8::store(Vec4::from(fields.map(f32::from)) / 31.0)
}

fn mapped(header: Header, data: &[u8], palette: &[[u8; 4]]) -> Result<Image<u8>, Error> {
    let indices = match header[BITS] {
        8 => read(header, data, |[low]: [u8; 1]| [low, 0, 0, 0]),
        _ => read(header, data, |[low, high]: [u8; 2]| [low, high, 0, 0]),
    };
    let mut image = indices.map_err(|cause| flat::broken(ImageFormat::Tga, cause))?;

    for texel in &mut image.texels {
        let index = u16::from_le_bytes([texel[0], texel[1]]);
        let place = index.checked_sub(number(&header, MAP_START));
        let color = place.and_then(|place| palette.get(usize::from(place)));

        *texel = *color.ok_or_else(|| {
            Error::Invalid(format!(
                "the TGA is damaged: its palette has no colour {index}"
            ))
        })?;
    }
    Ok(image)
}

/// Reads pixels of `N` bytes. Those of three and four come with red first.
fn read<const N: usize>(
    mut header: Header,
    data: &[u8],
    convert: impl Fn([u8; N]) -> [u8; 4],
) -> ImageResult<Image<u8>> {
    let kind = if N <= 2 { GREY } else { TRUE_COLOR };
    let alpha_bits = if N.is_multiple_of(2) { 8 } else { 0 };

    (header[ID_LENGTH], header[MAP_TYPE], header[BITS]) = (0, 0, 8 * N as u8);
    header[IMAGE_TYPE] = header[IMAGE_TYPE] & RUN_LENGTH | kind;
    header[DESCRIPTOR] = header[DESCRIPTOR] & !ALPHA_BITS | alpha_bits;

    flat::read(TgaDecoder::new(header.chain(data))?, convert)
}
