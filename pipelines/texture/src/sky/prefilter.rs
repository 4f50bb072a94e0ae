//! The first half of Karis's split sum ("Real Shading in Unreal Engine 4", 2013): the sky
//! convolved with a GGX lobe, seen along the normal.

use std::f32::consts::{PI, TAU};

use glam::{Vec3, Vec4};

use super::cube::{self, Cube};
use crate::pixels::Image;
use crate::settings::Effort;

/// From this GGX alpha on, a lobe spans many texels of a cube of [`COARSE_SIDE`]. Summing all of
/// them is exact, where sampling would break a sun into spots.
const WIDE_ALPHA: f32 = 0.15;
const COARSE_SIDE: u32 = 32;

/// For each face, `mip_count` mips whose perceptual roughness rises evenly from 0 to 1.
pub(super) fn specular(cube: &Cube, mip_count: u32, effort: Effort) -> Vec<Vec<Image<f32>>> {
    let mut faces: Vec<_> = (0..6).map(|face| vec![cube.face(face).clone()]).collect();
    let coarse = cube.texels(COARSE_SIDE);

    for mip in 1..mip_count {
        let side = cube.side() >> mip;
        let alpha = (mip as f32 / (mip_count - 1) as f32).powi(2);

        let count = match effort {
            Effort::Fast => 4,
            Effort::Normal => 16,
            Effort::Best => 64,
        };
        let samples = lobe(alpha, count << mip, cube.side());
        let sums_all = alpha >= WIDE_ALPHA && side <= 2 * COARSE_SIDE && effort != Effort::Fast;

        for (face, mips) in faces.iter_mut().enumerate() {
            mips.push(Image::from_fn(side, side, |x, y| {
                let normal = cube::ray(face, side, x as f32 + 0.5, y as f32 + 0.5);
                let sum = match sums_all {
                    true => sum_texels(&coarse, normal, alpha),
                    false => sum_samples(cube, &samples, normal),
                };

                (sum / sum.w).into()
            }));
        }
    }

    faces
}

/// GGX's distribution of normals, given the squared cosine of the half vector.
fn ggx(cosine_squared: f32, alpha: f32) -> f32 {
    let square = alpha * alpha;

    square / (PI * (cosine_squared * (square - 1.0) + 1.0).powi(2))
}

/// Weighted radiance, with the sum of the weights in W.
fn sum_texels(texels: &[(Vec3, f32, Vec3)], normal: Vec3, alpha: f32) -> Vec4 {
    let weighted = |&(ray, solid_angle, radiance): &(Vec3, f32, Vec3)| {
        let cosine = normal.dot(ray).max(0.0);

        radiance.extend(1.0) * (ggx(0.5 + 0.5 * cosine, alpha) * cosine * solid_angle)
    };

    texels.iter().map(weighted).sum()
}

/// As [`sum_texels`], by importance sampling.
fn sum_samples(cube: &Cube, samples: &[(Vec3, f32)], normal: Vec3) -> Vec4 {
    let (tangent, bitangent) = normal.any_orthonormal_pair();
    let weighted = |&(ray, lod): &(Vec3, f32)| {
        cube.sample(tangent * ray.x + bitangent * ray.y + normal * ray.z, lod) * ray.z
    };

    samples.iter().map(weighted).sum()
}

/// Directions about +Z, each with the mip whose texels are as large as its share of the lobe
/// (Colbert and Křivánek, GPU Gems 3, chapter 20).
fn lobe(alpha: f32, count: u32, side: u32) -> Vec<(Vec3, f32)> {
    let texel_angle = 4.0 * PI / (6 * side * side) as f32;

    let sample = |index: u32| {
        let radial = (index as f32 + 0.5) / count as f32;
        let turn = TAU * index.reverse_bits() as f32 / u32::MAX as f32;

        let half_squared = (1.0 - radial) / (1.0 + (alpha * alpha - 1.0) * radial);
        let cosine = 2.0 * half_squared - 1.0;
        let sine = (1.0 - cosine * cosine).max(0.0).sqrt();

        let sample_angle = 4.0 / (count as f32 * ggx(half_squared, alpha));
        let lod = (0.5 * (sample_angle / texel_angle).log2() + 0.5).max(0.0);

        (Vec3::new(sine * turn.cos(), sine * turn.sin(), cosine), lod)
    };

    (0..count)
        .map(sample)
        .filter(|(ray, _)| ray.z > 0.0)
        .collect()
}
