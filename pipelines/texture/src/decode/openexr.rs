//! OpenEXR files, read a block at a time.

mod layers;

use std::io::Cursor;

use exr::block::lines::LineRef;
use exr::block::reader::{ChunksReader, Reader};
use exr::math::Vec2;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use glam::Vec4;
use half::f16;

use super::{Extent, Request, check_length, check_size};
use crate::Error;
use crate::color::Profile;
use crate::pixels::{Image, Pixels, Sample, fit_half, overflows_half};
use crate::tags::{AlphaUse, Tags};
use layers::Sources;

/// The part of a file that holds its picture.
struct Picture<'a> {
    reader: Reader<Cursor<&'a [u8]>>,
    part: usize,
    sources: Sources,
    width: u32,
    height: u32,
}

impl Picture<'_> {
    fn header(&self) -> &Header {
        &self.reader.headers()[self.part]
    }

    fn is_grey(&self) -> bool {
        self.sources[0] == self.sources[1]
    }

    fn keeps_singles(&self, request: Request) -> bool {
        let channels = &self.header().channels.list;
        let is_wide = |&channel: &usize| channels[channel].sample_type != SampleType::F16;

        (request.keeps_singles || self.is_grey()) && self.sources.iter().flatten().any(is_wide)
    }
}

pub(super) fn extent(bytes: &[u8], request: Request) -> Result<Extent, Error> {
    let picture = open(bytes)?;
    let texel_bytes = if picture.keeps_singles(request) {
        16
    } else {
        8
    };

    Ok(Extent {
        width: picture.width,
        height: picture.height,
        faces: 1,
        texel_bytes,
        decoding_bytes: texel_bytes,
    })
}

pub(super) fn decode(bytes: &[u8], request: Request) -> Result<(Pixels, Tags), Error> {
    let picture = open(bytes)?;
    let primaries = picture.header().shared_attributes.chromaticities;
    let primaries =
        primaries.map(|it| [it.red, it.green, it.blue, it.white].map(|it| [it.0, it.1]));

    let tags = Tags {
        channels: match picture.sources {
            _ if picture.is_grey() => 1,
            [_, _, None, _] => 2,
            _ => 3,
        },
        alpha: match picture.sources[3] {
            Some(_) => AlphaUse::PremultipliedIfColor,
            None => AlphaUse::Straight,
        },
        profile: primaries.and_then(Profile::of_primaries),
        ..Tags::default()
    };

    if !picture.keeps_singles(request) {
        let mut overflows = false;
        let halves = read(picture, |sample, kind| {
            to_half(sample, kind, &mut overflows)
        })?;
        if !overflows {
            return Ok((Pixels::Floats(halves), tags));
        }
    }

    let to_single = |sample: &[u8], kind| f32::store(Vec4::splat(value(sample, kind)))[0];
    Ok((Pixels::Singles(read(open(bytes)?, to_single)?), tags))
}

/// The display window. What the data window leaves of it is black.
fn read<T: Sample>(
    picture: Picture,
    mut convert: impl FnMut(&[u8], SampleType) -> T,
) -> Result<Image<T>, Error> {
    let Picture {
        reader,
        part,
        sources,
        width,
        height,
    } = picture;

    let header = reader.headers()[part].clone();
    let window = header.shared_attributes.display_window;
    let offset = header.own_attributes.layer_position - window.position;

    let mut texels: Vec<[T; 4]> = bytemuck::zeroed_vec(window.size.area());
    let mut place = |line: LineRef<'_>| {
        let Vec2(left, y) = line.location.position.to_i32() + offset;
        let feeds = sources.map(|source| source == Some(line.location.channel));
        if !feeds.contains(&true) || !(0..height as i32).contains(&y) {
            return;
        }

        let row = &mut texels[y as usize * width as usize..][..width as usize];
        let kind = header.channels.list[line.location.channel].sample_type;
        let samples = line.value.chunks_exact(kind.bytes_per_sample());

        let shown = row.iter_mut().skip(left.max(0) as usize);
        for (texel, sample) in shown.zip(samples.skip((-left).max(0) as usize)) {
            let value = convert(sample, kind);

            for (slot, _) in texel.iter_mut().zip(feeds).filter(|&(_, feeds)| feeds) {
                *slot = value;
            }
        }
    };

    reader
        .filter_chunks(false, |_, _, block| {
            block.layer == part && block.level == Vec2(0, 0)
        })
        .map_err(broken)?
        .decompress_sequential(false, |_, block| {
            block.lines(&header.channels).for_each(&mut place);
            Ok(())
        })
        .map_err(broken)?;

    if sources[3].is_none() {
        let opaque = T::store(Vec4::ONE)[3];
        texels.iter_mut().for_each(|texel| texel[3] = opaque);
    }

    Ok(Image {
        width,
        height,
        texels,
    })
}

fn open(bytes: &[u8]) -> Result<Picture<'_>, Error> {
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(broken)?;

    let (part, sources) = layers::choose(reader.headers())?;
    let header = &reader.headers()[part];

    let checked = |size: Vec2<usize>| {
        let [width, height] = [size.0, size.1].map(|side| side.try_into().unwrap_or(u32::MAX));
        check_size(width, height)?;
        check_length(bytes, width, height, 1 << 14)?;

        Ok::<_, Error>((width, height))
    };
    checked(header.layer_size)?;
    let (width, height) = checked(header.shared_attributes.display_window.size)?;

    Ok(Picture {
        reader,
        part,
        sources,
        width,
        height,
    })
}

#[inline]
fn value(sample: &[u8], kind: SampleType) -> f32 {
    match kind {
        SampleType::F16 => bytemuck::pod_read_unaligned::<f16>(sample).to_f32(),
        SampleType::F32 => bytemuck::pod_read_unaligned(sample),
        SampleType::U32 => bytemuck::pod_read_unaligned::<u32>(sample) as f32,
    }
}

#[inline]
fn to_half(sample: &[u8], kind: SampleType, overflows: &mut bool) -> f16 {
    if kind == SampleType::F16
        && let half = bytemuck::pod_read_unaligned::<f16>(sample)
        && half.is_finite()
    {
        return half;
    }

    let value = value(sample, kind);
    *overflows |= overflows_half(value);
    f16::from_f32(fit_half(Vec4::splat(value)).x)
}

fn broken(cause: exr::error::Error) -> Error {
    match cause {
        exr::error::Error::NotSupported(what) => {
            Error::Invalid(format!("this kind of EXR is not supported: {what}"))
        }
        _ => Error::Invalid(format!("the EXR is damaged or cut short: {cause}")),
    }
}
