//! Textures, cut into pages so that a small edit changes few blobs.

use std::ops::Range;

use alcedo_cas::{Digest, Format, Link};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The longest side of a texture, in texels.
pub const MAX_SIZE: u32 = 32768;

/// The most faces in a texture: layers of an array, faces of all its cubes, or slices of a volume.
pub const MAX_FACES: u32 = 2048;

/// How texels are stored. Rows of blocks run from top to bottom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PixelFormat {
    /// Four 8-bit channels.
    Rgba8,
    /// Four little-endian half floats.
    Rgba16Float,
    /// RGB with one bit of alpha, 4 bits a texel.
    Bc1,
    /// RGBA, 8 bits a texel.
    Bc3,
    /// Red alone, 4 bits a texel.
    Bc4,
    /// Red and green, 8 bits a texel. The shader derives a normal's Z.
    Bc5,
    /// Unsigned half-float RGB, 8 bits a texel.
    Bc6h,
    /// RGBA, 8 bits a texel.
    Bc7,
    /// Low dynamic range ASTC, 8 bits a texel.
    Astc4x4,
    /// Red alone, as a little-endian 16-bit code from 0 to 1.
    R16,
    /// Four little-endian 16-bit codes from 0 to 1.
    Rgba16,
    /// Red alone, as a little-endian float.
    R32Float,
    /// Four little-endian floats.
    Rgba32Float,
}

impl PixelFormat {
    /// The side of a block in texels: 1 for uncompressed formats.
    pub fn block_size(self) -> u32 {
        match self {
            Self::Bc1 | Self::Bc3 | Self::Bc4 | Self::Bc5 | Self::Bc6h | Self::Bc7 => 4,
            Self::Astc4x4 => 4,
            _ => 1,
        }
    }

    /// The size of a block in bytes.
    pub fn block_bytes(self) -> usize {
        match self {
            Self::R16 => 2,
            Self::Rgba8 | Self::R32Float => 4,
            Self::Rgba16 | Self::Rgba16Float | Self::Bc1 | Self::Bc4 => 8,
            Self::Rgba32Float => 16,
            Self::Bc3 | Self::Bc5 | Self::Bc6h | Self::Bc7 | Self::Astc4x4 => 16,
        }
    }

    /// The bytes in an image of this size, partial blocks counted whole.
    pub fn image_bytes(self, width: u32, height: u32) -> usize {
        let columns = width.div_ceil(self.block_size()) as usize;
        let rows = height.div_ceil(self.block_size()) as usize;

        columns * rows * self.block_bytes()
    }
}

/// What a texture's faces make up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Shape {
    /// One 2D image.
    Flat,
    /// Six square faces: +X, -X, +Y, -Y, +Z, -Z, oriented as in Vulkan and Direct3D.
    Cube,
    /// This many 2D images, each of which is a face.
    Array(u32),
    /// This many cubes, one's six faces after another's.
    CubeArray(u32),
    /// A 3D image of this depth, whose slices are the faces. Each mip has half as many.
    Volume(u32),
}

impl Shape {
    /// The number of 2D images in a mip.
    pub fn faces_in(self, mip: u32) -> u32 {
        match self {
            Self::Flat => 1,
            Self::Cube => 6,
            Self::Array(layers) => layers,
            Self::CubeArray(cubes) => cubes.saturating_mul(6),
            Self::Volume(depth) => depth.checked_shr(mip).unwrap_or(0).max(depth.min(1)),
        }
    }

    /// Whether its faces are those of cubes, and so square.
    pub fn has_cubes(self) -> bool {
        matches!(self, Self::Cube | Self::CubeArray(_))
    }

    /// The depth of mip 0 in texels: 1 for all but a volume.
    pub fn depth(self) -> u32 {
        match self {
            Self::Volume(depth) => depth,
            _ => 1,
        }
    }
}

/// A 2D texture, cube map, array or volume with its mips.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Texture {
    /// How texels are stored.
    pub format: PixelFormat,
    /// Whether RGB is sRGB-encoded. Alpha is always linear, and never premultiplied.
    pub srgb: bool,
    /// What the faces make up.
    pub shape: Shape,
    /// The width of mip 0 in texels. It need not be a multiple of the block size.
    pub width: u32,
    /// The height of mip 0 in texels.
    pub height: u32,
    /// The number of mips, at least 1.
    pub mip_count: u32,
    /// The side of a page in texels, a multiple of the block size.
    pub page_size: u32,
    /// The blobs that [`Texture::pages`] indexes.
    pub blobs: Vec<Digest>,
    /// Present on a sky, whose mip `m` is then prefiltered with GGX for the perceptual roughness
    /// `m / (mip_count - 1)`.
    pub irradiance: Option<Irradiance>,
}

/// A rectangle of one mip, stored as rows of blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Page {
    /// The left edge in texels.
    pub x: u32,
    /// The top edge in texels.
    pub y: u32,
    /// The width in texels.
    pub width: u32,
    /// The height in texels.
    pub height: u32,
    /// An index into [`Texture::blobs`].
    pub blob: usize,
    /// Where the page lies in that blob. Mips smaller than a page share one blob.
    pub bytes: Range<usize>,
}

impl Texture {
    /// A linear 2D texture of one mip, with no blobs yet.
    pub fn new(format: PixelFormat, width: u32, height: u32) -> Self {
        Self {
            format,
            srgb: false,
            shape: Shape::Flat,
            width,
            height,
            mip_count: 1,
            page_size: 256,
            blobs: Vec::new(),
            irradiance: None,
        }
    }

    /// The number of 2D images in mip 0. Only a volume has fewer in the others: see
    /// [`Shape::faces_in`].
    pub fn face_count(&self) -> u32 {
        self.shape.faces_in(0)
    }

    /// The number of mips in a chain that ends at one texel.
    pub fn full_mip_count(&self) -> u32 {
        let longest = self.width.max(self.height).max(self.shape.depth());

        longest.max(1).ilog2() + 1
    }

    /// A mip's width and height in texels.
    pub fn mip_size(&self, mip: u32) -> (u32, u32) {
        let halve = |side: u32| side.checked_shr(mip).unwrap_or(0).max(1);

        (halve(self.width), halve(self.height))
    }

    /// Checks that the sizes are possible and agree with the number of blobs.
    pub fn validate(&self) -> Result<(), Error> {
        self.validate_layout()?;

        let expected = self.blobs_before(self.face_count());
        if self.blobs.len() != expected {
            let found = self.blobs.len();
            return Err(invalid(format!("{found} blobs where {expected} belong")));
        }

        Ok(())
    }

    /// The pages of one mip of one face, row by row.
    pub fn pages(&self, face: u32, mip: u32) -> Result<Vec<Page>, Error> {
        self.validate_layout()?;

        if face >= self.shape.faces_in(mip) || mip >= self.mip_count {
            return Err(invalid(format!(
                "face {face}, mip {mip} was asked of {} faces and {} mips",
                self.shape.faces_in(mip),
                self.mip_count
            )));
        }

        let earlier: usize = (0..mip).map(|mip| self.own_blobs(mip)).sum();
        let first_blob = self.blobs_before(face) + earlier;
        let start: usize = (0..mip).map(|mip| self.tail_bytes(mip)).sum();
        let (mip_width, mip_height) = self.mip_size(mip);

        let mut pages = Vec::new();
        for y in (0..mip_height).step_by(self.page_size as usize) {
            for x in (0..mip_width).step_by(self.page_size as usize) {
                let width = self.page_size.min(mip_width - x);
                let height = self.page_size.min(mip_height - y);

                pages.push(Page {
                    x,
                    y,
                    width,
                    height,
                    blob: first_blob + pages.len(),
                    bytes: start..start + self.format.image_bytes(width, height),
                });
            }
        }

        Ok(pages)
    }

    /// One whole mip as tightly packed rows of blocks, ready to copy to a GPU.
    pub fn read_mip<B, E>(
        &self,
        face: u32,
        mip: u32,
        mut fetch: impl FnMut(Digest) -> Result<B, E>,
    ) -> Result<Vec<u8>, Error>
    where
        B: AsRef<[u8]>,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.validate()?;

        let row_bytes = self.format.image_bytes(self.mip_size(mip).0, 1);
        let mut image = Vec::new();

        for page in self.pages(face, mip)? {
            let digest = self.blobs[page.blob];
            let blob = fetch(digest).map_err(|source| Error::Fetch {
                digest,
                source: source.into(),
            })?;
            let Some(bytes) = blob.as_ref().get(page.bytes.clone()) else {
                return Err(invalid(format!("page {digest} is too short")));
            };

            // Growing by a row of pages means that a false size allocates little.
            let top = (page.y / self.format.block_size()) as usize;
            let bottom = (page.y + page.height).div_ceil(self.format.block_size()) as usize;
            image.resize(bottom * row_bytes, 0);

            let left = self.format.image_bytes(page.x, 1);
            let rows = bytes.chunks_exact(self.format.image_bytes(page.width, 1));
            for (row, source) in (top..).zip(rows) {
                image[row * row_bytes + left..][..source.len()].copy_from_slice(source);
            }
        }

        Ok(image)
    }

    /// Appends one whole mip, cutting it into `blobs`. Call it for each face in order, and within a
    /// face for each of its mips in order; then store the blobs and list their digests in
    /// [`Texture::blobs`].
    pub fn cut_mip(
        &self,
        face: u32,
        mip: u32,
        image: &[u8],
        blobs: &mut Vec<Vec<u8>>,
    ) -> Result<(), Error> {
        let pages = self.pages(face, mip)?;
        let (width, height) = self.mip_size(mip);

        if image.len() != self.format.image_bytes(width, height) {
            return Err(invalid(format!("mip {mip} has {} bytes", image.len())));
        }

        let row_bytes = self.format.image_bytes(width, 1);
        let block = self.format.block_size();

        for page in pages {
            blobs.resize(blobs.len().max(page.blob + 1), Vec::new());

            let left = self.format.image_bytes(page.x, 1);
            let length = self.format.image_bytes(page.width, 1);
            for row in page.y / block..(page.y + page.height).div_ceil(block) {
                let start = row as usize * row_bytes + left;
                blobs[page.blob].extend_from_slice(&image[start..start + length]);
            }
        }

        Ok(())
    }

    fn validate_layout(&self) -> Result<(), Error> {
        let (width, height) = (self.width, self.height);
        let sides = 1..=MAX_SIZE;

        if !sides.contains(&width) || !sides.contains(&height) {
            return Err(invalid(format!("a size of {width}×{height}")));
        }
        if !(1..=MAX_FACES).contains(&self.face_count()) {
            return Err(invalid(format!("{} faces", self.face_count())));
        }
        if self.shape.has_cubes() && width != height {
            return Err(invalid(format!("cube faces of {width}×{height}")));
        }
        if !(1..=self.full_mip_count()).contains(&self.mip_count) {
            return Err(invalid(format!("{} mips", self.mip_count)));
        }
        if !(32..=1024).contains(&self.page_size)
            || !self.page_size.is_multiple_of(self.format.block_size())
        {
            return Err(invalid(format!("a page size of {}", self.page_size)));
        }

        Ok(())
    }

    fn is_in_tail(&self, mip: u32) -> bool {
        let (width, height) = self.mip_size(mip);

        width.max(height) < self.page_size
    }

    fn own_blobs(&self, mip: u32) -> usize {
        if self.is_in_tail(mip) {
            return 0;
        }

        let (width, height) = self.mip_size(mip);
        width.div_ceil(self.page_size) as usize * height.div_ceil(self.page_size) as usize
    }

    fn tail_bytes(&self, mip: u32) -> usize {
        if !self.is_in_tail(mip) {
            return 0;
        }

        let (width, height) = self.mip_size(mip);
        self.format.image_bytes(width, height)
    }

    /// The number of blobs of all earlier faces.
    fn blobs_before(&self, face: u32) -> usize {
        let faces = |mip| face.min(self.shape.faces_in(mip)) as usize;
        let own = (0..self.mip_count).map(|mip| faces(mip) * self.own_blobs(mip));
        let first_in_tail = (0..self.mip_count).find(|&mip| self.is_in_tail(mip));

        own.sum::<usize>() + first_in_tail.map_or(0, faces)
    }
}

impl Format for Texture {
    const KIND: &'static str = "texture";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        self.blobs.iter().copied().map(Link::Blob).collect()
    }
}

/// A sky's diffuse light: RGB coefficients of [`Irradiance::basis`], already convolved with the
/// cosine lobe and divided by π, so that their sum times an albedo is outgoing radiance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Irradiance(pub [[f32; 3]; 9]);

impl Irradiance {
    /// The first nine real spherical harmonics at a unit direction.
    pub fn basis([x, y, z]: [f32; 3]) -> [f32; 9] {
        [
            0.282_095,
            0.488_603 * y,
            0.488_603 * z,
            0.488_603 * x,
            1.092_548 * x * y,
            1.092_548 * y * z,
            0.315_392 * (3.0 * z * z - 1.0),
            1.092_548 * x * z,
            0.546_274 * (x * x - y * y),
        ]
    }

    /// The radiance that leaves a white Lambertian surface with this unit normal.
    pub fn evaluate(&self, normal: [f32; 3]) -> [f32; 3] {
        let basis = Self::basis(normal);

        std::array::from_fn(|channel| (0..9).map(|i| self.0[i][channel] * basis[i]).sum())
    }
}

fn invalid(cause: String) -> Error {
    Error::invalid(Texture::KIND, cause)
}
