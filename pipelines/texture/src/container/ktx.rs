//! Khronos KTX 2.0 files.

use std::borrow::Cow;
use std::io::Read;

use alcedo_formats::texture::Shape;
use ktx2::{
    ColorPrimaries, Format, Header, Index, Level, LevelIndex, Reader, SupercompressionScheme,
    TransferFunction, dfd,
};

use super::layout::add_format_tags;
use super::{Container, Layout, basis, shape};
use crate::Error;
use crate::color::{self, Profile};
use crate::tags::{AlphaUse, Swizzle, Tags};

fn header(bytes: &[u8]) -> Result<Header, Error> {
    let header = bytes.first_chunk();

    Header::from_bytes(header.ok_or_else(|| broken("it ends within its header"))?).map_err(broken)
}

/// Reads only the header. Basis Universal has no format, and is described as it is decoded.
pub(super) fn describe(bytes: &[u8]) -> Result<Container, Error> {
    let header = header(bytes)?;
    let format = header.format.unwrap_or(Format::R8G8B8A8_UNORM);
    let layout = Layout::of(format)
        .ok_or_else(|| Error::Invalid(format!("KTX2 format {format:?} is not supported")))?;

    let shape = shape(header.pixel_depth, header.layer_count, header.face_count)?;
    let height = header.pixel_height.max(1);
    let mut container = Container::new(layout, header.pixel_width, height, shape)?;

    add_format_tags(&mut container.tags, format);
    Ok(container)
}

pub(super) fn read(bytes: &[u8]) -> Result<Container, Error> {
    check_descriptor(bytes)?;

    // Some writers leave the descriptor out or get it wrong. A format needs none.
    let mut header = header(bytes)?;
    let mut bytes = Cow::Borrowed(bytes);
    if header.format.is_some() && Reader::new(&bytes).is_err() {
        (header.index.dfd_byte_offset, header.index.dfd_byte_length) = (0, 4);
        bytes.to_mut()[..Header::LENGTH].copy_from_slice(&header.as_bytes());
    }
    let reader = Reader::new(&*bytes).map_err(broken)?;

    let mut container = describe(&bytes)?;
    add_descriptor(&mut container.tags, &reader);
    add_keys(&mut container.tags, &reader)?;

    if header.format.is_none() {
        basis::read(&reader, &mut container)?;
        return Ok(container);
    }

    for (mip, level) in (0..container.mip_count(header.level_count)?).zip(reader.levels()) {
        let (width, height) = container.mip_size(mip);
        let length = container.layout.image_bytes(width, height);
        let data = inflate(
            &header,
            &level,
            length * container.shape.faces_in(mip) as usize,
        )?;

        for (mips, face) in container.faces.iter_mut().zip(data.chunks_exact(length)) {
            mips.push(face.to_vec());
        }
    }

    Ok(container)
}

fn add_descriptor(tags: &mut Tags, reader: &Reader<&[u8]>) {
    if reader.is_alpha_premultiplied() == Some(true) {
        tags.alpha = AlphaUse::Premultiplied;
    }

    // A format that names its curve outranks the descriptor.
    tags.srgb = tags.srgb.or(match reader.transfer_function() {
        Some(TransferFunction::SRGB) => Some(true),
        Some(TransferFunction::Linear) => Some(false),
        None => None,
        Some(curve) => {
            tags.profile = Some(Profile::Unsupported(format!("the curve {curve:?}")));
            return;
        }
    });

    let chromaticities = match reader.color_primaries() {
        None | Some(ColorPrimaries::BT709) => return,
        Some(ColorPrimaries::BT601EBU) => color::BT601_EBU,
        Some(ColorPrimaries::BT601SMPTE) => color::BT601_SMPTE,
        Some(ColorPrimaries::BT2020) => color::BT2020,
        Some(ColorPrimaries::CIEXYZ) => color::XYZ,
        Some(ColorPrimaries::ACES) => color::ACES,
        Some(ColorPrimaries::ACESCC) => color::ACES_CG,
        Some(ColorPrimaries::DISPLAYP3) => color::DISPLAY_P3,
        Some(ColorPrimaries::AdobeRGB) => color::ADOBE_RGB,
        Some(other) => {
            tags.profile = Some(Profile::Unsupported(format!("the primaries {other:?}")));
            return;
        }
    };
    tags.profile = Profile::of_primaries(chromaticities);
}

fn add_keys(tags: &mut Tags, reader: &Reader<&[u8]>) -> Result<(), Error> {
    for (key, value) in reader.key_value_data() {
        let value = value.split(|&byte| byte == 0).next().unwrap_or_default();

        match key {
            // Old writers have `S=r,T=d` where `rd` belongs.
            "KTXorientation" => {
                tags.orientation.flips_x = value.contains(&b'l');
                tags.orientation.flips_y = value.contains(&b'u');
                tags.orientation.flips_z = value.contains(&b'o');
            }
            "KTXswizzle" if value != b"rgba" => {
                let wrong = || broken(format!("its swizzle is `{}`", value.escape_ascii()));
                tags.swizzle = Some(Swizzle::parse(value).ok_or_else(wrong)?);
            }
            _ => {}
        }
    }

    Ok(())
}

/// Writes a file with no supercompression.
pub(crate) fn write(container: &Container, format: Format) -> Result<Vec<u8>, Error> {
    let (basic, type_size) = dfd::Basic::from_format(format).map_err(Error::invalid)?;
    let descriptor = dfd::Block::Basic(basic).to_vec();
    let descriptor_length = 4 + descriptor.len() as u32;

    let mip_count = container.faces[0].len();
    let descriptor_start = Header::LENGTH + mip_count * LevelIndex::LENGTH;

    let (pixel_depth, layer_count) = match container.shape {
        Shape::Volume(depth) => (depth, 0),
        Shape::Array(count) | Shape::CubeArray(count) => (0, count),
        _ => (0, 0),
    };
    let header = Header {
        format: Some(format),
        type_size,
        pixel_width: container.width,
        pixel_height: container.height,
        pixel_depth,
        layer_count,
        face_count: if container.shape.has_cubes() { 6 } else { 1 },
        level_count: mip_count as u32,
        supercompression_scheme: None,
        index: Index {
            dfd_byte_offset: descriptor_start as u32,
            dfd_byte_length: descriptor_length,
            kvd_byte_offset: 0,
            kvd_byte_length: 0,
            sgd_byte_offset: 0,
            sgd_byte_length: 0,
        },
    };

    let mut file = header.as_bytes().to_vec();
    file.resize(descriptor_start, 0);
    file.extend(descriptor_length.to_le_bytes());
    file.extend(descriptor);

    // The smallest mip comes first, and each starts on a whole block and a whole word.
    let block_bytes = container.layout.image_bytes(1, 1).max(4);
    for mip in (0..mip_count).rev() {
        let start = file.len().next_multiple_of(block_bytes);
        file.resize(start, 0);
        for image in container.faces.iter().filter_map(|mips| mips.get(mip)) {
            file.extend_from_slice(image);
        }

        let length = (file.len() - start) as u64;
        let entry = LevelIndex {
            byte_offset: start as u64,
            byte_length: length,
            uncompressed_byte_length: length,
        };
        file[Header::LENGTH + mip * LevelIndex::LENGTH..][..LevelIndex::LENGTH]
            .copy_from_slice(&entry.as_bytes());
    }

    Ok(file)
}

/// The `ktx2` crate panics on a descriptor whose blocks are 256 texels long.
fn check_descriptor(bytes: &[u8]) -> Result<(), Error> {
    let index = header(bytes)?.index;

    let start = index.dfd_byte_offset as usize;
    let mut blocks = bytes.get(start + 4..start + index.dfd_byte_length as usize);

    while let Some(rest) = blocks
        && let [kind, [_, _, low, high], _, sides, ..] = *rest.as_chunks().0
    {
        if kind == [0; 4] && sides.contains(&255) {
            return Err(broken("its descriptor claims blocks of 256 texels"));
        }

        blocks = rest.get(usize::from(u16::from_le_bytes([low, high])).max(1)..);
    }

    Ok(())
}

/// A level's `length` plain bytes. Memory grows with what the file holds, not what it claims.
fn inflate<'a>(header: &Header, level: &Level<'a>, length: usize) -> Result<Cow<'a, [u8]>, Error> {
    let read = |decoder: &mut dyn Read| {
        let mut data = Vec::new();
        let outcome = decoder.take(length as u64).read_to_end(&mut data);

        outcome.map(|_| Cow::Owned(data)).map_err(broken)
    };

    let data = match header.supercompression_scheme {
        None => Cow::Borrowed(level.data),
        Some(SupercompressionScheme::Zstandard) => {
            read(&mut zstd::Decoder::with_buffer(level.data).map_err(broken)?)?
        }
        Some(SupercompressionScheme::ZLIB) => {
            read(&mut flate2::bufread::ZlibDecoder::new(level.data))?
        }
        Some(scheme) => {
            let cause = format!("KTX2 supercompression {scheme:?} is not supported");
            return Err(Error::Invalid(cause));
        }
    };

    match data.len() {
        found if found == length => Ok(data),
        found => Err(broken(format!(
            "a mip has {found} bytes where {length} belong"
        ))),
    }
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the KTX2 is damaged or cut short: {cause}"))
}
