//! DDS and KTX2: files that hold texels as a GPU wants them.

mod basis;
pub(crate) mod dds;
mod dxgi;
mod eac;
pub(crate) mod ktx;
mod layout;
mod legacy;
mod plain;

use alcedo_formats::texture::{MAX_FACES, Shape};

pub(crate) use layout::{Layout, vk_format};

use crate::Error;
use crate::decode::{Decoded, Extent, MAX_TEXELS, check_size};
use crate::tags::Tags;

/// What either kind of file holds.
pub(crate) struct Container {
    pub(crate) layout: Layout,
    pub(crate) tags: Tags,
    pub(crate) shape: Shape,
    pub(crate) width: u32,
    pub(crate) height: u32,
    /// For each face, its mips.
    pub(crate) faces: Vec<Vec<Vec<u8>>>,
}

pub(crate) fn is_container(bytes: &[u8]) -> bool {
    bytes.starts_with(dds::MAGIC) || bytes.starts_with(&ktx2::MAGIC)
}

pub(crate) fn read(bytes: &[u8]) -> Result<Container, Error> {
    match bytes.starts_with(dds::MAGIC) {
        true => dds::read(bytes),
        false => ktx::read(bytes),
    }
}

/// Reads only the header.
pub(crate) fn extent(bytes: &[u8]) -> Result<Extent, Error> {
    let container = match bytes.starts_with(dds::MAGIC) {
        true => dds::describe(bytes)?,
        false => ktx::describe(bytes)?,
    };
    let stored = container.layout.image_bytes(120, 120).div_ceil(120 * 120) as u64;
    let decoded = container.layout.decoded_bytes();

    Ok(Extent {
        width: container.width,
        height: container.height,
        faces: container.faces.len() as u32,
        texel_bytes: decoded,
        decoding_bytes: 2 * (stored + decoded),
    })
}

/// The shape of `layers` times `faces` images of this depth. Zero counts as one.
fn shape(depth: u32, layers: u32, faces: u32) -> Result<Shape, Error> {
    Ok(match (depth, layers, faces) {
        (..=1, ..=1, 1) => Shape::Flat,
        (..=1, ..=1, 6) => Shape::Cube,
        (..=1, _, 1) => Shape::Array(layers),
        (..=1, _, 6) => Shape::CubeArray(layers),
        (_, ..=1, 1) => Shape::Volume(depth),
        (_, _, 1) => return Err(Error::invalid("an array of volumes is not supported")),
        _ => {
            return Err(Error::Invalid(format!(
                "{faces} faces of depth {depth} make neither an image nor a cube map"
            )));
        }
    })
}

impl Container {
    /// A container whose faces have no mips yet.
    pub(crate) fn new(
        layout: Layout,
        width: u32,
        height: u32,
        shape: Shape,
    ) -> Result<Self, Error> {
        check_size(width, height)?;

        let faces = shape.faces_in(0);
        let texels = u64::from(width) * u64::from(height) * u64::from(faces);
        if faces > MAX_FACES || (texels > MAX_TEXELS && shape != Shape::Cube) {
            return Err(Error::Invalid(format!(
                "the header claims {faces} images of {width}×{height} pixels; the limit is \
                 {MAX_FACES} images and {MAX_TEXELS} pixels in all"
            )));
        }
        if shape.has_cubes() && width != height {
            return Err(Error::Invalid(format!(
                "faces of {width}×{height} make no cube map"
            )));
        }

        Ok(Self {
            layout,
            tags: layout.tags(),
            shape,
            width,
            height,
            faces: vec![Vec::new(); faces as usize],
        })
    }

    fn mip_size(&self, mip: u32) -> (u32, u32) {
        ((self.width >> mip).max(1), (self.height >> mip).max(1))
    }

    /// The number of mips of a file whose header claims `count`.
    fn mip_count(&self, count: u32) -> Result<u32, Error> {
        let (width, height) = (self.width, self.height);
        if count > width.max(height).max(self.shape.depth()).ilog2() + 1 {
            return Err(Error::Invalid(format!(
                "the header claims {count} mips for {width}×{height} pixels"
            )));
        }

        Ok(count.max(1))
    }

    pub(crate) fn decode(self) -> Result<Decoded, Error> {
        let decode_mip = |(mip, bytes): (u32, &Vec<u8>)| {
            let (width, height) = self.mip_size(mip);
            self.layout.decode(bytes, width, height)
        };
        let decode_face = |mips: &Vec<Vec<u8>>| (0..).zip(mips).map(decode_mip).collect();

        Ok(Decoded {
            faces: self
                .faces
                .iter()
                .map(decode_face)
                .collect::<Result<_, _>>()?,
            shape: self.shape,
            tags: self.tags,
            blocks: match self.layout {
                Layout::Built(format) => Some((format, self.faces)),
                _ => None,
            },
        })
    }
}
