//! What the name of an image file suggests, as artists' tools write it.

use serde::{Deserialize, Serialize};

use crate::Role;

const SEPARATORS: [char; 4] = ['_', '-', '.', ' '];

/// Words that may follow the one that gives the role.
const DIRECTX: [&str; 3] = ["directx", "dx", "d3d"];
const OPENGL: [&str; 3] = ["opengl", "gl", "ogl"];

/// A role that the pixels have yet to bear out, unless it is [certain](Hint::certain_role).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Hint {
    Color,
    Lightmap,
    /// A word that only a normal map has.
    NormalMap,
    /// A word that a button or a key may have too.
    Normal,
    Data,
    /// Occlusion, roughness and metalness in some order.
    Packed,
    /// The same, or a limb.
    Arm,
    /// Weights, or something to wear.
    Mask,
    Scalar,
    /// A scalar, or three of them.
    Displacement,
    /// A word for height that is not the last, which counts only for over 8 bits.
    Height,
}

/// The last word of a stem, or its last two joined.
const SUFFIXES: [(Hint, &str); 9] = [
    (
        Hint::Color,
        "albedo basecolor basecolour col color colour diff diffuse emission emissive",
    ),
    (
        Hint::NormalMap,
        "nml normaldirectx normaldx normalgl normalmap normalopengl normals nrm",
    ),
    (Hint::Normal, "n nm nor norm normal"),
    (Hint::Data, "data maskmap"),
    (
        Hint::Packed,
        "metallicroughness metalrough mr mra occlusionroughmetal occlusionroughnessmetal \
         occlusionroughnessmetallic orm rma roughnessmetallic",
    ),
    (Hint::Arm, "arm"),
    (Hint::Mask, "mask"),
    (Hint::Displacement, "disp displacement"),
    (
        Hint::Scalar,
        "ambientocclusion ao bump gloss glossiness height heightmap metallic \
         metalness occlusion opacity rough roughness",
    ),
];

const HEIGHTS: [&str; 4] = ["height", "elevation", "displace", "terrain"];

impl Hint {
    /// From a stem such as `brick_normal` or `brick_nor_gl_2k`.
    pub(crate) fn of(stem: &str) -> Option<Self> {
        let stem = stem.to_ascii_lowercase();
        let is_height = || HEIGHTS.iter().any(|word| stem.contains(word));

        Self::of_suffix(&stem)
            .or_else(|| stem.contains("lightmap").then_some(Self::Lightmap))
            .or_else(|| is_height().then_some(Self::Height))
    }

    fn of_suffix(stem: &str) -> Option<Self> {
        let is_size = |word: &str| word.trim_end_matches('k').parse::<u32>().is_ok();
        let is_convention = |word: &str| DIRECTX.contains(&word) || OPENGL.contains(&word);

        let words = Vec::from_iter(stem.split(SEPARATORS));
        let last = words
            .iter()
            .rposition(|it| !is_size(it) && !is_convention(it))?;
        let find = |word: &str| {
            let lists = |(_, words): &&(Self, &str)| words.split(' ').any(|known| known == word);
            SUFFIXES.iter().find(lists).map(|&(hint, _)| hint)
        };
        let hint = find(&words[last.saturating_sub(1)..=last].concat()).or(find(words[last]))?;

        let has_resolution = words[last..]
            .iter()
            .any(|it| is_size(it) && it.ends_with('k'));
        match hint {
            Self::Normal if words.iter().any(|it| is_convention(it)) => Some(Self::NormalMap),
            Self::Arm if has_resolution => Some(Self::Packed),
            // A word that is the whole name may be what the picture shows.
            Self::Scalar if last == 0 && !stem.starts_with("height") => Some(Self::Height),
            Self::Data | Self::Packed | Self::Arm | Self::Mask if last == 0 => None,
            _ => Some(hint),
        }
    }

    pub(crate) fn role(self) -> Role {
        match self {
            Self::Color | Self::Lightmap | Self::Height => Role::Color,
            Self::NormalMap | Self::Normal => Role::Normal,
            Self::Data | Self::Packed | Self::Arm | Self::Mask => Role::Data,
            Self::Scalar | Self::Displacement => Role::Scalar,
        }
    }

    /// Data keeps every channel, and no pixels can show that it is not data.
    pub(crate) fn certain_role(self) -> Option<Role> {
        matches!(self, Self::Data | Self::Packed).then_some(Role::Data)
    }
}

/// Whether a normal map's stem says that its Y points down: `_nor_dx`, `_NormalDX`, `_DirectX`.
pub(crate) fn says_directx(stem: &str) -> bool {
    let stem = stem.to_ascii_lowercase();
    let is_about_normals = |rest: &str| {
        rest.is_empty()
            || ["nor", "nrm", "normal", "normalmap"]
                .iter()
                .any(|it| rest.ends_with(it))
    };
    let says = |word: &str, names: [&str; 3]| {
        let rest = |name| word.strip_suffix(name).or(word.strip_prefix(name));
        names.into_iter().filter_map(rest).any(is_about_normals)
    };

    let mut words = stem.rsplit(SEPARATORS);
    let convention = words.find(|word| says(word, DIRECTX) || says(word, OPENGL));
    convention.is_some_and(|word| says(word, DIRECTX))
}
