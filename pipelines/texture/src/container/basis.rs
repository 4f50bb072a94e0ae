//! KTX2 files that hold Basis Universal: ETC1S, UASTC and their successors.

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use ktx2::{ColorModel, Format, Reader};

use super::{Container, Layout};
use crate::tags::Swizzle;
use crate::{Error, Role};

/// Channel numbers of the two colour models, from the Khronos Data Format Specification.
const ETC1S_RRR: u8 = 3;
const ETC1S_GGG: u8 = 4;
const UASTC_RRR: u8 = 4;
const UASTC_RRRG: u8 = 5;
const UASTC_RG: u8 = 6;

/// Decodes every image into a container that is empty and holds RGBA8.
pub(super) fn read(reader: &Reader<&[u8]>, container: &mut Container) -> Result<(), Error> {
    let refused = |cause: basisu::Error| match (cause, reader.color_model()) {
        (basisu::Error::VideoRequiresState, _) => {
            Error::invalid("Basis Universal video is not supported")
        }
        (cause, Some(ColorModel::ETC1S | ColorModel::UASTC)) => {
            Error::Invalid(format!("the Basis Universal data is damaged: {cause:?}"))
        }
        (_, model) => Error::Invalid(format!(
            "a KTX2 with no VkFormat and the colour model {} is not supported",
            model.map_or("0".to_owned(), |model| format!("{model:?}"))
        )),
    };
    if container.shape.depth() > 1 {
        return Err(Error::invalid(
            "a volume in Basis Universal is not supported",
        ));
    }

    // The transcoder allocates what the header claims.
    let first = container
        .layout
        .image_bytes(container.width, container.height);
    check_lengths(reader, first * container.faces.len())?;
    let transcoder = Transcoder::new(reader.data()).map_err(refused)?;

    let mut target = TargetFormat::Rgba32;
    if !transcoder.supports(target)
        && let Some(halves) = Layout::of(Format::R16G16B16A16_SFLOAT)
    {
        (target, container.layout) = (TargetFormat::RgbaHalf, halves);
    }

    let header = reader.header();
    for mip in 0..container.mip_count(header.level_count)? {
        let (width, height) = container.mip_size(mip);

        for (index, mips) in (0..).zip(&mut container.faces) {
            let (layer, face) = (index / header.face_count, index % header.face_count);
            let texels = transcoder.transcode_image(mip, layer, face, target, DecodeFlags::NONE);
            let texels = texels.map_err(refused)?;
            if texels.len() != container.layout.image_bytes(width, height) {
                return Err(refused(basisu::Error::InvalidData));
            }

            mips.push(texels);
        }
    }

    add_channels(reader, container);
    Ok(())
}

/// One or two channels are spread over the codec's four, and the descriptor says how.
fn add_channels(reader: &Reader<&[u8]>, Container { tags, .. }: &mut Container) {
    let samples = reader.basic_dfd().into_iter();
    let samples = samples.flat_map(|it| &it.sample_information);
    let channels = Vec::from_iter(samples.map(|sample| sample.channel_type));

    let swizzle = match (reader.color_model(), &channels[..]) {
        (Some(ColorModel::ETC1S), [ETC1S_RRR]) | (Some(ColorModel::UASTC), [UASTC_RRR]) => {
            tags.channels = 1;
            return;
        }
        (Some(ColorModel::ETC1S), [ETC1S_RRR, ETC1S_GGG])
        | (Some(ColorModel::UASTC), [UASTC_RRRG]) => b"ra01",
        (Some(ColorModel::UASTC), [UASTC_RG]) => b"rg01",
        _ => return,
    };

    match (tags.swizzle, Swizzle::parse(swizzle)) {
        (Some(own), Some(first)) if !own.reads_alpha() => tags.swizzle = Some(own.after(first)),
        // Two channels of sRGB are grey and alpha, which is how they come out.
        (None, first) if tags.srgb != Some(true) => {
            (tags.swizzle, tags.role) = (first, Some(Role::Normal));
        }
        _ => {}
    }
}

fn check_lengths(reader: &Reader<&[u8]>, decoded_bytes: usize) -> Result<(), Error> {
    // Zstandard spends 4 bytes on a run of 128 KiB, which decodes to four times as much.
    const BEST_RATIO: usize = 1 << 17;

    let most = decoded_bytes.max(1 << 16) as u64;
    let is_bounded = |level: ktx2::Level| level.uncompressed_byte_length <= most;
    let is_enough = |level: ktx2::Level| decoded_bytes <= level.data.len() * BEST_RATIO;

    match reader.levels().all(is_bounded) && reader.levels().next().is_some_and(is_enough) {
        true => Ok(()),
        false => Err(Error::invalid(
            "the KTX2 header claims more than the file can hold",
        )),
    }
}
