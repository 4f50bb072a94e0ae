//! Textures. One that shares pages with a resident one is copied on the device and patched.

use std::ops::Range;
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::texture::{self as built, Page, PixelFormat, Shape};
use alcedo_gpu::{Format, Gpu, Owned, Region, Texture, TextureDesc};
use rayon::prelude::*;

use super::Residents;
use super::decompress::Decompressor;
use crate::Error;
use crate::error::Result;

/// A texture on the device, and what it was made of.
pub(super) struct Image {
    pub(super) texture: Owned<Texture>,
    made_of: Option<(TextureDesc, built::Texture)>,
}

/// A page, and its place in the device's texture.
struct Placed {
    face: u32,
    mip: u32,
    page: Page,
}

/// A page's texels as the device takes them: a part of some bytes.
type Texels = (Arc<Vec<u8>>, Range<usize>);

impl Residents {
    /// A 2D texture, or one white texel. It may be made from one of `earlier`.
    pub(super) fn texture(
        &self,
        from: &Snapshot,
        digest: Option<Digest>,
        earlier: &[Arc<Image>],
    ) -> Result<Arc<Image>> {
        self.textures.get_or_load(digest, || {
            let Some(digest) = digest else {
                let desc = TextureDesc::new(Format::Rgba8Unorm, [1, 1]);
                return Ok(Image {
                    texture: self.gpu.create_texture("white", &desc, &[&[255; 4]])?,
                    made_of: None,
                });
            };

            let texture: built::Texture = from.node(digest)?;
            if texture.shape != Shape::Flat {
                let cause = format!(
                    "texture {digest} is a cube map, array or volume, which a material cannot use"
                );
                return Err(Error::Unsuitable(cause));
            }

            self.upload(from, digest, texture, earlier)
        })
    }

    /// Mips that are too large for the device are left out, if there are smaller ones.
    pub(super) fn upload(
        &self,
        from: &Snapshot,
        digest: Digest,
        texture: built::Texture,
        earlier: &[Arc<Image>],
    ) -> Result<Image> {
        let (gpu, name) = (&self.gpu, format!("texture {}", digest.short()));
        texture.validate()?;

        let fits = |&mip: &u32| {
            let (width, height) = texture.mip_size(mip);
            width.max(height) <= gpu.adapter().max_texture_size
        };
        let first = (0..texture.mip_count).find(fits).unwrap_or(0);

        let stored = format(digest, &texture)?;
        let decompressor = Decompressor::of(stored).filter(|_| !self.block_compression);
        let format = decompressor.as_ref().map_or(stored, |plain| plain.format);

        let size = texture.mip_size(first).into();
        let mut desc = TextureDesc::new(format, size).mips(texture.mip_count - first);
        if texture.shape == Shape::Cube {
            desc = desc.cube();
        }

        let mut pages = pages(&texture, first)?;
        let base = nearest(earlier, &desc, &texture);
        if let Some((_, old)) = base {
            pages.retain(|it| old[it.page.blob] != texture.blobs[it.page.blob]);
        }

        let texels = read(from, &texture, &pages, decompressor.as_ref())?;
        let regions = Vec::from_iter(pages.iter().zip(&texels).map(region));
        let created = match base {
            Some((base, _)) => gpu.patch_texture(&name, &desc, *base.texture, &regions),
            None => gpu.assemble_texture(&name, &desc, &regions),
        };

        match created {
            Err(alcedo_gpu::Error::Unsupported(_)) if base.is_some() => {
                self.upload(from, digest, texture, &[])
            }
            created => Ok(Image {
                texture: created?,
                made_of: Some((desc, texture)),
            }),
        }
    }
}

/// Of the images that are laid out like `texture`, the one that shares the most blobs with it, if
/// any does, and its blobs.
fn nearest<'a>(
    images: &'a [Arc<Image>],
    desc: &TextureDesc,
    texture: &built::Texture,
) -> Option<(&'a Image, &'a [Digest])> {
    let layout = |it: &built::Texture| (it.format, it.width, it.height, it.mip_count, it.page_size);

    let alike = images.iter().filter_map(|image| {
        let (own_desc, own) = image.made_of.as_ref()?;
        let is_alike = own_desc == desc && layout(own) == layout(texture);
        let pairs = is_alike.then(|| own.blobs.iter().zip(&texture.blobs))?;

        let shared = pairs.filter(|(old, new)| old == new).count();
        (shared > 0).then_some((shared, (&**image, own.blobs.as_slice())))
    });

    alike.max_by_key(|(shared, _)| *shared).map(|(_, it)| it)
}

/// The pages of the mips from `first` on, in order of blob.
fn pages(texture: &built::Texture, first: u32) -> Result<Vec<Placed>> {
    let mut placed = Vec::new();

    for face in 0..texture.face_count() {
        for mip in 0..texture.mip_count - first {
            let pages = texture.pages(face, first + mip)?;
            placed.extend(pages.into_iter().map(|page| Placed { face, mip, page }));
        }
    }

    Ok(placed)
}

fn read(
    from: &Snapshot,
    texture: &built::Texture,
    pages: &[Placed],
    decompressor: Option<&Decompressor>,
) -> Result<Vec<Texels>> {
    let of_blob = |pages: &[Placed]| {
        let digest = texture.blobs[pages[0].page.blob];
        let blob = Arc::new(from.blob(digest)?);

        let texels =
            |Placed { page, .. }: &Placed| match (blob.get(page.bytes.clone()), decompressor) {
                (None, _) => Err(Error::Unsuitable(format!("page {digest} is too short"))),
                (Some(_), None) => Ok((blob.clone(), page.bytes.clone())),
                (Some(blocks), Some(decompressor)) => {
                    let plain = decompressor.image(blocks, (page.width, page.height));
                    let all = 0..plain.len();
                    Ok((Arc::new(plain), all))
                }
            };
        pages.iter().map(texels).collect()
    };

    let blobs = pages.par_chunk_by(|a, b| a.page.blob == b.page.blob);
    let texels: Vec<Vec<Texels>> = blobs.map(of_blob).collect::<Result<_>>()?;
    Ok(texels.concat())
}

fn region<'a>((placed, (bytes, part)): (&Placed, &'a Texels)) -> Region<'a> {
    let Placed { face, mip, page } = placed;
    let (origin, size) = ([page.x, page.y], [page.width, page.height]);

    Region::new(*mip, *face, origin, size, &bytes[part.clone()])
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
        (PixelFormat::R16, _) => Format::R16Unorm,
        (PixelFormat::Rgba16, _) => Format::Rgba16Unorm,
        (PixelFormat::R32Float, _) => Format::R32Float,
        (PixelFormat::Rgba32Float, _) => Format::Rgba32Float,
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
