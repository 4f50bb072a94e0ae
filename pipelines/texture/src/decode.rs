//! From the bytes of an image file to texels, and to what the file says of them. The bytes alone
//! decide the format.

mod bands;
mod flat;
mod inks;
mod openexr;
mod radiance;
mod targa;
mod tiff;

use alcedo_formats::texture::{MAX_SIZE, PixelFormat, Shape};
use glam::Vec4;
use image::ImageFormat;

use crate::pixels::Pixels;
use crate::tags::Tags;
use crate::{Error, container};

/// As many as 32768×16384.
pub(crate) const MAX_TEXELS: u64 = 1 << 29;

/// What a decoder is asked for. It may keep more bits than that, and does for one channel alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// Whether codes of 16 bits stay so, and are not rounded to 8.
    pub(crate) keeps_words: bool,
    /// Whether floats of 32 bits stay so. They do in any case if a half float cannot reach them.
    pub(crate) keeps_singles: bool,
    pub(crate) reads_metadata: bool,
}

/// For each face, the bytes of its mips.
pub(crate) type Blocks = Vec<Vec<Vec<u8>>>;

/// A decoded image file.
pub(crate) struct Decoded {
    pub(crate) shape: Shape,
    /// For each face, the mips that it came with.
    pub(crate) faces: Vec<Vec<Pixels>>,
    /// The same as the file has them, while they still mean the same.
    pub(crate) blocks: Option<(PixelFormat, Blocks)>,
    pub(crate) tags: Tags,
}

impl Decoded {
    pub(crate) fn first(&self) -> &Pixels {
        &self.faces[0][0]
    }

    /// Whether this holds for the first mip of every face.
    pub(crate) fn every_face(&self, test: impl Fn(&Pixels) -> bool) -> bool {
        self.faces.iter().all(|mips| test(&mips[0]))
    }

    /// Some thousands of texels from the first few faces.
    pub(crate) fn sample(&self) -> Vec<Vec4> {
        let faces = self.faces.iter().take(6);

        faces.flat_map(|mips| mips[0].sample()).collect()
    }

    /// Replaces each texel of each mip.
    pub(crate) fn update(&mut self, change: impl Fn(Vec4) -> Vec4 + Sync) {
        for pixels in self.faces.iter_mut().flatten() {
            if pixels.update(&change) {
                self.blocks = None;
            }
        }
    }

    /// Replaces each texel in channels that the blocks need not hold.
    pub(crate) fn complete(&mut self, change: impl Fn(Vec4) -> Vec4 + Sync) {
        let blocks = self.blocks.take();
        self.update(change);
        self.blocks = blocks;
    }
}

/// What a file's header says of its size.
pub(crate) struct Extent {
    pub(crate) width: u32,
    pub(crate) height: u32,
    pub(crate) faces: u32,
    /// The size of a decoded texel.
    pub(crate) texel_bytes: u64,
    /// What decoding holds for each texel at its peak, beside the file.
    pub(crate) decoding_bytes: u64,
}

impl Extent {
    pub(crate) fn texels(&self) -> u64 {
        u64::from(self.width) * u64::from(self.height) * u64::from(self.faces)
    }
}

/// Reads only the header.
pub(crate) fn extent(bytes: &[u8], request: Request) -> Result<Extent, Error> {
    if container::is_container(bytes) {
        return container::extent(bytes);
    }

    match identify(bytes)? {
        ImageFormat::OpenExr => openexr::extent(bytes, request),
        ImageFormat::Hdr => radiance::extent(bytes, request),
        ImageFormat::Tga => targa::extent(bytes),
        ImageFormat::Tiff => tiff::extent(bytes),
        format => flat::extent(bytes, format, request),
    }
}

pub(crate) fn decode(bytes: &[u8], request: Request) -> Result<Decoded, Error> {
    if container::is_container(bytes) {
        return container::read(bytes)?.decode();
    }

    let (pixels, tags) = match identify(bytes)? {
        ImageFormat::OpenExr => openexr::decode(bytes, request)?,
        ImageFormat::Hdr => radiance::decode(bytes, request)?,
        ImageFormat::Tga => targa::decode(bytes)?,
        ImageFormat::Tiff => tiff::decode(bytes, request)?,
        format => flat::decode(bytes, format, request)?,
    };

    Ok(Decoded {
        shape: Shape::Flat,
        faces: vec![vec![pixels]],
        blocks: None,
        tags,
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

fn identify(bytes: &[u8]) -> Result<ImageFormat, Error> {
    // TGA has no signature, only a colour map flag and an image type.
    let is_tga = matches!(bytes, [_, 0 | 1, 1..=3 | 9..=11, ..]);

    match image::guess_format(bytes) {
        Ok(format) if format.reading_enabled() => Ok(format),
        _ if bytes.starts_with(b"#?") => Ok(ImageFormat::Hdr),
        _ if bytes.starts_with(b"II+\0") || bytes.starts_with(b"MM\0+") => Ok(ImageFormat::Tiff),
        _ if bytes.starts_with(b"\xABKTX 11") => {
            Err(Error::invalid("KTX 1 is not supported; convert it to KTX2"))
        }
        _ if is_tga => Ok(ImageFormat::Tga),
        _ if bytes.is_empty() => Err(Error::invalid("the file is empty")),
        _ => Err(Error::invalid(
            "not a PNG, JPEG, TGA, BMP, TIFF, WebP, Radiance HDR, OpenEXR, DDS or KTX2 image",
        )),
    }
}

/// Refuses a file that cannot hold what its header claims, before memory is spent on it.
fn check_length(bytes: &[u8], width: u32, height: u32, texels_per_byte: u64) -> Result<(), Error> {
    let texels = u64::from(width) * u64::from(height);
    if texels > (bytes.len() as u64 * texels_per_byte).max(1 << 20) {
        return Err(Error::Invalid(format!(
            "the header claims {width}×{height} pixels, more than {} bytes can hold",
            bytes.len()
        )));
    }

    Ok(())
}
