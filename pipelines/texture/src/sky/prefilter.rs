//! The first half of Karis's split sum ("Real Shading in Unreal Engine 4", 2013): the sky
//! convolved with a GGX lobe, seen along the normal.
//!
//! Sampling the lobe would break a sun into spots. So the whole sky is summed, in patches that grow
//! with their distance from the normal, as in Barnes and Hut's method for gravity.

use glam::{Vec3, Vec4};

use super::cube::{self, Cube};
use crate::pixels::Image;
use crate::settings::Effort;

/// The narrowest lobe spans many texels of a face this wide.
const FINEST_SIDE: u32 = 256;

/// For each face, `mip_count` mips whose perceptual roughness rises evenly from 0 to 1.
pub(super) fn specular(cube: &Cube, mip_count: u32, effort: Effort) -> Vec<Vec<Image<f32>>> {
    let mut faces: Vec<_> = (0..6).map(|face| vec![cube.face(face).clone()]).collect();
    let tree = Tree::new(cube);

    for mip in 1..mip_count {
        let side = cube.side() >> mip;
        let lobe = Lobe {
            alpha: (mip as f32 / (mip_count - 1) as f32).powi(2),
            coarseness: match effort {
                Effort::Fast => 0.8,
                Effort::Normal => 0.4,
                Effort::Best => 0.2,
            },
        };

        for (face, mips) in faces.iter_mut().enumerate() {
            mips.push(Image::from_fn(side, side, |x, y| {
                let normal = cube::ray(face, side, x as f32 + 0.5, y as f32 + 0.5);
                let sum = tree.sum(&lobe, normal, 0, 0..6);

                (sum / sum.w).into()
            }));
        }
    }

    faces
}

struct Lobe {
    alpha: f32,
    /// The widest patch that is summed whole, as a share of its distance from the normal.
    coarseness: f32,
}

impl Lobe {
    /// GGX's distribution of normals times the cosine of the ray, up to a constant.
    fn weight(&self, cosine: f32) -> f32 {
        let half_squared = 0.5 + 0.5 * cosine;

        cosine.max(0.0) / (half_squared * (self.alpha * self.alpha - 1.0) + 1.0).powi(2)
    }

    /// Whether the weight varies little across a patch of this width, in radians.
    fn is_even_over(&self, width: f32, cosine: f32) -> bool {
        let core = (2.0 * self.alpha).min(0.25);
        let distance_squared = 2.0 - 2.0 * cosine + core * core;

        width * width <= self.coarseness * self.coarseness * distance_squared
    }
}

/// A square of one face.
#[derive(Clone, Copy)]
struct Patch {
    middle: Vec3,
    solid_angle: f32,
    /// Where its light is concentrated. This keeps a sun in place in a patch of any size.
    focus: Vec3,
    /// Radiance times solid angle.
    light: Vec3,
}

impl Patch {
    fn merge(quarters: &[Self; 4]) -> Self {
        let sum = |term: fn(&Self) -> Vec3| quarters.iter().map(term).sum::<Vec3>();
        let middle = sum(|patch| patch.middle * patch.solid_angle).normalize();

        Self {
            middle,
            solid_angle: quarters.iter().map(|patch| patch.solid_angle).sum(),
            focus: sum(|patch| patch.focus * patch.light.element_sum()).normalize_or(middle),
            light: sum(|patch| patch.light),
        }
    }
}

/// Levels of patches, from whole faces down. The quarters of patch `i` are `4 * i` and the next three.
struct Tree(Vec<Vec<Patch>>);

impl Tree {
    fn new(cube: &Cube) -> Self {
        let texels = cube.texels(FINEST_SIDE);
        let side = (texels.len() / 6).isqrt();

        // Z-order: the even bits of an index are the column, and the odd ones the row.
        let even_bits = |index: usize| {
            (0..side.ilog2())
                .map(|bit| (index >> (2 * bit) & 1) << bit)
                .sum::<usize>()
        };
        let leaf = |index: usize| {
            let face_start = index - index % (side * side);
            let (ray, solid_angle, radiance) =
                texels[face_start + even_bits(index >> 1) * side + even_bits(index)];

            Patch {
                middle: ray,
                solid_angle,
                focus: ray,
                light: radiance * solid_angle,
            }
        };

        let mut levels = vec![Vec::from_iter((0..texels.len()).map(leaf))];
        while levels[0].len() > 6 {
            let coarser = levels[0].as_chunks().0.iter().map(Patch::merge).collect();
            levels.insert(0, coarser);
        }

        Self(levels)
    }

    /// The weighted light of some patches of one level, with the sum of their weights in W.
    fn sum(
        &self,
        lobe: &Lobe,
        normal: Vec3,
        level: usize,
        patches: std::ops::Range<usize>,
    ) -> Vec4 {
        let width = 2.0 / (1 << level) as f32;
        let is_finest = level + 1 == self.0.len();
        let mut sum = Vec4::ZERO;

        for index in patches {
            let patch = &self.0[level][index];
            let cosine = normal.dot(patch.middle);

            sum += if is_finest || lobe.is_even_over(width, cosine) {
                let light = patch.light * lobe.weight(normal.dot(patch.focus));
                light.extend(patch.solid_angle * lobe.weight(cosine))
            } else {
                self.sum(lobe, normal, level + 1, 4 * index..4 * index + 4)
            };
        }

        sum
    }
}
