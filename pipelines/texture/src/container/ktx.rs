//! Khronos KTX 2.0 files.

use std::borrow::Cow;
use std::io::Read;

use alcedo_formats::texture::PixelFormat;
use ktx2::{Format, Header, Index, Level, LevelIndex, Reader, SupercompressionScheme, dfd};

use super::{Container, Layout, basis};
use crate::Error;

/// Each layout with its `VkFormat`, and that of its sRGB twin.
#[rustfmt::skip]
const FORMATS: [(Layout, Format, Option<Format>); 23] = [
    (Layout::Built(PixelFormat::Rgba8), Format::R8G8B8A8_UNORM, Some(Format::R8G8B8A8_SRGB)),
    (Layout::Built(PixelFormat::Rgba16Float), Format::R16G16B16A16_SFLOAT, None),
    (Layout::Built(PixelFormat::Bc1), Format::BC1_RGBA_UNORM_BLOCK, Some(Format::BC1_RGBA_SRGB_BLOCK)),
    (Layout::Built(PixelFormat::Bc1), Format::BC1_RGB_UNORM_BLOCK, Some(Format::BC1_RGB_SRGB_BLOCK)),
    (Layout::Bc2, Format::BC2_UNORM_BLOCK, Some(Format::BC2_SRGB_BLOCK)),
    (Layout::Built(PixelFormat::Bc3), Format::BC3_UNORM_BLOCK, Some(Format::BC3_SRGB_BLOCK)),
    (Layout::Built(PixelFormat::Bc4), Format::BC4_UNORM_BLOCK, None),
    (Layout::Built(PixelFormat::Bc5), Format::BC5_UNORM_BLOCK, None),
    (Layout::Built(PixelFormat::Bc6h), Format::BC6H_UFLOAT_BLOCK, None),
    (Layout::Built(PixelFormat::Bc7), Format::BC7_UNORM_BLOCK, Some(Format::BC7_SRGB_BLOCK)),
    (Layout::Built(PixelFormat::Astc4x4), Format::ASTC_4x4_UNORM_BLOCK, Some(Format::ASTC_4x4_SRGB_BLOCK)),
    (Layout::unorm("l", 8), Format::R8_UNORM, Some(Format::R8_SRGB)),
    (Layout::unorm("rg", 8), Format::R8G8_UNORM, Some(Format::R8G8_SRGB)),
    (Layout::unorm("rgb", 8), Format::R8G8B8_UNORM, Some(Format::R8G8B8_SRGB)),
    (Layout::unorm("bgr", 8), Format::B8G8R8_UNORM, Some(Format::B8G8R8_SRGB)),
    (Layout::unorm("bgra", 8), Format::B8G8R8A8_UNORM, Some(Format::B8G8R8A8_SRGB)),
    (Layout::unorm("l", 16), Format::R16_UNORM, None),
    (Layout::unorm("rgb", 16), Format::R16G16B16_UNORM, None),
    (Layout::unorm("rgba", 16), Format::R16G16B16A16_UNORM, None),
    (Layout::floats(2, 3), Format::R16G16B16_SFLOAT, None),
    (Layout::floats(4, 1), Format::R32_SFLOAT, None),
    (Layout::floats(4, 3), Format::R32G32B32_SFLOAT, None),
    (Layout::floats(4, 4), Format::R32G32B32A32_SFLOAT, None),
];

pub(super) fn read(bytes: &[u8]) -> Result<Container, Error> {
    check_descriptor(bytes)?;

    let reader = Reader::new(bytes).map_err(broken)?;
    let header = reader.header();

    if header.pixel_depth > 1 || header.layer_count > 1 {
        return Err(Error::invalid("KTX2 volumes and arrays are not supported"));
    }

    let known = |&(layout, linear, srgb): &(Layout, Format, Option<Format>)| {
        let format = header.format?;
        (format == linear || Some(format) == srgb).then_some((layout, format != linear))
    };
    let Some((layout, srgb)) = FORMATS.iter().find_map(known) else {
        return basis::read(&reader);
    };

    let height = header.pixel_height.max(1);
    let mut container = Container::new(layout, header.pixel_width, height, header.face_count)?;
    container.srgb = Some(srgb);

    let lengths = container.mip_lengths(header.level_count)?;
    for (level, length) in reader.levels().zip(lengths) {
        let data = inflate(&header, &level, length * container.faces.len())?;

        for (mips, face) in container.faces.iter_mut().zip(data.chunks_exact(length)) {
            mips.push(face.to_vec());
        }
    }

    Ok(container)
}

/// Writes a file with no supercompression.
pub(crate) fn write(container: &Container) -> Result<Vec<u8>, Error> {
    let known = FORMATS.iter().find(|entry| entry.0 == container.layout);
    let &(_, linear, srgb) = known.ok_or_else(|| Error::invalid("KTX2 cannot hold this format"))?;
    let format = srgb
        .filter(|_| container.srgb == Some(true))
        .unwrap_or(linear);

    let (basic, type_size) = dfd::Basic::from_format(format).map_err(Error::invalid)?;
    let descriptor = dfd::Block::Basic(basic).to_vec();
    let descriptor_length = 4 + descriptor.len() as u32;

    let mip_count = container.faces[0].len();
    let descriptor_start = Header::LENGTH + mip_count * LevelIndex::LENGTH;

    let header = Header {
        format: Some(format),
        type_size,
        pixel_width: container.width,
        pixel_height: container.height,
        pixel_depth: 0,
        layer_count: 0,
        face_count: container.faces.len() as u32,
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

    // The smallest mip comes first, and each starts on a whole block.
    let block_bytes = container.layout.image_bytes(1, 1);
    for mip in (0..mip_count).rev() {
        let start = file.len().next_multiple_of(block_bytes);
        file.resize(start, 0);
        for mips in &container.faces {
            file.extend_from_slice(&mips[mip]);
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
    let header = bytes
        .first_chunk()
        .ok_or_else(|| broken("it ends within its header"))?;
    let index = Header::from_bytes(header).map_err(broken)?.index;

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
