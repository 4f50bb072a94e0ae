//! What `alcedo.toml` may say of a texture, and what an action is keyed by.

use std::num::NonZeroU32;

use alcedo_formats::texture::PixelFormat;
use serde::{Deserialize, Serialize};

use crate::decode::Request;
use crate::naming::Hint;
use crate::{Alpha, Role};

/// The `texture` section.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Options {
    /// This and `alpha` are for an image that nothing uses.
    pub(crate) role: Option<Role>,
    pub(crate) alpha: Alpha,
    pub(crate) format: Storage,
    pub(crate) effort: Effort,
    pub(crate) max_size: Option<NonZeroU32>,
    pub(crate) mips: Option<bool>,
    pub(crate) normals: Option<Normals>,
    pub(crate) metadata: Option<bool>,
}

/// Which way the green of a normal map points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Normals {
    /// Up.
    OpenGl,
    /// Down.
    DirectX,
}

/// Everything besides the image that a texture depends on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// `None` leaves it to the file and the hint.
    pub(crate) role: Option<Role>,
    pub(crate) hint: Option<Hint>,
    pub(crate) alpha: Alpha,
    pub(crate) storage: Storage,
    pub(crate) effort: Effort,
    pub(crate) max_size: Option<NonZeroU32>,
    pub(crate) mips: bool,
    /// Whether a normal map is DirectX's.
    pub(crate) flips_normals: bool,
    /// Whether the file's orientation and colour space count.
    pub(crate) reads_metadata: bool,
    /// Whether it is a material's weights, on which 16 bits or whole floats would be wasted.
    pub(crate) is_packed: bool,
}

impl Settings {
    /// What to ask of the decoder.
    pub(crate) fn request(&self) -> Request {
        let may_be_numbers = match self.role {
            Some(role) => matches!(role, Role::Scalar | Role::Data) && !self.is_packed,
            None => matches!(
                self.hint,
                Some(Hint::Scalar | Hint::Displacement | Hint::Height)
            ),
        };

        Request {
            keeps_words: may_be_numbers || self.built_bytes() > 4,
            keeps_singles: may_be_numbers || self.built_bytes() > 8 || self.storage == Storage::R16,
            reads_metadata: self.reads_metadata,
        }
    }

    /// The least size of a texel before it is encoded.
    pub(crate) fn built_bytes(&self) -> u64 {
        match self.storage {
            Storage::R32f | Storage::Rgba32f => 16,
            Storage::Bc6h | Storage::Rgba16f | Storage::R16 | Storage::Rgba16 => 8,
            _ if self.role == Some(Role::Sky) => 8,
            _ => 4,
        }
    }
}

/// How long the encoder searches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Effort {
    Fast,
    #[default]
    Normal,
    Best,
}

/// A family of formats, from which the role picks one, or one format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Storage {
    #[default]
    Bc,
    Astc,
    Uncompressed,
    Bc1,
    Bc3,
    Bc4,
    Bc5,
    Bc6h,
    Bc7,
    Rgba8,
    R16,
    Rgba16,
    Rgba16f,
    R32f,
    Rgba32f,
}

/// The values that an image holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Range {
    /// From 0 to 1, in 8 bits.
    Unit,
    /// From 0 to 1, in 16 bits.
    FineUnit,
    /// Any amount of light that a half float holds, with no alpha.
    Light,
    /// Any half floats.
    Halves,
    /// Any floats.
    Singles,
}

impl Storage {
    pub(crate) fn format(self, role: Role, range: Range) -> PixelFormat {
        match self {
            Self::Bc | Self::Astc | Self::Uncompressed => self.member(role, range),
            Self::Bc1 => PixelFormat::Bc1,
            Self::Bc3 => PixelFormat::Bc3,
            Self::Bc4 => PixelFormat::Bc4,
            Self::Bc5 => PixelFormat::Bc5,
            Self::Bc6h => PixelFormat::Bc6h,
            Self::Bc7 => PixelFormat::Bc7,
            Self::Rgba8 => PixelFormat::Rgba8,
            Self::R16 => PixelFormat::R16,
            Self::Rgba16 => PixelFormat::Rgba16,
            Self::Rgba16f => PixelFormat::Rgba16Float,
            Self::R32f => PixelFormat::R32Float,
            Self::Rgba32f => PixelFormat::Rgba32Float,
        }
    }

    fn member(self, role: Role, range: Range) -> PixelFormat {
        match (range, self, role) {
            (Range::Unit, Self::Bc, Role::Normal) => PixelFormat::Bc5,
            (Range::Unit, Self::Bc, Role::Scalar) => PixelFormat::Bc4,
            (Range::Unit, Self::Bc, _) => PixelFormat::Bc7,
            (Range::Unit, Self::Astc, _) => PixelFormat::Astc4x4,
            (Range::Unit, ..) => PixelFormat::Rgba8,
            (Range::FineUnit, _, Role::Scalar) => PixelFormat::R16,
            (Range::FineUnit, ..) => PixelFormat::Rgba16,
            (Range::Light, Self::Bc, _) => PixelFormat::Bc6h,
            (Range::Light | Range::Halves, ..) => PixelFormat::Rgba16Float,
            (Range::Singles, _, Role::Scalar) => PixelFormat::R32Float,
            (Range::Singles, ..) => PixelFormat::Rgba32Float,
        }
    }
}
