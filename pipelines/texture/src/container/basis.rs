//! KTX2 files that hold Basis Universal (ETC1S or UASTC), or ASTC of any block size.

use alcedo_formats::texture::PixelFormat;
use basisu::{DecodeFlags, TargetFormat, Transcoder};
use ktx2::{Reader, TransferFunction};

use super::{Container, Layout};
use crate::Error;

/// Decodes the first mip of each face.
pub(super) fn read(reader: &Reader<&[u8]>) -> Result<Container, Error> {
    let header = reader.header();
    let refused = |cause: basisu::Error| match header.format {
        Some(format) => Error::Invalid(format!("KTX2 format {format:?} is not supported")),
        None => Error::Invalid(format!("the Basis Universal data is damaged: {cause:?}")),
    };

    let (width, height) = (header.pixel_width, header.pixel_height);
    let mut container = Container::new(
        Layout::Built(PixelFormat::Rgba8),
        width,
        height,
        header.face_count,
    )?;
    container.srgb = Some(reader.transfer_function() == Some(TransferFunction::SRGB));

    // The transcoder allocates what the header claims.
    check_length(
        reader,
        container.layout.image_bytes(width, height) * container.faces.len(),
    )?;
    let transcoder = Transcoder::new(reader.data()).map_err(refused)?;

    let mut target = TargetFormat::Rgba32;
    if !transcoder.supports(target) {
        target = TargetFormat::RgbaHalf;
        container.layout = Layout::Built(PixelFormat::Rgba16Float);
    }

    for (face, mips) in (0..).zip(&mut container.faces) {
        let texels = transcoder.transcode_image(0, 0, face, target, DecodeFlags::NONE);
        let texels = texels.map_err(refused)?;
        if texels.len() != container.layout.image_bytes(width, height) {
            return Err(refused(basisu::Error::InvalidData));
        }

        mips.push(texels);
    }

    Ok(container)
}

fn check_length(reader: &Reader<&[u8]>, decoded_bytes: usize) -> Result<(), Error> {
    // Zstandard spends 4 bytes on a run of 128 KiB, which decodes to four times as much.
    const BEST_RATIO: usize = 1 << 17;

    let is_plausible = |level: ktx2::Level| {
        level.uncompressed_byte_length <= decoded_bytes.max(1 << 16) as u64
            && decoded_bytes <= level.data.len() * BEST_RATIO
    };

    match reader.levels().next().is_some_and(is_plausible) {
        true => Ok(()),
        false => Err(Error::invalid(
            "the KTX2 header claims more than the file can hold",
        )),
    }
}
