//! DirectDraw Surface files, as "Programming Guide for DDS" in Microsoft's documentation has them.

use alcedo_formats::texture::PixelFormat;

use super::{Container, Layout};
use crate::Error;

// The header as 32-bit words, counting the signature. The last five are the DX10 extension.
const WORDS: usize = 37;
const LEGACY_WORDS: usize = 32;
const SIZE: usize = 1;
const FLAGS: usize = 2;
const HEIGHT: usize = 3;
const WIDTH: usize = 4;
const PITCH: usize = 5;
const MIPS: usize = 7;
const PIXEL_SIZE: usize = 19;
const PIXEL_FLAGS: usize = 20;
const FOUR_CC: usize = 21;
const BIT_COUNT: usize = 22;
const MASKS: usize = 23;
const CAPS: usize = 27;
const CAPS_2: usize = 28;
const DXGI_FORMAT: usize = 32;
const DIMENSION: usize = 33;
const MISC_FLAGS: usize = 34;
const ARRAY_SIZE: usize = 35;

const HAS_SIZE_AND_MIPS: u32 = 0x2_1007;
const HAS_PITCH: u32 = 0x8;
const HAS_LINEAR_SIZE: u32 = 0x8_0000;
const PIXEL_ALPHA: u32 = 0x3;
const PIXEL_FOUR_CC: u32 = 0x4;
const PIXEL_LUMINANCE: u32 = 0x2_0000;
const CAPS_TEXTURE_WITH_MIPS: u32 = 0x40_1008;
const CAPS_2_CUBE: u32 = 0xFE00;
const CAPS_2_VOLUME: u32 = 0x20_0000;
const DIMENSION_2D: u32 = 3;
const MISC_CUBE: u32 = 0x4;

/// Each layout with its `DXGI_FORMAT`, and that of its sRGB twin.
const FORMATS: [(Layout, u32, Option<u32>); 19] = [
    (Layout::Built(PixelFormat::Rgba8), 28, Some(29)),
    (Layout::Built(PixelFormat::Rgba16Float), 10, None),
    (Layout::Built(PixelFormat::Bc1), 71, Some(72)),
    (Layout::Bc2, 74, Some(75)),
    (Layout::Built(PixelFormat::Bc3), 77, Some(78)),
    (Layout::Built(PixelFormat::Bc4), 80, None),
    (Layout::Built(PixelFormat::Bc5), 83, None),
    (Layout::Built(PixelFormat::Bc6h), 95, None),
    (Layout::Built(PixelFormat::Bc7), 98, Some(99)),
    (Layout::unorm("bgra", 8), 87, Some(91)),
    (Layout::unorm("bgrx", 8), 88, Some(93)),
    (Layout::unorm("rg", 8), 49, None),
    (Layout::unorm("l", 8), 61, None),
    (Layout::unorm("rgba", 16), 11, None),
    (Layout::unorm("l", 16), 56, None),
    (Layout::floats(4, 4), 2, None),
    (Layout::floats(4, 3), 6, None),
    (Layout::floats(4, 1), 41, None),
    (Layout::floats(2, 1), 54, None),
];

/// The width, height and number of faces.
pub(super) fn size(bytes: &[u8]) -> Option<(u32, u32, u32)> {
    let (header, _) = split(bytes)?;

    Some((header[WIDTH], header[HEIGHT], face_count(&header)))
}

/// The header, with zeros for an extension that it lacks, and what follows it.
fn split(bytes: &[u8]) -> Option<([u32; WORDS], &[u8])> {
    let mut header = [0; WORDS];
    for (word, bytes) in header.iter_mut().zip(bytes.as_chunks().0) {
        *word = u32::from_le_bytes(*bytes);
    }

    let words = if is_extended(&header) {
        WORDS
    } else {
        LEGACY_WORDS
    };
    header[words..].fill(0);

    Some((header, bytes.get(4 * words..)?))
}

fn is_extended(header: &[u32; WORDS]) -> bool {
    header[FOUR_CC].to_le_bytes() == *b"DX10"
}

fn face_count(header: &[u32; WORDS]) -> u32 {
    let is_cube = header[CAPS_2] & CAPS_2_CUBE != 0 || header[MISC_FLAGS] & MISC_CUBE != 0;

    if is_cube { 6 } else { 1 }
}

pub(super) fn read(bytes: &[u8]) -> Result<Container, Error> {
    let cut_short = || Error::invalid("the DDS is cut short");
    let (header, mut data) = split(bytes).ok_or_else(cut_short)?;

    if header[CAPS_2] & CAPS_2_VOLUME != 0 || header[ARRAY_SIZE] > 1 {
        return Err(Error::invalid("DDS volumes and arrays are not supported"));
    }

    let (layout, srgb) = match is_extended(&header) {
        true => dxgi_layout(header[DXGI_FORMAT])?,
        false => (legacy_layout(&header)?, None),
    };
    let faces = face_count(&header);

    let mut container = Container::new(layout, header[WIDTH], header[HEIGHT], faces)?;
    container.srgb = srgb;

    let lengths = container.mip_lengths(header[MIPS])?;
    for mips in &mut container.faces {
        for &length in &lengths {
            mips.push(data.split_off(..length).ok_or_else(cut_short)?.to_vec());
        }
    }

    Ok(container)
}

/// Writes a file with the DX10 header.
pub(crate) fn write(container: &Container) -> Result<Vec<u8>, Error> {
    let known = FORMATS.iter().find(|entry| entry.0 == container.layout);
    let Some(&(layout, linear, srgb)) = known else {
        return Err(Error::invalid("DDS cannot hold ASTC; export to .ktx2"));
    };

    let mut header = [0; WORDS];
    header[0] = u32::from_le_bytes(*b"DDS ");
    header[SIZE] = 124;
    header[HEIGHT] = container.height;
    header[WIDTH] = container.width;
    header[MIPS] = container.faces[0].len() as u32;
    header[PIXEL_SIZE] = 32;
    header[PIXEL_FLAGS] = PIXEL_FOUR_CC;
    header[FOUR_CC] = u32::from_le_bytes(*b"DX10");
    header[CAPS] = CAPS_TEXTURE_WITH_MIPS;
    header[DXGI_FORMAT] = srgb
        .filter(|_| container.srgb == Some(true))
        .unwrap_or(linear);
    header[DIMENSION] = DIMENSION_2D;
    header[ARRAY_SIZE] = 1;

    let (flag, rows) = match layout {
        Layout::Built(format) if format.block_size() == 1 => (HAS_PITCH, 1),
        _ => (HAS_LINEAR_SIZE, container.height),
    };
    header[FLAGS] = HAS_SIZE_AND_MIPS | flag;
    header[PITCH] = layout.image_bytes(container.width, rows) as u32;

    if container.faces.len() == 6 {
        header[CAPS_2] = CAPS_2_CUBE;
        header[MISC_FLAGS] = MISC_CUBE;
    }

    let mut file = header.map(u32::to_le_bytes).as_flattened().to_vec();
    for mip in container.faces.iter().flatten() {
        file.extend_from_slice(mip);
    }

    Ok(file)
}

fn dxgi_layout(format: u32) -> Result<(Layout, Option<bool>), Error> {
    // Each block format has a typeless twin just before it.
    let format = match format {
        27 | 70 | 73 | 76 | 79 | 82 | 94 | 97 => format + 1,
        _ => format,
    };

    // Tools write colour as plain UNORM more often than not, so only sRGB is taken at its word.
    for (layout, linear, srgb) in FORMATS {
        if format == linear || Some(format) == srgb {
            return Ok((layout, (format != linear).then_some(true)));
        }
    }

    Err(Error::Invalid(format!(
        "DXGI format {format} is not supported"
    )))
}

fn legacy_layout(header: &[u32; WORDS]) -> Result<Layout, Error> {
    if header[PIXEL_FLAGS] & PIXEL_FOUR_CC == 0 {
        return masked_layout(header);
    }

    Ok(match &header[FOUR_CC].to_le_bytes() {
        b"DXT1" => Layout::Built(PixelFormat::Bc1),
        b"DXT2" | b"DXT3" => Layout::Bc2,
        b"DXT4" | b"DXT5" => Layout::Built(PixelFormat::Bc3),
        b"ATI1" | b"BC4U" => Layout::Built(PixelFormat::Bc4),
        b"ATI2" | b"BC5U" => Layout::Built(PixelFormat::Bc5),
        [36, 0, 0, 0] => Layout::unorm("rgba", 16),
        [113, 0, 0, 0] => Layout::Built(PixelFormat::Rgba16Float),
        [116, 0, 0, 0] => Layout::floats(4, 4),
        code => {
            let code = code.escape_ascii();
            return Err(Error::Invalid(format!(
                "DDS format {code} is not supported"
            )));
        }
    })
}

fn masked_layout(header: &[u32; WORDS]) -> Result<Layout, Error> {
    let bits = header[BIT_COUNT];
    if !matches!(bits, 8 | 16 | 24 | 32) {
        return Err(Error::Invalid(format!(
            "the DDS claims {bits} bits a pixel"
        )));
    }

    let mut masks: [u64; 4] = std::array::from_fn(|channel| header[MASKS + channel].into());
    if header[PIXEL_FLAGS] & PIXEL_ALPHA == 0 {
        masks[3] = 0;
    }

    // Writers disagree on the masks of grey pixels, but not on where the bytes are.
    if header[PIXEL_FLAGS] & PIXEL_LUMINANCE != 0 {
        return Ok(match (bits, masks[3]) {
            (16, 1..) => Layout::unorm("la", 8),
            _ => Layout::unorm("l", bits as usize),
        });
    }

    let bytes = bits as usize / 8;
    Ok(Layout::Packed { bytes, masks })
}
