//! The values that vary over a surface.

use alcedo_cas::Digest;
use serde::{Deserialize, Serialize};

/// A number: `offset + factor * sample`, where the sample is 1 with no texture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scalar {
    /// Multiplies the sample.
    pub factor: f32,
    /// Is added to the product.
    pub offset: f32,
    /// The texture, if any.
    pub texture: Option<TextureRef>,
    /// The channel that is sampled.
    pub channel: Channel,
}

impl Scalar {
    /// The same value everywhere.
    pub fn constant(value: f32) -> Self {
        Self::new(value, None, Channel::R)
    }

    /// A factor times one channel of an optional texture.
    pub fn new(factor: f32, texture: Option<TextureRef>, channel: Channel) -> Self {
        Self {
            factor,
            offset: 0.0,
            texture,
            // Equal constants are then equal bytes.
            channel: texture.map_or(Channel::R, |_| channel),
        }
    }

    /// The value, if no texture varies it.
    pub fn as_constant(&self) -> Option<f32> {
        self.texture.is_none().then_some(self.offset + self.factor)
    }
}

/// A linear RGB colour: `factor * sample`, where the sample is white with no texture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Color {
    /// Multiplies the sample.
    pub factor: [f32; 3],
    /// The texture, if any.
    pub texture: Option<TextureRef>,
}

impl Color {
    /// The same colour everywhere.
    pub fn constant(color: [f32; 3]) -> Self {
        Self::new(color, None)
    }

    /// A factor times an optional texture.
    pub fn new(factor: [f32; 3], texture: Option<TextureRef>) -> Self {
        Self { factor, texture }
    }
}

/// A tangent-space normal. XY is `2 * RG - 1` and Z is derived from them; then XY is scaled.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NormalMap {
    /// The texture.
    pub texture: TextureRef,
    /// Multiplies X and Y.
    pub scale: f32,
}

impl NormalMap {
    /// A normal map of the given strength.
    pub fn new(texture: TextureRef, scale: f32) -> Self {
        Self { texture, scale }
    }
}

/// One channel of a texture. `as usize` gives its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// Red.
    R,
    /// Green.
    G,
    /// Blue.
    B,
    /// Alpha.
    A,
}

/// A texture and how it is laid on a surface.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TextureRef {
    /// The texture's node.
    pub texture: Digest,
    /// How it is sampled.
    pub sampler: Sampler,
    /// The mesh's UV set.
    pub uv_set: u32,
    /// Applied to those UVs.
    pub transform: UvTransform,
}

impl TextureRef {
    /// A repeating, trilinear use of UV set 0.
    pub fn new(texture: Digest) -> Self {
        Self {
            texture,
            sampler: Sampler::default(),
            uv_set: 0,
            transform: UvTransform::default(),
        }
    }
}

/// Scale, then rotation, then offset, as in `KHR_texture_transform`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct UvTransform {
    /// The offset.
    pub offset: [f32; 2],
    /// Radians, counter-clockwise in the image.
    pub rotation: f32,
    /// The scale.
    pub scale: [f32; 2],
}

impl Default for UvTransform {
    fn default() -> Self {
        Self {
            offset: [0.0; 2],
            rotation: 0.0,
            scale: [1.0; 2],
        }
    }
}

impl UvTransform {
    /// Two rows, each to be dotted with `(u, v, 1)`.
    pub fn rows(&self) -> [[f32; 3]; 2] {
        let (sin, cos) = self.rotation.sin_cos();
        let [u, v] = self.scale;

        [
            [cos * u, sin * v, self.offset[0]],
            [-sin * u, cos * v, self.offset[1]],
        ]
    }
}

/// Filtering and wrapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sampler {
    /// The filter when texels are larger than pixels.
    pub magnify: Filter,
    /// The filter when texels are smaller than pixels.
    pub minify: Filter,
    /// The filter between mips, or `None` to sample mip 0 alone.
    pub mip: Option<Filter>,
    /// What lies outside 0 to 1, along U and along V.
    pub wrap: [Wrap; 2],
}

impl Default for Sampler {
    fn default() -> Self {
        Self {
            magnify: Filter::Linear,
            minify: Filter::Linear,
            mip: Some(Filter::Linear),
            wrap: [Wrap::Repeat; 2],
        }
    }
}

/// How neighbouring texels or mips are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Filter {
    /// The nearest one.
    Nearest,
    /// Interpolated.
    Linear,
}

/// What lies outside the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Wrap {
    /// Copies of it.
    Repeat,
    /// Copies of it, every other one mirrored.
    Mirror,
    /// Its edge.
    Clamp,
}
