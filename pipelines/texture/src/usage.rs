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

/// The last word of a file's stem, as artists' tools write it.
const SUFFIXES: [(Role, &str); 3] = [
    (
        Role::Normal,
        "n nm nml nor norm normal normaldx normalgl normalmap normals nrm",
    ),
    (
        Role::Data,
        "arm data mask metallicroughness metalrough mr mra occlusionroughmetal \
         occlusionroughnessmetal occlusionroughnessmetallic orm rma roughnessmetallic",
    ),
    (
        Role::Scalar,
        "ambientocclusion ao bump disp displacement gloss glossiness height metallic metalness \
         occlusion opacity rough roughness",
    ),
];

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

    /// The role that a stem such as `brick_normal` or `brick_nor_gl_2k` suggests.
    pub(crate) fn of_file(stem: &str) -> Option<Self> {
        let stem = stem.to_ascii_lowercase();
        let (_, suffixes) = stem.split_once(['_', '-', '.', ' '])?;

        let is_size = |word: &str| word.trim_end_matches('k').parse::<u32>().is_ok();
        let mut words = suffixes.rsplit(['_', '-', '.', ' ']);
        let word = words
            .find(|&word| !is_size(word) && !matches!(word, "directx" | "dx" | "gl" | "opengl"))?;

        let lists = |(_, words): &&(Self, &str)| words.split(' ').any(|known| known == word);
        SUFFIXES.iter().find(lists).map(|&(role, _)| role)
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
}

impl Usage {
    /// A use in which alpha is not opacity.
    pub fn new(role: Role) -> Self {
        let alpha = Alpha::Separate;

        Self { role, alpha }
    }

    /// A colour with opacity.
    pub fn color(alpha: Alpha) -> Self {
        let role = Role::Color;

        Self { role, alpha }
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

        Some(Self { role, alpha })
    }
}
