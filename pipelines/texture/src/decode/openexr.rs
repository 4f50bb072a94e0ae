//! OpenEXR files, read a block at a time into half floats.

use std::io::Cursor;

use exr::block::lines::LineRef;
use exr::block::reader::{ChunksReader, Reader};
use exr::math::Vec2;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use half::f16;

use super::{Extent, check_length, check_size};
use crate::Error;
use crate::pixels::{Image, fit_half};

/// The part of a file that holds its picture.
struct Picture<'a> {
    reader: Reader<Cursor<&'a [u8]>>,
    part: usize,
    /// The channel that gives each of red, green, blue and alpha.
    sources: [Option<usize>; 4],
    width: u32,
    height: u32,
}

pub(super) fn extent(bytes: &[u8]) -> Result<Extent, Error> {
    let Picture { width, height, .. } = open(bytes)?;

    Ok(Extent {
        width,
        height,
        faces: 1,
        may_be_float: true,
        decoding_bytes: 8,
    })
}

/// The display window. What the data window leaves of it is black.
pub(super) fn decode(bytes: &[u8]) -> Result<Image<f16>, Error> {
    let Picture {
        reader,
        part,
        sources,
        width,
        height,
    } = open(bytes)?;

    let header = reader.headers()[part].clone();
    let window = header.shared_attributes.display_window;
    let offset = header.own_attributes.layer_position - window.position;

    let mut texels: Vec<[f16; 4]> = bytemuck::zeroed_vec(window.size.area());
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
            let value = to_half(sample, kind);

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
        texels.iter_mut().for_each(|texel| texel[3] = f16::ONE);
    }

    Ok(Image {
        width,
        height,
        texels,
    })
}

fn open(bytes: &[u8]) -> Result<Picture<'_>, Error> {
    let reader = exr::block::read(Cursor::new(bytes), false).map_err(broken)?;

    let parts = reader.headers().iter().enumerate();
    let mut pictures = parts.filter_map(|(part, header)| Some((part, header, sources(header)?)));
    let Some((part, header, sources)) = pictures.next() else {
        return Err(Error::invalid(
            "the EXR has neither R and G channels nor a single grey one",
        ));
    };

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

/// Plain RGBA, else a render's combined pass, else the first layer with colour, else grey.
fn sources(header: &Header) -> Option<[Option<usize>; 4]> {
    if header.deep {
        return None;
    }

    let channels = header.channels.list.iter();
    let names: Vec<String> = channels.map(|channel| channel.name.to_string()).collect();
    let find = |name: &str| names.iter().position(|known| known == name);

    let layers = names.iter().filter_map(|name| name.strip_suffix('R'));
    let colored = layers.filter(|layer| find(&format!("{layer}G")).is_some());
    let rank = |layer: &&str| (!layer.is_empty(), !layer.ends_with("Combined."));

    if let Some(layer) = colored.min_by_key(rank) {
        return Some(["R", "G", "B", "A"].map(|channel| find(&format!("{layer}{channel}"))));
    }

    let alpha = find("A").filter(|_| names.len() > 1);
    let others: Vec<_> = (0..names.len()).filter(|&at| Some(at) != alpha).collect();
    match others[..] {
        [grey] => Some([Some(grey), Some(grey), Some(grey), alpha]),
        _ => None,
    }
}

#[inline]
fn to_half(sample: &[u8], kind: SampleType) -> f16 {
    let value = match kind {
        SampleType::F16 => match bytemuck::pod_read_unaligned::<f16>(sample) {
            half if half.is_finite() => return half,
            half => half.to_f32(),
        },
        SampleType::F32 => bytemuck::pod_read_unaligned(sample),
        SampleType::U32 => bytemuck::pod_read_unaligned::<u32>(sample) as f32,
    };

    f16::from_f32(fit_half(glam::Vec4::splat(value)).x)
}

fn broken(cause: exr::error::Error) -> Error {
    match cause {
        exr::error::Error::NotSupported(what) => {
            Error::Invalid(format!("this kind of EXR is not supported: {what}"))
        }
        _ => Error::Invalid(format!("the EXR is damaged or cut short: {cause}")),
    }
}
