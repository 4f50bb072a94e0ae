//! From the colour space that a file names to sRGB, or to linear light in sRGB's primaries.

use std::sync::Arc;

use glam::{DMat3, DVec3, Mat3, Vec4};
use moxcms::{
    CicpProfile, CmsError, ColorProfile, DataColorSpace, Layout, MatrixCoefficients,
    TransformExecutor, TransformOptions,
};
use rayon::prelude::*;

use crate::decode::Decoded;
use crate::pixels::{Image, Pixels, Sample};
use crate::{Error, srgb};

/// The CIE x and y of red, green, blue and white.
pub(crate) type Chromaticities = [[f32; 2]; 4];

const D65: [f32; 2] = [0.3127, 0.3290];
const ACES_WHITE: [f32; 2] = [0.32168, 0.33767];

const BT709: Chromaticities = [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], D65];
pub(crate) const BT601_EBU: Chromaticities = [[0.64, 0.33], [0.29, 0.6], [0.15, 0.06], D65];
pub(crate) const BT601_SMPTE: Chromaticities = [[0.63, 0.34], [0.31, 0.595], [0.155, 0.07], D65];
pub(crate) const BT2020: Chromaticities = [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65];
pub(crate) const DISPLAY_P3: Chromaticities = [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65];
pub(crate) const ADOBE_RGB: Chromaticities = [[0.64, 0.33], [0.21, 0.71], [0.15, 0.06], D65];
pub(crate) const ACES: Chromaticities =
    [[0.7347, 0.2653], [0.0, 1.0], [0.0001, -0.077], ACES_WHITE];
pub(crate) const ACES_CG: Chromaticities =
    [[0.713, 0.293], [0.165, 0.83], [0.128, 0.044], ACES_WHITE];
pub(crate) const XYZ: Chromaticities = [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0], [1.0 / 3.0; 2]];

/// Texels are converted this many at a time.
const RUN: usize = 4096;

type Transform<T> = Arc<dyn TransformExecutor<T> + Send + Sync>;

pub(crate) enum Profile {
    Icc(Box<ColorProfile>),
    /// From linear light in other primaries.
    Matrix(Mat3),
    /// An ICC profile that cannot be read, and why.
    Damaged(String),
    /// A space that is known and not converted, by its name.
    Unsupported(String),
}

impl Profile {
    pub(crate) fn of_icc(bytes: &[u8]) -> Self {
        match ColorProfile::new_from_slice(bytes) {
            Ok(profile) => Self::Icc(Box::new(profile)),
            Err(cause) => Self::Damaged(cause.to_string()),
        }
    }

    /// From two code points of ITU-T H.273.
    pub(crate) fn of_cicp(primaries: u8, curve: u8) -> Self {
        match (primaries.try_into(), curve.try_into()) {
            _ if curve == 16 => Self::Unsupported("the curve PQ".to_owned()),
            _ if curve == 18 => Self::Unsupported("the curve HLG".to_owned()),
            (Ok(color_primaries), Ok(transfer_characteristics)) => {
                Self::Icc(Box::new(ColorProfile::new_from_cicp(CicpProfile {
                    color_primaries,
                    transfer_characteristics,
                    matrix_coefficients: MatrixCoefficients::Identity,
                    full_range: true,
                })))
            }
            _ => Self::Unsupported(format!("the code points {primaries} and {curve}")),
        }
    }

    /// There is none for sRGB's own, or for numbers that span no space.
    pub(crate) fn of_primaries(chromaticities: Chromaticities) -> Option<Self> {
        // The cone responses of the Bradford transform, which carries one white to another.
        let cones = DMat3::from_cols_array(&[
            0.8951, -0.7502, 0.0389, 0.2664, 1.7135, -0.0685, -0.1614, 0.0367, 1.0296,
        ]);
        let (source, target) = (to_xyz(chromaticities)?, to_xyz(BT709)?);

        // X, Y and Z themselves are relative to no white.
        let gains = match chromaticities[..3] == XYZ[..3] {
            true => DVec3::ONE,
            false => cones * target * DVec3::ONE / (cones * source * DVec3::ONE),
        };
        let adaptation = cones.inverse() * DMat3::from_diagonal(gains) * cones;

        Self::of_matrix((target.inverse() * adaptation * source).as_mat3())
    }

    fn of_matrix(matrix: Mat3) -> Option<Self> {
        (matrix.is_finite() && !matrix.abs_diff_eq(Mat3::IDENTITY, 2e-3))
            .then_some(Self::Matrix(matrix))
    }
}

fn to_xyz(chromaticities: Chromaticities) -> Option<DMat3> {
    let [red, green, blue, white] = chromaticities
        .map(|[x, y]| DVec3::new(x.into(), y.into(), 1.0 - f64::from(x) - f64::from(y)));
    let primaries = DMat3::from_cols(red, green, blue);

    let is_space = primaries.determinant().abs() > 1e-6 && white.y > 1e-3;
    is_space.then(|| primaries * DMat3::from_diagonal(primaries.inverse() * white / white.y))
}

/// Converts a colour image. What lies outside sRGB is clipped, unless it is of floats.
pub(crate) fn convert(decoded: &mut Decoded) -> Result<(), Error> {
    let is_float = decoded.first().is_float();
    let is_linear = decoded.tags.srgb == Some(false);

    let profile = match decoded.tags.profile.take() {
        // Floats are linear, whatever curve their profile has.
        Some(Profile::Icc(icc)) if is_float => primaries_of(&icc),
        Some(Profile::Icc(icc)) => {
            let outcome = convert_codes(decoded, &icc);
            outcome
                .err()
                .map(|cause| Profile::Damaged(cause.to_string()))
        }
        other => other,
    };

    let matrix = match profile {
        Some(Profile::Matrix(matrix)) => matrix,
        Some(Profile::Unsupported(name)) => {
            return Err(Error::Invalid(format!(
                "colour with {name} is not supported; `texture.metadata = false` takes it as sRGB"
            )));
        }
        Some(Profile::Damaged(cause)) => {
            let warning =
                format!("its colour profile is unusable ({cause}), so it is taken as sRGB");
            decoded.tags.warnings.push(warning);
            return Ok(());
        }
        _ if is_linear && !is_float => Mat3::IDENTITY,
        _ => return Ok(()),
    };

    let turn = |light: Vec4| (matrix * light.truncate()).extend(light.w);
    match (is_float, is_linear) {
        (true, _) => decoded.update(turn),
        (false, true) => decoded.update(|texel| srgb::encode(turn(texel))),
        (false, false) => decoded.update(|texel| srgb::encode(turn(srgb::decode(texel)))),
    }
    Ok(())
}

fn primaries_of(icc: &ColorProfile) -> Option<Profile> {
    let rows = icc
        .is_matrix_shaper()
        .then(|| icc.transform_matrix(&ColorProfile::new_srgb()).v)?;

    Profile::of_matrix(DMat3::from_cols_array_2d(&rows).transpose().as_mat3())
}

fn options() -> TransformOptions {
    TransformOptions {
        prefer_fixed_point: false,
        ..TransformOptions::default()
    }
}

fn convert_codes(decoded: &mut Decoded, icc: &ColorProfile) -> Result<(), CmsError> {
    let layout = match icc.color_space {
        DataColorSpace::Rgb => Layout::Rgb,
        DataColorSpace::Gray if decoded.tags.channels == 1 => Layout::Gray,
        _ => return Err(CmsError::InvalidProfile),
    };

    let srgb = ColorProfile::new_srgb();
    let narrow = icc.create_transform_8bit(layout, &srgb, Layout::Rgb, options())?;
    if changes_nothing(&narrow, layout)? {
        return Ok(());
    }

    decoded
        .faces
        .iter_mut()
        .flatten()
        .try_for_each(|pixels| match pixels {
            Pixels::Bytes(image) => transform(image, layout, &narrow),
            Pixels::Words(image) => {
                let wide = icc.create_transform_16bit(layout, &srgb, Layout::Rgb, options())?;
                transform(image, layout, &wide)
            }
            _ => Ok(()),
        })
}

/// Most embedded profiles are sRGB by another name, and their images keep their exact codes.
fn changes_nothing(narrow: &Transform<u8>, layout: Layout) -> Result<bool, CmsError> {
    const LEVELS: [u8; 6] = [0, 12, 64, 128, 200, 255];

    let probe = Image::from_fn(216, 1, |x, _| {
        let levels = [x / 36, x / 6 % 6, x % 6].map(|at| LEVELS[at as usize]);
        [0, 1, 2, 0].map(|channel| levels[channel % layout.channels()])
    });
    let mut converted = probe.clone();
    transform(&mut converted, layout, narrow)?;

    // Near black a small error in the primaries is many codes, so light is compared too.
    let is_same = |(&old, &new): (&[u8; 4], &[u8; 4])| {
        let gaps = (srgb::decode(u8::load(old)) - srgb::decode(u8::load(new))).abs();
        let allowed = if old[0] == old[1] && old[0] == old[2] {
            0.0
        } else {
            0.002
        };

        (0..3).all(|c| old[c].abs_diff(new[c]) <= 1 || gaps[c] < allowed)
    };
    Ok(probe.texels.iter().zip(&converted.texels).all(is_same))
}

/// Converts the first channels of each texel, as many as `layout` has, to RGB.
fn transform<T: Sample + Default>(
    image: &mut Image<T>,
    layout: Layout,
    transform: &Transform<T>,
) -> Result<(), CmsError> {
    image.texels.par_chunks_mut(RUN).try_for_each(|run| {
        let source = run.iter().flat_map(|texel| &texel[..layout.channels()]);
        let mut colors = vec![[T::default(); 3]; run.len()];
        transform.transform(&Vec::from_iter(source.copied()), colors.as_flattened_mut())?;

        for (texel, color) in run.iter_mut().zip(colors) {
            texel[..3].copy_from_slice(&color);
        }
        Ok(())
    })
}

/// Whether it is a profile of cyan, magenta, yellow and black.
pub(crate) fn is_for_inks(profile: &Profile) -> bool {
    matches!(profile, Profile::Icc(icc) if icc.color_space == DataColorSpace::Cmyk)
}

/// Converts amounts of the four inks to opaque sRGB, by their profile if there is one.
pub(crate) fn convert_inks(image: &mut Image<u8>, profile: Option<Profile>) -> Result<(), Error> {
    let Some(Profile::Icc(icc)) = profile else {
        image.texels.par_iter_mut().for_each(|texel| {
            let paper = 1.0 - u8::load(*texel);
            *texel = u8::store((paper * paper.w).with_w(1.0));
        });
        return Ok(());
    };

    let unusable = |cause| Error::Invalid(format!("its CMYK profile is unusable: {cause}"));
    let inks = icc.create_transform_8bit(
        Layout::Rgba,
        &ColorProfile::new_srgb(),
        Layout::Rgb,
        options(),
    );

    transform(image, Layout::Rgba, &inks.map_err(unusable)?).map_err(unusable)?;
    image.texels.iter_mut().for_each(|texel| texel[3] = 255);
    Ok(())
}
