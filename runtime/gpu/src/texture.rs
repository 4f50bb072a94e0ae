//! Descriptions of textures.

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// What every device can hold.
const MAX_LAYERS: u32 = 256;

/// How a texture stores its texels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of the graphics APIs")]
pub enum Format {
    R8Unorm,
    Rg8Unorm,
    Rgba8Unorm,
    Rgba8Srgb,
    R32Float,
    Rgba16Float,
    Rgba32Float,
    Depth32Float,
    Bc1Unorm,
    Bc1Srgb,
    Bc3Unorm,
    Bc3Srgb,
    Bc4Unorm,
    Bc5Unorm,
    Bc6hUfloat,
    Bc7Unorm,
    Bc7Srgb,
    R16Float,
    Rg16Float,
    R32Uint,
    R16Unorm,
    Rgba16Unorm,
}

impl Format {
    /// Whether it holds depth, not colour.
    pub fn is_depth(self) -> bool {
        self == Self::Depth32Float
    }

    /// Whether it holds whole numbers, which are not filtered, blended or resolved.
    pub fn is_integer(self) -> bool {
        self == Self::R32Uint
    }

    /// Whether colour is stored sRGB-encoded.
    pub fn is_srgb(self) -> bool {
        matches!(
            self,
            Self::Rgba8Srgb | Self::Bc1Srgb | Self::Bc3Srgb | Self::Bc7Srgb
        )
    }

    /// The side of a block in texels, and its size in bytes.
    pub(crate) fn block(self) -> (u32, u64) {
        match self {
            Self::R8Unorm => (1, 1),
            Self::Rg8Unorm | Self::R16Float | Self::R16Unorm => (1, 2),
            Self::Rg16Float | Self::R32Uint => (1, 4),
            Self::Rgba8Unorm | Self::Rgba8Srgb | Self::R32Float | Self::Depth32Float => (1, 4),
            Self::Rgba16Float | Self::Rgba16Unorm => (1, 8),
            Self::Rgba32Float => (1, 16),
            Self::Bc1Unorm | Self::Bc1Srgb | Self::Bc4Unorm => (4, 8),
            Self::Bc3Unorm | Self::Bc3Srgb | Self::Bc5Unorm => (4, 16),
            Self::Bc6hUfloat | Self::Bc7Unorm | Self::Bc7Srgb => (4, 16),
        }
    }
}

/// How a texture's images are arranged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Shape {
    /// One image: a `Texture2D`.
    Flat,
    /// Six square faces, +X, −X, +Y, −Y, +Z, −Z: read as a `TextureCube`, written as an
    /// `RWTexture2DArray`.
    Cube,
    /// From 1 to 256 images: a `Texture2DArray`.
    Array(u32),
}

/// The size, format and uses of a texture. Every texture can be read by shaders.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TextureDesc {
    /// How texels are stored.
    pub format: Format,
    /// The width and height of the first mip.
    pub size: [u32; 2],
    /// The number of mips, the first included.
    pub mips: u32,
    /// How the images are arranged.
    pub shape: Shape,
    /// Whether a render pass can draw into it.
    pub target: bool,
    /// Whether shaders can write it.
    pub writable: bool,
    /// Samples in each texel. With more than one it is a target, which is resolved and not copied.
    pub samples: u32,
}

impl TextureDesc {
    /// A flat, read-only texture with one mip.
    pub fn new(format: Format, size: [u32; 2]) -> Self {
        Self {
            format,
            size,
            mips: 1,
            shape: Shape::Flat,
            target: false,
            writable: false,
            samples: 1,
        }
    }

    /// With this many mips.
    pub fn mips(self, mips: u32) -> Self {
        Self { mips, ..self }
    }

    /// As a cube map.
    pub fn cube(mut self) -> Self {
        self.shape = Shape::Cube;
        self
    }

    /// As an array of this many layers.
    pub fn array(mut self, layers: u32) -> Self {
        self.shape = Shape::Array(layers);
        self
    }

    /// As something that a render pass can draw into.
    pub fn target(mut self) -> Self {
        self.target = true;
        self
    }

    /// As something that shaders can write.
    pub fn writable(mut self) -> Self {
        self.writable = true;
        self
    }

    /// As a target with this many samples in each texel.
    pub fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }.target()
    }

    /// Whether one queue at a time owns it, so that another needs a
    /// [handover](crate::Barrier::handover) to see its contents. All queues share other resources.
    pub fn is_exclusive(&self) -> bool {
        self.target || self.writable
    }

    /// The bytes in all of its mips and samples.
    pub fn bytes(&self) -> u64 {
        let mips = (0..self.mips.min(u32::BITS)).map(|mip| self.mip_bytes(mip));

        mips.fold(0, u64::saturating_add)
            .saturating_mul(self.samples.into())
    }

    /// The number of images in each mip.
    pub fn layers(&self) -> u32 {
        match self.shape {
            Shape::Flat => 1,
            Shape::Cube => 6,
            Shape::Array(layers) => layers,
        }
    }

    /// The width and height of a mip.
    pub fn mip_size(&self, mip: u32) -> [u32; 2] {
        self.size
            .map(|side| side.checked_shr(mip).unwrap_or(0).max(1))
    }

    /// The bytes in a mip, with rows and layers tightly packed.
    pub fn mip_bytes(&self, mip: u32) -> u64 {
        let (side, bytes) = self.format.block();
        let [columns, rows] = self.mip_size(mip).map(|n| u64::from(n.div_ceil(side)));

        (columns * rows).saturating_mul(bytes * u64::from(self.layers()))
    }

    /// Whether it is flat and has one mip.
    pub fn is_one_image(&self) -> bool {
        self.shape == Shape::Flat && self.mips == 1
    }

    pub(crate) fn check(&self, name: &str, data: &[&[u8]], max_size: u32) -> Result<()> {
        let invalid = |cause: String| Err(Error::Invalid(format!("texture '{name}' {cause}")));
        let [width, height] = self.size;
        let longest = width.max(height);

        if width == 0 || height == 0 {
            return invalid(format!("is empty, at {width}x{height}"));
        }
        if longest > max_size {
            return Err(Error::Unsupported(format!(
                "texture '{name}' at {width}x{height}: its limit is {max_size} a side"
            )));
        }
        if self.mips == 0 || self.mips > longest.ilog2() + 1 {
            return invalid(format!(
                "cannot have {} mips at {width}x{height}",
                self.mips
            ));
        }
        if self.shape == Shape::Cube && width != height {
            return invalid(format!("is a cube map with faces of {width}x{height}"));
        }
        if !(1..=MAX_LAYERS).contains(&self.layers()) {
            return invalid(format!("needs 1 to {MAX_LAYERS} layers"));
        }
        let is_resolvable = self.target && self.is_one_image() && !self.writable && data.is_empty();
        if !self.samples.is_power_of_two() || (self.samples > 1 && !is_resolvable) {
            return invalid(format!(
                "cannot have {} samples: only a flat target with one mip and no data can have a power of two",
                self.samples
            ));
        }
        if !data.is_empty() && data.len() != self.mips as usize {
            return invalid(format!(
                "has {} mips and data for {}",
                self.mips,
                data.len()
            ));
        }

        for (mip, bytes) in (0..).zip(data) {
            let (needed, given) = (self.mip_bytes(mip), bytes.len() as u64);
            if needed != given {
                return invalid(format!("needs {needed} bytes in mip {mip}, not {given}"));
            }
        }

        Ok(())
    }
}
