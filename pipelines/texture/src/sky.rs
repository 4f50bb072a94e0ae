//! Skies: a cube map prefiltered for specular light, and harmonics for diffuse light.

mod cube;
mod prefilter;

use std::f32::consts::{PI, TAU};

use alcedo_formats::texture::Irradiance;
use glam::{DVec3, Vec3, Vec4};
use half::f16;

use crate::Error;
use crate::pixels::{Image, Sample, to_halves};
use crate::settings::Effort;
use cube::Cube;

/// The side of a face unless `max_size` says otherwise: that of a panorama 4096 wide.
const DEFAULT_MAX_SIDE: u32 = 1024;

/// The side of the roughest mip. Less would show its texels.
const MIN_SIDE: u32 = 8;

pub(crate) struct Sky {
    /// For each face, its mips from mirror-like to fully rough.
    pub(crate) faces: Vec<Vec<Image<f16>>>,
    pub(crate) irradiance: Irradiance,
}

/// Builds a sky from one equirectangular panorama, or from six faces.
pub(crate) fn build<T: Sample>(
    images: Vec<Image<T>>,
    max_side: Option<u32>,
    effort: Effort,
) -> Result<Sky, Error> {
    let (width, height) = (images[0].width, images[0].height);
    let side = |natural: u32| {
        let most = 1 << max_side.unwrap_or(DEFAULT_MAX_SIDE).ilog2();
        natural.next_power_of_two().max(4 * MIN_SIDE).min(most)
    };

    let cube = match images.as_slice() {
        [_] if width.abs_diff(2 * height) > 2 => {
            return Err(Error::Invalid(format!(
                "a sky must be a panorama twice as wide as it is high, not {width}×{height}"
            )));
        }
        [panorama] => {
            let side = side(width / 4);
            Cube::from_fn(side, width.div_ceil(2 * side), |ray| sample(panorama, ray))
        }
        _ => {
            let faces = images.iter().map(|face| face.map(radiance));
            let (source, side) = (Cube::new(faces.collect()), side(width));

            // A file's faces are laid out for a left-handed space, and ours is right-handed.
            let sample = |ray: Vec3| source.sample(ray.with_z(-ray.z));
            Cube::from_fn(side, width.div_ceil(side), sample)
        }
    };

    let mip_count = (cube.side() / MIN_SIDE).max(1).ilog2() + 1;

    let halve = |mips: Vec<Image<f32>>| {
        let mips = mips.into_iter();
        mips.map(|mip| mip.map(|texel| to_halves(texel.into())))
            .collect()
    };
    let faces = prefilter::specular(&cube, mip_count, effort);

    Ok(Sky {
        irradiance: irradiance(&cube),
        faces: faces.into_iter().map(halve).collect(),
    })
}

/// Light is never negative, and a sky is opaque.
#[inline]
fn radiance<T: Sample>(texel: [T; 4]) -> [f32; 4] {
    // Far above the sun in any unit, and low enough that no sum overflows.
    const MOST: Vec4 = Vec4::splat(1e20);

    T::load(texel).clamp(Vec4::ZERO, MOST).with_w(1.0).into()
}

/// The panorama's middle looks along -Z, and its top is +Y.
fn sample<T: Sample>(panorama: &Image<T>, ray: Vec3) -> Vec4 {
    let (width, height) = (panorama.width as f32, panorama.height as f32);

    let x = (0.5 + ray.x.atan2(-ray.z) / TAU) * width - 0.5 + width;
    let y = (ray.y.clamp(-1.0, 1.0).acos() / PI * height - 0.5).max(0.0);

    bilinear(x, y, |x, y| {
        radiance(panorama.at(x % panorama.width, y.min(panorama.height - 1)))
    })
}

/// Interpolates at a place that is not negative, counted in texels from the first one's centre.
#[inline]
fn bilinear(x: f32, y: f32, texel: impl Fn(u32, u32) -> [f32; 4]) -> Vec4 {
    let (left, top) = (x as u32, y as u32);
    let row = |y| Vec4::from(texel(left, y)).lerp(texel(left + 1, y).into(), x - left as f32);

    row(top).lerp(row(top + 1), y - top as f32)
}

/// After Ramamoorthi and Hanrahan, "An Efficient Representation for Irradiance Environment Maps".
fn irradiance(cube: &Cube) -> Irradiance {
    // The cosine lobe in each band, over π.
    const LOBE: [f64; 3] = [1.0, 2.0 / 3.0, 0.25];

    let mut sums = [DVec3::ZERO; 9];
    let mut sphere = 0.0;

    for (ray, solid_angle, radiance) in cube.texels(128) {
        sphere += f64::from(solid_angle);

        for (sum, basis) in sums.iter_mut().zip(Irradiance::basis(ray.into())) {
            *sum += (radiance * (basis * solid_angle)).as_dvec3();
        }
    }

    let scale = 4.0 * std::f64::consts::PI / sphere;
    Irradiance(std::array::from_fn(|index| {
        (sums[index] * scale * LOBE[index.isqrt()]).as_vec3().into()
    }))
}
