//! DDS and KTX2: files that hold texels as a GPU wants them.

mod basis;
pub(crate) mod dds;
pub(crate) mod ktx;
mod layout;

use alcedo_formats::texture::PixelFormat;

pub(crate) use layout::Layout;

use crate::decode::{Extent, check_size};
use crate::pixels::Pixels;
use crate::{Error, Role};

/// What either kind of file holds.
pub(crate) struct Container {
    pub(crate) layout: Layout,
    /// `None` where the file cannot say.
    pub(crate) srgb: Option<bool>,
    pub(crate) width: u32,
    pub(crate) height: u32,
    /// For each face, its mips.
    pub(crate) faces: Vec<Vec<Vec<u8>>>,
}

/// Reads a DDS or KTX2 file, or returns `None` for any other.
pub(crate) fn read(bytes: &[u8]) -> Result<Option<Container>, Error> {
    if bytes.starts_with(b"DDS ") {
        dds::read(bytes).map(Some)
    } else if bytes.starts_with(&ktx2::MAGIC) {
        ktx::read(bytes).map(Some)
    } else {
        Ok(None)
    }
}

/// The size that a DDS or KTX2 header claims, if it is within the limits.
pub(crate) fn extent(bytes: &[u8]) -> Option<Extent> {
    let (width, height, faces) = if bytes.starts_with(b"DDS ") {
        dds::size(bytes)?
    } else {
        let header = ktx2::Header::from_bytes(bytes.first_chunk()?).ok()?;
        (header.pixel_width, header.pixel_height, header.face_count)
    };
    check_size(width, height).ok()?;

    Some(Extent {
        width,
        height,
        faces: faces.min(6),
        may_be_float: false,
        decoding_bytes: 12,
    })
}

impl Container {
    /// A container whose faces have no mips yet.
    pub(crate) fn new(layout: Layout, width: u32, height: u32, faces: u32) -> Result<Self, Error> {
        check_size(width, height)?;

        if faces != 1 && (faces != 6 || width != height) {
            return Err(Error::Invalid(format!(
                "{faces} faces of {width}×{height} make neither an image nor a cube map"
            )));
        }

        Ok(Self {
            layout,
            srgb: None,
            width,
            height,
            faces: vec![Vec::new(); faces as usize],
        })
    }

    /// The size in bytes of each of the first `count` mips of one face.
    fn mip_lengths(&self, count: u32) -> Result<Vec<usize>, Error> {
        let (width, height) = (self.width, self.height);
        if count > width.max(height).ilog2() + 1 {
            return Err(Error::Invalid(format!(
                "the header claims {count} mips for {width}×{height} pixels"
            )));
        }

        let length = |mip: u32| {
            self.layout
                .image_bytes((width >> mip).max(1), (height >> mip).max(1))
        };
        Ok((0..count.max(1)).map(length).collect())
    }

    /// The first mip of each face.
    pub(crate) fn decode_faces(&self) -> Result<Vec<Pixels>, Error> {
        let decode = |mips: &Vec<Vec<u8>>| self.layout.decode(&mips[0], self.width, self.height);

        self.faces.iter().map(decode).collect()
    }

    pub(crate) fn role(&self) -> Role {
        match (self.layout, self.srgb) {
            (Layout::Built(PixelFormat::Bc5), _) => Role::Normal,
            (Layout::Built(PixelFormat::Bc4), _) => Role::Scalar,
            (_, Some(false)) => Role::Data,
            _ => Role::Color,
        }
    }
}
