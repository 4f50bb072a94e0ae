//! From a decoded file to the mips of a texture, ready to encode.

use alcedo_formats::texture::{PixelFormat, Shape, Texture};

use crate::decode::Decoded;
use crate::filter::{Filter, has_srgb_form};
use crate::naming::Hint;
use crate::pixels::{Pixels, overflows_half};
use crate::settings::{Range, Settings, Storage};
use crate::{Alpha, Error, Role, normals, sky};

/// Filters and colour conversions leave light a little below zero. Numbers go further.
const LEAST_LIGHT: f32 = -0.05;

/// A texture that lacks only its blobs.
pub(crate) struct Prepared {
    pub(crate) texture: Texture,
    /// For each face, its mips.
    pub(crate) faces: Vec<Vec<Mip>>,
}

pub(crate) enum Mip {
    Texels(Pixels),
    /// The source's own blocks, which a second encoding could only make worse.
    Encoded {
        blocks: Vec<u8>,
        width: u32,
    },
}

pub(crate) fn prepare(
    mut decoded: Decoded,
    role: Role,
    settings: &Settings,
) -> Result<Prepared, Error> {
    if role == Role::Sky {
        return prepare_sky(decoded, settings);
    }

    let wanted = wanted_format(&decoded, role, settings);
    let own = (decoded.blocks.take()).filter(|own| serves(own.0, role, wanted, settings.storage));
    let format = own.as_ref().map_or(wanted, |own| own.0);

    let (width, height) = decoded.first().size();
    let mut source = Texture::new(format, width, height);
    source.shape = decoded.shape;
    source.mip_count = source.full_mip_count();

    // A file's own mips are kept, but they know nothing of a material's opacity.
    if own.is_none() && matches!(settings.alpha, Alpha::Blend | Alpha::Cutout(_)) {
        decoded.faces.iter_mut().for_each(|mips| mips.truncate(1));
    }

    let filter = Filter {
        role,
        format,
        alpha: settings.alpha,
    };
    let faces = match source.shape {
        Shape::Volume(_) => filter.volume(decoded.faces, source.mip_count),
        _ => Vec::from_iter(
            decoded
                .faces
                .into_iter()
                .map(|it| filter.face(it, source.mip_count)),
        ),
    };

    let wrap = |mips: Vec<_>| Vec::from_iter(mips.into_iter().map(Mip::Texels));
    let mut faces = Vec::from_iter(faces.into_iter().map(wrap));
    for (mips, own) in faces.iter_mut().zip(own.into_iter().flat_map(|own| own.1)) {
        for (level, blocks) in (0..).zip(own) {
            let (width, _) = source.mip_size(level);
            mips[level as usize] = Mip::Encoded { blocks, width };
        }
    }

    source.srgb = role.is_srgb() && has_srgb_form(format);
    Ok(trim(source, faces, settings))
}

/// Drops the mips that the settings do not want.
fn trim(mut texture: Texture, mut faces: Vec<Vec<Mip>>, settings: &Settings) -> Prepared {
    let is_too_large = |&mip: &u32| {
        let (width, height) = texture.mip_size(mip);
        let longest = width.max(height).max(texture.shape.depth() >> mip);

        settings.max_size.is_some_and(|most| longest > most.get())
    };
    let first = (0..).take_while(is_too_large).count() as u32;

    (texture.width, texture.height) = texture.mip_size(first);
    texture.mip_count = if settings.mips {
        texture.mip_count - first
    } else {
        1
    };
    if let Shape::Volume(_) = texture.shape {
        texture.shape = Shape::Volume(texture.shape.faces_in(first));
    }

    faces.truncate(texture.face_count() as usize);
    for mips in &mut faces {
        mips.drain(..first as usize);
        mips.truncate(texture.mip_count as usize);
    }

    Prepared { texture, faces }
}

fn prepare_sky(decoded: Decoded, settings: &Settings) -> Result<Prepared, Error> {
    if !matches!(decoded.shape, Shape::Flat | Shape::Cube) {
        return Err(Error::invalid(
            "a sky must be a panorama or one cube map, not an array or a volume",
        ));
    }

    let (max_side, effort) = (settings.max_size.map(Into::into), settings.effort);
    let are_singles = matches!(decoded.first(), Pixels::Singles(_));
    let images = decoded
        .faces
        .into_iter()
        .map(|mut mips| mips.swap_remove(0));

    let sky = match are_singles {
        true => sky::build(
            images.map(|it| it.into_singles(true)).collect(),
            max_side,
            effort,
        )?,
        false => sky::build(
            images.map(|it| it.into_floats(true)).collect(),
            max_side,
            effort,
        )?,
    };

    // A rule that was meant for a folder of colour textures must not clip the sun.
    let format = match settings
        .storage
        .format(Role::Sky, Range::Light)
        .block_size()
    {
        1 => PixelFormat::Rgba16Float,
        _ => PixelFormat::Bc6h,
    };

    let side = sky.faces[0][0].width;
    let mut texture = Texture::new(format, side, side);
    texture.shape = Shape::Cube;
    texture.mip_count = sky.faces[0].len() as u32;
    texture.irradiance = Some(sky.irradiance);

    let wrap = |mips: Vec<_>| mips.into_iter().map(Pixels::Floats).map(Mip::Texels);
    let faces = sky
        .faces
        .into_iter()
        .map(|mips| wrap(mips).collect())
        .collect();

    Ok(Prepared { texture, faces })
}

fn wanted_format(decoded: &Decoded, role: Role, settings: &Settings) -> PixelFormat {
    // Many volumes are tables, and not every GPU samples compressed ones.
    let storage = match (decoded.shape, settings.storage) {
        (Shape::Volume(_), Storage::Bc | Storage::Astc) => Storage::Uncompressed,
        (_, storage) => storage,
    };

    // Only a stated role may drop a channel.
    let is_guess = settings.role.is_none();
    match role == Role::Normal && is_guess && normals::need_all_channels(decoded) {
        true => storage.format(Role::Data, Range::Unit),
        false => storage.format(role, range(decoded, role, settings)),
    }
}

fn range(decoded: &Decoded, role: Role, settings: &Settings) -> Range {
    let is_packed = settings.is_packed || settings.hint == Some(Hint::Arm);
    let keeps_levels = matches!(role, Role::Scalar | Role::Data) && !is_packed;

    let fits_halves = |face: &Pixels| face.all(|it| !overflows_half(it.abs().max_element()));
    let is_light = |face: &Pixels| face.is_light(LEAST_LIGHT);

    match decoded.first() {
        _ if role == Role::Normal => Range::Unit,
        Pixels::Words(_) if keeps_levels => Range::FineUnit,
        Pixels::Bytes(_) | Pixels::Words(_) => Range::Unit,
        Pixels::Singles(_) if keeps_levels || !decoded.every_face(fits_halves) => Range::Singles,
        _ if role == Role::Color && decoded.every_face(is_light) => Range::Light,
        _ => Range::Halves,
    }
}

/// Whether a file's blocks can be kept as they are.
fn serves(own: PixelFormat, role: Role, wanted: PixelFormat, storage: Storage) -> bool {
    use PixelFormat::{Bc1, Bc3, Bc5, Bc6h, Bc7};

    let suits = matches!((own, role), (Bc1 | Bc3 | Bc7, _) | (Bc5 | Bc6h, Role::Data));
    own == wanted || storage == Storage::Bc && suits
}
