//! Textures.

use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::texture::{self as built, PixelFormat, Shape};
use alcedo_gpu::{Format, Gpu, Owned, Texture, TextureDesc};

use super::Residents;
use super::decompress::Decompressor;
use crate::Error;
use crate::error::Result;

impl Residents {
    /// A 2D texture, or one white texel.
    pub(super) fn texture(
        &self,
        from: &Snapshot,
        digest: Option<Digest>,
    ) -> Result<Arc<Owned<Texture>>> {
        self.textures.get_or_load(digest, || {
            let Some(digest) = digest else {
                let desc = TextureDesc::new(Format::Rgba8Unorm, [1, 1]);
                return Ok(self.gpu.create_texture("white", &desc, &[&[255; 4]])?);
            };

            let texture: built::Texture = from.node(digest)?;
            if texture.shape != Shape::Flat {
                let cause = format!("texture {digest} is a cube map, which a material cannot use");
                return Err(Error::Unsuitable(cause));
            }

            self.upload(from, digest, &texture)
        })
    }

    /// Mips that are too large for the device are left out, if there are smaller ones.
    pub(super) fn upload(
        &self,
        from: &Snapshot,
        digest: Digest,
        texture: &built::Texture,
    ) -> Result<Owned<Texture>> {
        let gpu = &self.gpu;
        texture.validate()?;

        let fits = |&mip: &u32| {
            let (width, height) = texture.mip_size(mip);
            width.max(height) <= gpu.adapter().max_texture_size
        };
        let first = (0..texture.mip_count).find(fits).unwrap_or(0);

        let stored = format(digest, texture)?;
        let decompressor = Decompressor::of(stored).filter(|_| !self.block_compression);
        let format = decompressor.as_ref().map_or(stored, |plain| plain.format);

        let size = texture.mip_size(first).into();
        let mut desc = TextureDesc::new(format, size).mips(texture.mip_count - first);
        if texture.shape == Shape::Cube {
            desc = desc.cube();
        }

        let read = |face, mip| -> Result<Vec<u8>> {
            let image = texture.read_mip(face, mip, |page| from.blob(page))?;

            Ok(match &decompressor {
                Some(decompressor) => decompressor.image(&image, texture.mip_size(mip)),
                None => image,
            })
        };

        let mut mips = Vec::new();
        for mip in first..texture.mip_count {
            let mut faces = read(0, mip)?;
            for face in 1..texture.face_count() {
                faces.extend(read(face, mip)?);
            }
            mips.push(faces);
        }

        let mips: Vec<&[u8]> = mips.iter().map(Vec::as_slice).collect();
        Ok(gpu.create_texture(&digest.short(), &desc, &mips)?)
    }
}

pub(super) fn default_block_compression(gpu: &Gpu) -> bool {
    match std::env::var_os("ALCEDO_BLOCK_COMPRESSION") {
        Some(value) if !value.is_empty() => value != "0",
        _ => gpu.adapter().block_compression,
    }
}

fn format(digest: Digest, texture: &built::Texture) -> Result<Format> {
    Ok(match (texture.format, texture.srgb) {
        (PixelFormat::Rgba8, false) => Format::Rgba8Unorm,
        (PixelFormat::Rgba8, true) => Format::Rgba8Srgb,
        (PixelFormat::Rgba16Float, _) => Format::Rgba16Float,
        (PixelFormat::Bc1, false) => Format::Bc1Unorm,
        (PixelFormat::Bc1, true) => Format::Bc1Srgb,
        (PixelFormat::Bc3, false) => Format::Bc3Unorm,
        (PixelFormat::Bc3, true) => Format::Bc3Srgb,
        (PixelFormat::Bc4, _) => Format::Bc4Unorm,
        (PixelFormat::Bc5, _) => Format::Bc5Unorm,
        (PixelFormat::Bc6h, _) => Format::Bc6hUfloat,
        (PixelFormat::Bc7, false) => Format::Bc7Unorm,
        (PixelFormat::Bc7, true) => Format::Bc7Srgb,
        (other, _) => {
            let cause = format!("texture {digest} is {other:?}, which the renderer cannot sample");
            return Err(Error::Unsuitable(cause));
        }
    })
}
