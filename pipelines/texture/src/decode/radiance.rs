//! Radiance pictures. The header is read here, and the scanlines by the `image` crate, which knows
//! one signature, one format and one orientation.

use std::cell::Cell;
use std::io::{Cursor, Read};

use glam::Vec3;
use half::f16;
use image::ImageFormat;
use image::codecs::hdr::HdrDecoder;

use super::{Extent, Request, check_length, check_size, flat};
use crate::Error;
use crate::color::{self, Profile};
use crate::pixels::{Image, Pixels, Sample, overflows_half};
use crate::tags::{Orientation, Tags};

struct Header<'a> {
    /// The length and number of the scanlines.
    width: u32,
    height: u32,
    /// What the light has been multiplied by.
    exposure: Vec3,
    tags: Tags,
    scanlines: &'a [u8],
}

pub(super) fn extent(bytes: &[u8], request: Request) -> Result<Extent, Error> {
    let Header { width, height, .. } = header(bytes)?;

    Ok(Extent {
        width,
        height,
        faces: 1,
        texel_bytes: if request.keeps_singles { 16 } else { 8 },
        decoding_bytes: 12,
    })
}

pub(super) fn decode(bytes: &[u8], request: Request) -> Result<(Pixels, Tags), Error> {
    let mut header = header(bytes)?;
    if !request.reads_metadata {
        header.exposure = Vec3::ONE;
    }

    if !request.keeps_singles {
        let overflows = Cell::new(false);
        let halves = read::<f16>(&header, &overflows)?;
        if !overflows.get() {
            return Ok((Pixels::Floats(halves), header.tags));
        }
    }

    let singles = read(&header, &Cell::new(false))?;
    Ok((Pixels::Singles(singles), header.tags))
}

fn read<T: Sample>(header: &Header, overflows: &Cell<bool>) -> Result<Image<T>, Error> {
    let plain = format!("#?RADIANCE\n\n-Y {} +X {}\n", header.height, header.width);
    let scale = header.exposure.recip();

    let convert = |stored: [f32; 3]| {
        let light = Vec3::from(stored) * scale;
        if overflows_half(light.max_element()) {
            overflows.set(true);
        }
        T::store(light.extend(1.0))
    };

    HdrDecoder::new(Cursor::new(plain).chain(header.scanlines))
        .and_then(|decoder| flat::read(decoder, convert))
        .map_err(|cause| flat::broken(ImageFormat::Hdr, cause))
}

fn header(bytes: &[u8]) -> Result<Header<'_>, Error> {
    let mut rest = bytes;
    let mut next_line = || {
        let end = rest.iter().position(|&byte| byte == b'\n');
        let line = end.and_then(|end| rest.split_off(..=end));
        let line = line.ok_or_else(|| Error::invalid("the HDR is cut short within its header"))?;

        Ok::<_, Error>(String::from_utf8_lossy(line).trim_end().to_owned())
    };

    let (mut exposure, mut primaries, mut is_xyz) = (Vec3::ONE, None, false);
    loop {
        let line = next_line()?;
        let (key, value) = line.split_once('=').unwrap_or((&line, ""));
        let numbers = value.split_whitespace().filter_map(|it| it.parse().ok());

        // Some writers put zeros where they have nothing to say.
        let is_factor = |number: f32| number.is_normal() && number > 0.0;
        match (key, &Vec::<f32>::from_iter(numbers)[..]) {
            _ if line.is_empty() => break,
            ("EXPOSURE", &[factor]) if is_factor(factor) => exposure *= factor,
            ("COLORCORR", &[r, g, b]) if [r, g, b].into_iter().all(is_factor) => {
                exposure *= Vec3::new(r, g, b);
            }
            ("PRIMARIES", numbers) => primaries = numbers.as_chunks().0.try_into().ok(),
            ("FORMAT", _) => match value.trim() {
                "32-bit_rle_rgbe" => is_xyz = false,
                "32-bit_rle_xyze" => is_xyz = true,
                other => {
                    let name = other.escape_debug();
                    return Err(Error::Invalid(format!(
                        "Radiance format {name} is not supported"
                    )));
                }
            },
            _ => {}
        }
    }

    let (width, height, orientation) = resolution(&next_line()?)
        .ok_or_else(|| Error::invalid("the HDR is damaged or cut short: it gives no size"))?;
    check_size(width, height)?;
    check_length(bytes, width, height, 1 << 14)?;

    let primaries = if is_xyz { Some(color::XYZ) } else { primaries };
    Ok(Header {
        width,
        height,
        exposure,
        tags: Tags {
            orientation,
            profile: primaries.and_then(Profile::of_primaries),
            ..Tags::default()
        },
        scanlines: rest,
    })
}

/// A line such as `-Y 512 +X 1024`, whose Y points up. The first axis counts scanlines.
fn resolution(line: &str) -> Option<(u32, u32, Orientation)> {
    let [first, count, second, length] = Vec::from_iter(line.split_whitespace())[..] else {
        return None;
    };
    let transposes = first.ends_with('X');

    let (x @ ("+X" | "-X"), y @ ("+Y" | "-Y")) = (if transposes {
        (first, second)
    } else {
        (second, first)
    }) else {
        return None;
    };
    let orientation = Orientation {
        transposes,
        flips_x: x == "-X",
        flips_y: y == "+Y",
        flips_z: false,
    };

    Some((length.parse().ok()?, count.parse().ok()?, orientation))
}
