//! DirectDraw Surface files, as "Programming Guide for DDS" in Microsoft's documentation has them.

use alcedo_formats::texture::Shape;
use ktx2::Format;

use super::layout::add_format_tags;
use super::legacy::{self, Description, unsupported};
use super::{Container, Layout, dxgi, shape};
use crate::Error;
use crate::tags::AlphaUse;

pub(super) const MAGIC: &[u8; 4] = b"DDS ";

// The header as 32-bit words, counting the signature. The last five are the DX10 extension.
const WORDS: usize = 37;
const LEGACY_WORDS: usize = 32;
const SIZE: usize = 1;
const FLAGS: usize = 2;
const HEIGHT: usize = 3;
const WIDTH: usize = 4;
const PITCH: usize = 5;
const DEPTH: usize = 6;
const MIPS: usize = 7;
const RESERVED: usize = 8;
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
const ALPHA_MODE: usize = 36;

const HAS_SIZE_AND_MIPS: u32 = 0x2_1007;
const HAS_PITCH: u32 = 0x8;
const HAS_LINEAR_SIZE: u32 = 0x8_0000;
const HAS_DEPTH: u32 = 0x80_0000;
const CAPS_TEXTURE_WITH_MIPS: u32 = 0x40_1008;
const CAPS_2_CUBE: u32 = 0x200;
const CAPS_2_FACES: u32 = 0xFC00;
const CAPS_2_VOLUME: u32 = 0x20_0000;
const DIMENSION_2D: u32 = 3;
const DIMENSION_3D: u32 = 4;
const MISC_CUBE: u32 = 0x4;
const ALPHA_PREMULTIPLIED: u32 = 2;
const ALPHA_OPAQUE: u32 = 3;

type Header = [u32; WORDS];

/// The header, with zeros for an extension that it lacks, and what follows it.
fn split(bytes: &[u8]) -> Result<(Header, &[u8]), Error> {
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

    Ok((header, bytes.get(4 * words..).ok_or_else(cut_short)?))
}

fn is_extended(header: &Header) -> bool {
    header[FOUR_CC].to_le_bytes() == *b"DX10"
}

fn cut_short() -> Error {
    Error::invalid("the DDS is cut short")
}

fn description(header: &Header) -> Description {
    Description {
        flags: header[PIXEL_FLAGS],
        code: header[FOUR_CC],
        bits: header[BIT_COUNT],
        masks: std::array::from_fn(|channel| header[MASKS + channel]),
    }
}

fn shape_of(header: &Header) -> Result<Shape, Error> {
    let faces = header[CAPS_2] & CAPS_2_FACES;
    if faces != 0 && faces != CAPS_2_FACES {
        let count = faces.count_ones();
        return Err(Error::Invalid(format!(
            "a cube map with {count} of its 6 faces is not supported"
        )));
    }

    let is_cube =
        header[CAPS_2] & (CAPS_2_CUBE | faces) != 0 || header[MISC_FLAGS] & MISC_CUBE != 0;
    let is_volume = header[CAPS_2] & CAPS_2_VOLUME != 0 || header[DIMENSION] == DIMENSION_3D;
    let depth = if is_volume { header[DEPTH] } else { 1 };

    shape(depth, header[ARRAY_SIZE], if is_cube { 6 } else { 1 })
}

/// Reads only the header.
pub(super) fn describe(bytes: &[u8]) -> Result<Container, Error> {
    let (header, _) = split(bytes)?;
    let new = |layout| Container::new(layout, header[WIDTH], header[HEIGHT], shape_of(&header)?);

    // GIMP marks the colour encodings that it lays over BC3.
    let marks = [RESERVED, RESERVED + 3].map(|at| header[at].to_le_bytes());
    match [&marks[0], &marks[1]] {
        [b"GIMP", b"YCG1" | b"YCG2"] => return Err(unsupported("YCoCg")),
        [b"GIMP", b"AEXP"] => return Err(unsupported("with an exponent in alpha")),
        _ => {}
    }

    if !is_extended(&header) {
        let mut container = new(description(&header).layout()?)?;
        description(&header).add_tags(&mut container.tags)?;
        return Ok(container);
    }

    let format = dxgi::format(header[DXGI_FORMAT])?;
    let layout = Layout::of(format).ok_or_else(|| unsupported(format_args!("{format:?}")))?;
    let mut container = new(layout)?;

    // Tools write colour as plain UNORM more often than not, so only sRGB is taken at its word.
    add_format_tags(&mut container.tags, format);
    container.tags.alpha = match header[ALPHA_MODE] & 7 {
        _ if dxgi::PADDED.contains(&header[DXGI_FORMAT]) => AlphaUse::Unused,
        ALPHA_PREMULTIPLIED => AlphaUse::Premultiplied,
        ALPHA_OPAQUE => AlphaUse::Unused,
        _ => AlphaUse::Straight,
    };

    Ok(container)
}

/// The face and mip of each image, in the order of the file.
fn order(shape: Shape, mips: u32) -> Vec<(usize, u32)> {
    let of_mip = |mip| (0..shape.faces_in(mip) as usize).map(move |face| (face, mip));
    let mut images = Vec::from_iter((0..mips).flat_map(of_mip));

    if !matches!(shape, Shape::Volume(_)) {
        images.sort_unstable();
    }
    images
}

pub(super) fn read(bytes: &[u8]) -> Result<Container, Error> {
    let (header, mut data) = split(bytes)?;
    let mut container = describe(bytes)?;
    let images = order(container.shape, container.mip_count(header[MIPS])?);

    let mut palette = None;
    if !is_extended(&header) && description(&header).has_palette() {
        palette = Some(data.split_off(..4 * 256).ok_or_else(cut_short)?);
    }
    let index_bytes = header[BIT_COUNT] as usize / 8;

    // The bytes of a row and of a whole image.
    let lengths = Vec::from_iter(images.iter().map(|&(_, mip)| {
        let (width, height) = container.mip_size(mip);
        [1, height].map(|rows| match palette {
            Some(_) => width as usize * rows as usize * index_bytes,
            None => container.layout.image_bytes(width, rows),
        })
    }));

    // Some writers start each row on a multiple of four bytes, which only the file's size shows.
    let padded = |&[row, all]: &[usize; 2]| all / row * row.next_multiple_of(4);
    let is_padded = lengths.iter().map(padded).sum::<usize>() == data.len();

    for ((face, _), [row, all]) in images.into_iter().zip(lengths) {
        let pitch = if is_padded {
            row.next_multiple_of(4)
        } else {
            row
        };
        let rows = data.split_off(..all / row * pitch).ok_or_else(cut_short)?;
        let image = Vec::from_iter(rows.chunks(pitch).map(|it| &it[..row])).concat();

        container.faces[face].push(match palette {
            Some(palette) => look_up(&image, index_bytes, palette.as_chunks().0),
            None => image,
        });
    }

    Ok(container)
}

fn look_up(image: &[u8], index_bytes: usize, palette: &[[u8; 4]]) -> Vec<u8> {
    let color = |texel: &[u8]| {
        let [red, green, blue, alpha] = palette[usize::from(texel[0])];
        [red, green, blue, *texel.get(1).unwrap_or(&alpha)]
    };

    image.chunks(index_bytes).flat_map(color).collect()
}

/// Writes a file with the DX10 header.
pub(crate) fn write(container: &Container, format: Format) -> Result<Vec<u8>, Error> {
    let Some(number) = dxgi::number(format) else {
        return Err(Error::invalid("DDS cannot hold ASTC; export to .ktx2"));
    };

    let mut header = [0; WORDS];
    header[0] = u32::from_le_bytes(*MAGIC);
    header[SIZE] = 124;
    header[HEIGHT] = container.height;
    header[WIDTH] = container.width;
    header[MIPS] = container.faces[0].len() as u32;
    header[PIXEL_SIZE] = 32;
    header[PIXEL_FLAGS] = legacy::FOUR_CC;
    header[FOUR_CC] = u32::from_le_bytes(*b"DX10");
    header[CAPS] = CAPS_TEXTURE_WITH_MIPS;
    header[DXGI_FORMAT] = number;
    header[DIMENSION] = DIMENSION_2D;
    header[ARRAY_SIZE] = 1;

    let (flag, rows) = match container.layout {
        Layout::Plain(_) => (HAS_PITCH, 1),
        _ => (HAS_LINEAR_SIZE, container.height),
    };
    header[FLAGS] = HAS_SIZE_AND_MIPS | flag;
    header[PITCH] = container.layout.image_bytes(container.width, rows) as u32;

    match container.shape {
        Shape::Array(count) | Shape::CubeArray(count) => header[ARRAY_SIZE] = count,
        Shape::Volume(depth) => {
            header[FLAGS] |= HAS_DEPTH;
            (header[DEPTH], header[CAPS_2]) = (depth, CAPS_2_VOLUME);
            header[DIMENSION] = DIMENSION_3D;
        }
        _ => {}
    }
    if container.shape.has_cubes() {
        header[CAPS_2] = CAPS_2_CUBE | CAPS_2_FACES;
        header[MISC_FLAGS] = MISC_CUBE;
    }

    let mut file = header.map(u32::to_le_bytes).as_flattened().to_vec();
    for (face, mip) in order(container.shape, header[MIPS]) {
        file.extend_from_slice(&container.faces[face][mip as usize]);
    }

    Ok(file)
}
