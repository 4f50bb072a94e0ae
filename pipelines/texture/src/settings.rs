//! What `alcedo.toml` may say of a texture, and what an action is keyed by.

use std::num::NonZeroU32;

use alcedo_formats::texture::PixelFormat;
use serde::{Deserialize, Serialize};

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
}

/// Everything besides the image that a texture depends on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// `None` leaves it to what the file says of itself.
    pub(crate) role: Option<Role>,
    pub(crate) alpha: Alpha,
    pub(crate) storage: Storage,
    pub(crate) effort: Effort,
    pub(crate) max_size: Option<NonZeroU32>,
    pub(crate) mips: bool,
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
    Rgba16f,
}

/// The values that an image holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Range {
    /// From 0 to 1.
    Unit,
    /// Any amount of light, with no alpha.
    Light,
    /// Any numbers.
    Any,
}

impl Storage {
    pub(crate) fn format(self, role: Role, range: Range) -> PixelFormat {
        match (self, range, role) {
            (Self::Bc, Range::Unit, Role::Normal) | (Self::Bc5, ..) => PixelFormat::Bc5,
            (Self::Bc, Range::Unit, Role::Scalar) | (Self::Bc4, ..) => PixelFormat::Bc4,
            (Self::Bc, Range::Unit, _) | (Self::Bc7, ..) => PixelFormat::Bc7,
            (Self::Bc, Range::Light, _) | (Self::Bc6h, ..) => PixelFormat::Bc6h,
            (Self::Astc, Range::Unit, _) => PixelFormat::Astc4x4,
            (Self::Uncompressed, Range::Unit, _) | (Self::Rgba8, ..) => PixelFormat::Rgba8,
            (Self::Bc | Self::Astc | Self::Uncompressed | Self::Rgba16f, ..) => {
                PixelFormat::Rgba16Float
            }
            (Self::Bc1, ..) => PixelFormat::Bc1,
            (Self::Bc3, ..) => PixelFormat::Bc3,
        }
    }
}
