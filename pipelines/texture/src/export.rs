//! From a built texture to a file that other tools open.

use std::io::Cursor;

use alcedo_cas::{Cas, Digest};
use alcedo_formats::texture::{PixelFormat, Shape, Texture};
use glam::{Vec3, Vec4};
use image::{DynamicImage, ImageBuffer, ImageFormat};

use crate::container::{Container, Layout, dds, ktx, vk_format};
use crate::pixels::Pixels;
use crate::{Error, normals};

/// The texture at `digest` as a file with this extension: `ktx2`, `dds` or `png`.
///
/// KTX2 and DDS hold the built blocks of every mip from `mip` on. A PNG holds that one mip,
/// decoded, with its faces, layers or slices one below the other.
pub fn export(cas: &Cas, digest: Digest, extension: &str, mip: u32) -> Result<Vec<u8>, Error> {
    let texture: Texture = cas.get_node(digest)?;
    texture.validate()?;

    if mip >= texture.mip_count {
        let last = texture.mip_count - 1;
        return Err(Error::Invalid(format!(
            "there is no mip {mip}: the texture has mips 0 to {last}"
        )));
    }

    let format = vk_format(texture.format, texture.srgb)?;
    match extension.to_ascii_lowercase().as_str() {
        "ktx2" => ktx::write(&load(cas, &texture, mip)?, format),
        "dds" => dds::write(&load(cas, &texture, mip)?, format),
        "png" => png(cas, &texture, mip),
        _ => Err(Error::Invalid(format!(
            "a texture is exported as .ktx2, .dds or .png, not .{extension}"
        ))),
    }
}

/// One mip of one face as rows of RGBA texels, as an exported PNG has them. A texture of floats is
/// multiplied by `gain` first.
pub fn texels(
    cas: &Cas,
    texture: &Texture,
    face: u32,
    mip: u32,
    gain: f32,
) -> Result<Vec<[u8; 4]>, Error> {
    let pixels = viewable(cas, texture, face, mip, gain)?;

    Ok(pixels.into_bytes(true).texels)
}

fn layout(texture: &Texture) -> Result<Layout, Error> {
    let layout = Layout::of(vk_format(texture.format, false)?);

    layout.ok_or_else(|| Error::Invalid(format!("cannot decode {:?}", texture.format)))
}

/// The mips from `first` on.
fn load(cas: &Cas, texture: &Texture, first: u32) -> Result<Container, Error> {
    let (width, height) = texture.mip_size(first);
    let shape = match texture.shape {
        Shape::Volume(_) => Shape::Volume(texture.shape.faces_in(first)),
        shape => shape,
    };
    let mut container = Container::new(layout(texture)?, width, height, shape)?;

    for mip in first..texture.mip_count {
        for (face, images) in (0..texture.shape.faces_in(mip)).zip(&mut container.faces) {
            images.push(texture.read_mip(face, mip, |page| cas.get(page))?);
        }
    }

    Ok(container)
}

fn png(cas: &Cas, texture: &Texture, mip: u32) -> Result<Vec<u8>, Error> {
    let (mut bytes, mut words) = (Vec::new(), Vec::new());
    let faces = texture.shape.faces_in(mip);

    for face in 0..faces {
        match viewable(cas, texture, face, mip, 1.0)? {
            Pixels::Words(image) => words.extend(image.texels.into_flattened()),
            pixels => bytes.extend(pixels.into_bytes(true).texels.into_flattened()),
        }
    }

    let (width, height) = texture.mip_size(mip);
    let picture = match words.is_empty() {
        true => ImageBuffer::from_raw(width, height * faces, bytes).map(DynamicImage::ImageRgba8),
        false => ImageBuffer::from_raw(width, height * faces, words).map(DynamicImage::ImageRgba16),
    };
    let picture = picture.ok_or_else(|| Error::invalid("the mip has the wrong size"))?;

    let mut file = Cursor::new(Vec::new());
    let written = picture.write_to(&mut file, ImageFormat::Png);
    written.map(|()| file.into_inner()).map_err(Error::invalid)
}

/// One channel is grey, and a normal has its Z.
fn viewable(cas: &Cas, texture: &Texture, face: u32, mip: u32, gain: f32) -> Result<Pixels, Error> {
    let blocks = texture.read_mip(face, mip, |page| cas.get(page))?;
    let (width, height) = texture.mip_size(mip);
    let mut pixels = layout(texture)?.decode(&blocks, width, height)?;

    if pixels.is_float() && gain != 1.0 {
        pixels.update(|texel| texel * Vec4::new(gain, gain, gain, 1.0));
    }
    match texture.format {
        PixelFormat::Bc4 | PixelFormat::R32Float => {
            pixels.update(|it| Vec3::splat(it.x).extend(1.0))
        }
        PixelFormat::Bc5 => pixels.update(normals::with_z),
        _ => false,
    };

    // A scalar is no light, so it is not sRGB-encoded.
    Ok(match texture.format {
        PixelFormat::R32Float => Pixels::Words(pixels.into_words(false)),
        _ => pixels,
    })
}
