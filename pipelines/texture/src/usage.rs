//! What a texture is for, which decides how it is filtered and stored.

use serde::{Deserialize, Serialize};

/// What an image's channels mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// A colour: sRGB-encoded if the image holds integers, linear if it holds floats.
    #[serde(alias = "colour")]
    Color,
    /// A tangent-space normal.
    Normal,
    /// Up to four unrelated linear numbers.
    Data,
    /// One linear number, in red.
    Scalar,
    /// The light from far away, as an equirectangular panorama or a cube map.
    Sky,
}

impl Role {
    /// The role's name in `alcedo.toml` and in asset names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Color => "color",
            Self::Normal => "normal",
            Self::Data => "data",
            Self::Scalar => "scalar",
            Self::Sky => "sky",
        }
    }

    /// Whether 8-bit texels in this role are sRGB-encoded.
    pub(crate) fn is_srgb(self) -> bool {
        matches!(self, Self::Color | Self::Sky)
    }
}

/// What a colour texture's alpha means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Alpha {
    /// Opacity: a cut-out at one half if nearly all of it is 0 or 1, else blended.
    #[default]
    Auto,
    /// A channel like any other, with no bearing on the colour.
    Separate,
    /// Opacity that is blended.
    Blend,
    /// Opacity that is tested against this cutoff. Every mip covers as much as the first.
    Cutout(f32),
}

/// How a material or scene uses an image.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// What the channels mean.
    pub role: Role,
    /// What alpha means. Only a colour has opacity.
    pub alpha: Alpha,
    /// Set by [`Usage::in_gltf`], just before a build.
    #[serde(skip)]
    pub(crate) is_in_gltf: bool,
}

impl Usage {
    /// A use in which alpha is not opacity.
    pub fn new(role: Role) -> Self {
        Self {
            role,
            alpha: Alpha::Separate,
            is_in_gltf: false,
        }
    }

    /// A colour with opacity.
    pub fn color(alpha: Alpha) -> Self {
        Self {
            alpha,
            ..Self::new(Role::Color)
        }
    }

    /// The same use by glTF's rule, under which an image's name, orientation and colour space mean
    /// nothing.
    pub fn in_gltf(self) -> Self {
        Self {
            is_in_gltf: true,
            ..self
        }
    }

    /// One use that serves both, if there is one.
    pub fn merge(self, other: Self) -> Option<Self> {
        let role = match (self.role, other.role) {
            (Role::Data, Role::Scalar) | (Role::Scalar, Role::Data) => Role::Data,
            (ours, theirs) if ours == theirs => ours,
            _ => return None,
        };
        let alpha = match (self.alpha, other.alpha) {
            (Alpha::Cutout(_), _) | (_, Alpha::Separate) => self.alpha,
            _ => other.alpha,
        };

        Some(Self {
            role,
            alpha,
            ..self
        })
    }
}
