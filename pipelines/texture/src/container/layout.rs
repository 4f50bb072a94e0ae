//! The ways in which a container may store texels. Each is named by its `VkFormat`.

use alcedo_formats::texture::PixelFormat;
use ktx2::{ColorModel, Format, TransferFunction, dfd};

use super::eac;
use super::plain::{self, Plain};
use crate::blocks::{self, assemble};
use crate::pixels::Pixels;
use crate::tags::{AlphaUse, Tags};
use crate::{Error, Role, astc};

/// Each built format with its `VkFormat`, and that of its sRGB twin.
#[rustfmt::skip]
const BUILT: [(PixelFormat, Format, Option<Format>); 13] = [
    (PixelFormat::Rgba8, Format::R8G8B8A8_UNORM, Some(Format::R8G8B8A8_SRGB)),
    (PixelFormat::R16, Format::R16_UNORM, None),
    (PixelFormat::Rgba16, Format::R16G16B16A16_UNORM, None),
    (PixelFormat::Rgba16Float, Format::R16G16B16A16_SFLOAT, None),
    (PixelFormat::R32Float, Format::R32_SFLOAT, None),
    (PixelFormat::Rgba32Float, Format::R32G32B32A32_SFLOAT, None),
    (PixelFormat::Bc1, Format::BC1_RGBA_UNORM_BLOCK, Some(Format::BC1_RGBA_SRGB_BLOCK)),
    (PixelFormat::Bc3, Format::BC3_UNORM_BLOCK, Some(Format::BC3_SRGB_BLOCK)),
    (PixelFormat::Bc4, Format::BC4_UNORM_BLOCK, None),
    (PixelFormat::Bc5, Format::BC5_UNORM_BLOCK, None),
    (PixelFormat::Bc6h, Format::BC6H_UFLOAT_BLOCK, None),
    (PixelFormat::Bc7, Format::BC7_UNORM_BLOCK, Some(Format::BC7_SRGB_BLOCK)),
    (PixelFormat::Astc4x4, Format::ASTC_4x4_UNORM_BLOCK, Some(Format::ASTC_4x4_SRGB_BLOCK)),
];

pub(crate) fn vk_format(format: PixelFormat, is_srgb: bool) -> Result<Format, Error> {
    let known = BUILT.iter().find(|entry| entry.0 == format);
    let unknown = || Error::Invalid(format!("{format:?} is no format of this version"));
    let &(_, linear, srgb) = known.ok_or_else(unknown)?;

    Ok(srgb.filter(|_| is_srgb).unwrap_or(linear))
}

/// How the bytes of a mip are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Blocks that a built texture can hold as they are.
    Built(PixelFormat),
    Bc2,
    SignedBc4,
    SignedBc5,
    SignedBc6h,
    /// With this many bits of alpha. ETC1 is a subset.
    Etc2 {
        alpha_bits: u8,
    },
    Eac {
        channels: u8,
        is_signed: bool,
    },
    Astc {
        block: [u8; 2],
        is_float: bool,
    },
    /// Three mantissas of 9 bits and one exponent.
    SharedExponent,
    Plain(Plain),
}

impl Layout {
    /// There is none for a format that cannot be read.
    pub(crate) fn of(format: Format) -> Option<Self> {
        let is_this = |entry: &&(_, _, _)| entry.1 == format || entry.2 == Some(format);
        if let Some(&(built, ..)) = BUILT.iter().find(is_this)
            && built.block_size() > 1
        {
            return Some(Self::Built(built));
        }

        let (descriptor, _) = dfd::Basic::from_format(format).ok()?;
        let samples = &descriptor.sample_information;
        let qualifiers = samples.first()?.channel_type_qualifiers;
        let is_signed = qualifiers.contains(dfd::ChannelTypeQualifiers::SIGNED);
        let [width, height, depth, _] = descriptor.texel_block_dimensions.map(u8::from);

        Some(match (descriptor.color_model?, format) {
            (ColorModel::BC1A, _) => Self::Built(PixelFormat::Bc1),
            (ColorModel::BC2, _) => Self::Bc2,
            (ColorModel::BC4, _) => Self::SignedBc4,
            (ColorModel::BC5, _) => Self::SignedBc5,
            (ColorModel::BC6H, _) => Self::SignedBc6h,
            (_, Format::ETC2_R8G8B8_UNORM_BLOCK | Format::ETC2_R8G8B8_SRGB_BLOCK) => {
                Self::Etc2 { alpha_bits: 0 }
            }
            (_, Format::ETC2_R8G8B8A1_UNORM_BLOCK | Format::ETC2_R8G8B8A1_SRGB_BLOCK) => {
                Self::Etc2 { alpha_bits: 1 }
            }
            (_, Format::ETC2_R8G8B8A8_UNORM_BLOCK | Format::ETC2_R8G8B8A8_SRGB_BLOCK) => {
                Self::Etc2 { alpha_bits: 8 }
            }
            (ColorModel::ETC2, _) => Self::Eac {
                channels: samples.len() as u8,
                is_signed,
            },
            (ColorModel::ASTC, _) if depth == 1 => Self::Astc {
                block: [width, height],
                is_float: qualifiers.contains(dfd::ChannelTypeQualifiers::FLOAT),
            },
            (_, Format::E5B9G9R9_UFLOAT_PACK32) => Self::SharedExponent,
            (ColorModel::RGBSDA, _) if width == 1 => Self::Plain(Plain::of(&descriptor)?),
            _ => return None,
        })
    }

    /// What the layout alone says.
    pub(super) fn tags(self) -> Tags {
        let (channels, is_signed) = match self {
            Self::Built(PixelFormat::Bc4) => (1, false),
            Self::Built(PixelFormat::Bc5) => (2, false),
            Self::SignedBc4 => (1, true),
            Self::SignedBc5 => (2, true),
            Self::Eac {
                channels,
                is_signed,
            } => (channels, is_signed),
            Self::Plain(plain) => (plain.channels(), plain.is_signed()),
            _ => (3, false),
        };

        let is_compressed = !matches!(self, Self::Plain(_));
        Tags {
            channels,
            is_signed,
            is_for_gpu: true,
            role: match channels {
                1 if is_compressed => Some(Role::Scalar),
                2 if is_compressed || is_signed => Some(Role::Normal),
                2 => Some(Role::Data),
                _ => None,
            },
            ..Tags::default()
        }
    }

    /// The size in bytes of a decoded texel.
    pub(super) fn decoded_bytes(self) -> u64 {
        match self {
            Self::Plain(plain) => plain.decoded_bytes(),
            Self::Built(PixelFormat::Bc6h) | Self::Astc { is_float: true, .. } => 8,
            Self::Built(_) | Self::Bc2 | Self::Etc2 { .. } | Self::Astc { .. } => 4,
            _ => 8,
        }
    }

    pub(super) fn image_bytes(self, width: u32, height: u32) -> usize {
        let ([columns, rows], bytes) = match self {
            Self::Built(format) => ([4, 4], format.block_bytes()),
            Self::SignedBc4 | Self::Etc2 { alpha_bits: ..8 } => ([4, 4], 8),
            Self::Bc2 | Self::SignedBc5 | Self::SignedBc6h | Self::Etc2 { .. } => ([4, 4], 16),
            Self::Eac { channels, .. } => ([4, 4], 8 * usize::from(channels)),
            Self::Astc { block, .. } => (block, 16),
            Self::SharedExponent => ([1, 1], 4),
            Self::Plain(plain) => ([1, 1], plain.bytes),
        };

        width.div_ceil(columns.into()) as usize * height.div_ceil(rows.into()) as usize * bytes
    }

    /// Decodes a mip of [`Layout::image_bytes`] bytes.
    pub(crate) fn decode(self, data: &[u8], width: u32, height: u32) -> Result<Pixels, Error> {
        let (size, bytes) = ((width, height), self.image_bytes(1, 1));

        Ok(match self {
            Self::Built(format) => blocks::decode(format, data, width, height)?,
            Self::Bc2 => Pixels::Bytes(assemble(data, bytes, size, blocks::bc2)),
            Self::SignedBc4 | Self::SignedBc5 => {
                Pixels::Floats(assemble(data, bytes, size, blocks::signed_channels))
            }
            Self::SignedBc6h => Pixels::Floats(assemble(data, bytes, size, blocks::bc6h::<true>)),
            Self::Etc2 { alpha_bits } => Pixels::Bytes(assemble(data, bytes, size, |it| {
                blocks::etc2(it, alpha_bits)
            })),
            Self::Eac { is_signed, .. } => match is_signed {
                true => Pixels::Floats(assemble(data, bytes, size, |it| eac::block(it, true))),
                false => Pixels::Words(assemble(data, bytes, size, |it| eac::block(it, false))),
            },
            Self::Astc { block, is_float } => astc::decode(data, size, block, is_float)?,
            Self::SharedExponent => plain::decode_shared_exponent(data, width, height),
            Self::Plain(plain) => plain.decode(data, width, height)?,
        })
    }
}

/// Adds what a format says beyond its layout.
pub(super) fn add_format_tags(tags: &mut Tags, format: Format) {
    let curve = dfd::Basic::from_format(format).ok();
    if curve.and_then(|(it, _)| it.transfer_function) == Some(TransferFunction::SRGB) {
        tags.srgb = Some(true);
    }

    if matches!(
        format,
        Format::BC1_RGB_UNORM_BLOCK | Format::BC1_RGB_SRGB_BLOCK
    ) {
        tags.alpha = AlphaUse::Unused;
    }
}
