//! What a file says about the meaning of its texels.

use glam::Vec4;

use crate::Role;
use crate::color::Profile;
use crate::pixels::{Image, Sample};

pub(crate) struct Tags {
    /// How many of red, green and blue it stores. One is grey, or red alone.
    pub(crate) channels: u8,
    /// Whether its values run from -1 to 1.
    pub(crate) is_signed: bool,
    /// Whether it is a DDS or KTX2 file, whose channels tools move about to compress them better.
    pub(crate) is_for_gpu: bool,
    /// What its format is mostly used for.
    pub(crate) role: Option<Role>,
    /// Whether its codes are sRGB-encoded or linear, where it says.
    pub(crate) srgb: Option<bool>,
    pub(crate) profile: Option<Profile>,
    pub(crate) alpha: AlphaUse,
    pub(crate) swizzle: Option<Swizzle>,
    pub(crate) orientation: Orientation,
    /// What the user should hear of it.
    pub(crate) warnings: Vec<String>,
}

impl Default for Tags {
    fn default() -> Self {
        Self {
            channels: 3,
            is_signed: false,
            is_for_gpu: false,
            role: None,
            srgb: None,
            profile: None,
            alpha: AlphaUse::Straight,
            swizzle: None,
            orientation: Orientation::default(),
            warnings: Vec::new(),
        }
    }
}

/// What a file's fourth channel is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AlphaUse {
    Straight,
    Premultiplied,
    /// The format's rule for colour, which says nothing of other data.
    PremultipliedIfColor,
    Unused,
    /// Writers disagree, but none means an image that is wholly invisible.
    UnusedIfZero,
    /// A channel that is not opacity, and so only data keeps it.
    Extra,
}

/// For red, green, blue and alpha, a place in `rgba01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Swizzle([usize; 4]);

impl Swizzle {
    pub(crate) fn parse(letters: &[u8]) -> Option<Self> {
        let place = |letter| b"rgba01".iter().position(|known| known == letter);
        let places = letters.iter().map(place).collect::<Option<Vec<_>>>()?;

        places.try_into().ok().map(Self)
    }

    pub(crate) fn apply(self, texel: Vec4) -> Vec4 {
        let sources = [texel.x, texel.y, texel.z, texel.w, 0.0, 1.0];

        self.0.map(|place| sources[place]).into()
    }

    pub(crate) fn after(self, first: Self) -> Self {
        Self(self.0.map(|place| *first.0.get(place).unwrap_or(&place)))
    }

    pub(crate) fn reads_alpha(self) -> bool {
        self.0.contains(&3)
    }

    /// Whether red stays where it is, and alpha stays or is 1.
    pub(crate) fn keeps_red(self) -> bool {
        matches!(self.0, [0, _, _, 3 | 5])
    }

    /// How many colour channels it leaves of a file's `stored` ones.
    pub(crate) fn channels(self, stored: u8) -> u8 {
        let is_absent = |place: usize| place > 3 || (usize::from(stored)..3).contains(&place);

        match self.0 {
            [red, green, blue, _] if red == green && red == blue => 1,
            [_, green, blue, _] if is_absent(green) && is_absent(blue) => 1,
            [_, _, blue, _] if is_absent(blue) => 2,
            _ => 3,
        }
    }
}

/// How to turn an image upright: first the exchange of rows and columns, and then the flips.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Orientation {
    pub(crate) transposes: bool,
    pub(crate) flips_x: bool,
    pub(crate) flips_y: bool,
    /// Whether a volume's slices run the other way.
    pub(crate) flips_z: bool,
}

impl Orientation {
    /// From tag 274 of TIFF and EXIF.
    pub(crate) fn of_exif(number: u16) -> Self {
        Self {
            transposes: matches!(number, 5..=8),
            flips_x: matches!(number, 2 | 3 | 6 | 7),
            flips_y: matches!(number, 3 | 4 | 7 | 8),
            flips_z: false,
        }
    }

    pub(crate) fn apply<T: Sample>(self, image: &Image<T>) -> Image<T> {
        let exchange = |(x, y)| if self.transposes { (y, x) } else { (x, y) };
        let (width, height) = exchange((image.width, image.height));

        Image::from_fn(width, height, |x, y| {
            let x = if self.flips_x { width - 1 - x } else { x };
            let y = if self.flips_y { height - 1 - y } else { y };
            let (x, y) = exchange((x, y));

            image.at(x, y)
        })
    }
}
