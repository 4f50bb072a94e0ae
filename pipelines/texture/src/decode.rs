//! From the bytes of an image file to texels. The bytes alone decide the format, and colour
//! profiles and orientation tags are ignored.

use std::io::Cursor;

use alcedo_formats::texture::MAX_SIZE;
use image::{ColorType, DynamicImage, ImageDecoder, ImageFormat, ImageReader};

use crate::container::{self, Container};
use crate::pixels::{Image, Pixels};
use crate::{Error, Role};

/// As many as 32768×16384.
const MAX_TEXELS: u64 = 1 << 29;

/// A decoded image file.
pub(crate) struct Decoded {
    /// One image, or the six faces of a cube.
    pub(crate) faces: Vec<Pixels>,
    /// The mips that a DDS or KTX2 file came with.
    pub(crate) container: Option<Container>,
}

impl Decoded {
    /// The role that the file itself suggests.
    pub(crate) fn role(&self) -> Role {
        let (width, height) = self.faces[0].size();

        match (&self.faces[0], &self.container) {
            (Pixels::Floats(_), _) if width == 2 * height && width >= 8 => Role::Sky,
            (Pixels::Bytes(_), Some(container)) => container.role(),
            _ => Role::Color,
        }
    }
}

pub(crate) fn decode(bytes: &[u8]) -> Result<Decoded, Error> {
    if let Some(container) = container::read(bytes)? {
        return Ok(Decoded {
            faces: container.decode_faces()?,
            container: Some(container),
        });
    }

    Ok(Decoded {
        faces: vec![decode_flat(bytes)?],
        container: None,
    })
}

pub(crate) fn check_size(width: u32, height: u32) -> Result<(), Error> {
    let sides = 1..=MAX_SIZE;
    let texels = u64::from(width) * u64::from(height);

    if sides.contains(&width) && sides.contains(&height) && texels <= MAX_TEXELS {
        return Ok(());
    }

    Err(Error::Invalid(format!(
        "the header claims {width}×{height} pixels; the limit is 1 to {MAX_SIZE} a side and \
         {MAX_TEXELS} in all"
    )))
}

fn decode_flat(bytes: &[u8]) -> Result<Pixels, Error> {
    let format = identify(bytes)?;
    let name = format.extensions_str()[0].to_ascii_uppercase();
    let broken = |cause| Error::Invalid(format!("the {name} is damaged or cut short: {cause}"));

    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(MAX_TEXELS * 16);

    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(broken)?;

    let (width, height) = decoder.dimensions();
    check_size(width, height)?;
    check_length(bytes, format, width, height)?;

    let texels = match decoder.color_type() {
        ColorType::Rgb32F | ColorType::Rgba32F => {
            let image = DynamicImage::from_decoder(decoder).map_err(broken)?;
            let texels = bytemuck::cast_vec(exact(image.into_rgba32f().into_raw()));

            return Ok(Pixels::Floats(Image {
                width,
                height,
                texels,
            }));
        }
        ColorType::Rgb8 => read_rgb(decoder).map_err(broken)?,
        _ => {
            let image = DynamicImage::from_decoder(decoder).map_err(broken)?;
            bytemuck::cast_vec(exact(image.into_rgba8().into_raw()))
        }
    };

    Ok(Pixels::Bytes(Image {
        width,
        height,
        texels,
    }))
}

/// The same vector with no spare capacity, which a cast to texels could not divide.
fn exact<T>(values: Vec<T>) -> Vec<T> {
    values.into_boxed_slice().into_vec()
}

/// Decodes into the front of the RGBA buffer and widens from the back, to need no second image.
fn read_rgb(decoder: impl ImageDecoder) -> image::ImageResult<Vec<[u8; 4]>> {
    let count = decoder.total_bytes() as usize / 3;
    let mut texels: Vec<[u8; 4]> = bytemuck::zeroed_vec(count);

    let bytes = texels.as_flattened_mut();
    decoder.read_image(&mut bytes[..3 * count])?;

    for index in (0..count).rev() {
        let mut texel = [0; 4];
        texel.copy_from_slice(&bytes[3 * index..][..4]);
        texel[3] = 255;
        bytes[4 * index..][..4].copy_from_slice(&texel);
    }

    Ok(texels)
}

fn identify(bytes: &[u8]) -> Result<ImageFormat, Error> {
    // TGA has no signature, only a colour map flag and an image type.
    let is_tga = matches!(bytes, [_, 0 | 1, 1..=3 | 9..=11, ..]);

    match image::guess_format(bytes) {
        Ok(format) if format.reading_enabled() => Ok(format),
        _ if is_tga => Ok(ImageFormat::Tga),
        _ if bytes.is_empty() => Err(Error::invalid("the file is empty")),
        _ if bytes.starts_with(b"version https://git-lfs") => Err(Error::invalid(
            "this is a Git LFS pointer and not the image; run `git lfs pull`",
        )),
        _ => Err(Error::invalid(
            "not a PNG, JPEG, TGA, BMP, TIFF, WebP, Radiance HDR, OpenEXR, DDS or KTX2 image",
        )),
    }
}

/// Refuses a file that cannot hold what its header claims, before memory is spent on it.
fn check_length(bytes: &[u8], format: ImageFormat, width: u32, height: u32) -> Result<(), Error> {
    // The JPEG decoder would paint the missing part grey.
    if format == ImageFormat::Jpeg && !has_jpeg_end(bytes) {
        return Err(Error::invalid(
            "the JPEG is cut short: it has no end marker",
        ));
    }

    // Deflate reaches 1032 to 1 on 1-bit pixels, and JPEG spends a bit on each 8×8 block.
    // Lossless WebP can hold a flat image of any size in a few bytes.
    let texels_per_byte = match format {
        ImageFormat::Jpeg => 1 << 10,
        ImageFormat::WebP => return Ok(()),
        _ => 1 << 14,
    };

    let texels = u64::from(width) * u64::from(height);
    if texels > (bytes.len() as u64 * texels_per_byte).max(1 << 20) {
        return Err(Error::Invalid(format!(
            "the header claims {width}×{height} pixels, more than {} bytes can hold",
            bytes.len()
        )));
    }

    Ok(())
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
