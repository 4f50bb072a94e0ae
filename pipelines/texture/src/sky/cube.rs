//! A cube map that can be sampled by direction.

use glam::{Vec3, Vec4};

use super::bilinear;
use crate::mips::{self, Linear};
use crate::pixels::Image;

/// For each face, the directions of its middle, its right and its bottom, as Vulkan has them.
const AXES: [[Vec3; 3]; 6] = [
    [Vec3::X, Vec3::NEG_Z, Vec3::NEG_Y],
    [Vec3::NEG_X, Vec3::Z, Vec3::NEG_Y],
    [Vec3::Y, Vec3::X, Vec3::Z],
    [Vec3::NEG_Y, Vec3::X, Vec3::NEG_Z],
    [Vec3::Z, Vec3::X, Vec3::NEG_Y],
    [Vec3::NEG_Z, Vec3::NEG_X, Vec3::NEG_Y],
];

/// Six faces, each with a whole chain of box-filtered mips.
pub(super) struct Cube {
    faces: Vec<Vec<Image<f32>>>,
}

/// The unit direction through a place on a face, counted in texels from its top left corner.
pub(super) fn ray(face: usize, side: u32, x: f32, y: f32) -> Vec3 {
    let [middle, right, down] = AXES[face];
    let offset = |texels: f32| 2.0 * texels / side as f32 - 1.0;

    (middle + right * offset(x) + down * offset(y)).normalize()
}

impl Cube {
    pub(super) fn new(faces: Vec<Image<f32>>) -> Self {
        let count = faces[0].width.ilog2() + 1;
        let chain = |face| mips::chain(face, count, &Linear);

        Self {
            faces: faces.into_iter().map(chain).collect(),
        }
    }

    /// Averages `radiance` over a grid of `taps` by `taps` directions in each texel.
    pub(super) fn from_fn(side: u32, taps: u32, radiance: impl Fn(Vec3) -> Vec4 + Sync) -> Self {
        let texel = |face, x: u32, y: u32| {
            let place = |texel: u32, tap: u32| texel as f32 + (tap as f32 + 0.5) / taps as f32;
            let tap = |i| radiance(ray(face, side, place(x, i % taps), place(y, i / taps)));

            (0..taps * taps).map(tap).sum::<Vec4>() / (taps * taps) as f32
        };
        let face = |face| Image::from_fn(side, side, |x, y| texel(face, x, y).into());

        Self::new((0..6).map(face).collect())
    }

    pub(super) fn side(&self) -> u32 {
        self.faces[0][0].width
    }

    pub(super) fn face(&self, face: usize) -> &Image<f32> {
        &self.faces[face][0]
    }

    /// The direction, solid angle and radiance of each texel of the mip that is at most `side` wide.
    pub(super) fn texels(&self, side: u32) -> Vec<(Vec3, f32, Vec3)> {
        let mip = (self.side() / side).max(1).ilog2() as usize;
        let mut texels = Vec::new();

        for (face, mips) in self.faces.iter().enumerate() {
            let side = mips[mip].width;

            for (index, texel) in (0..).zip(&mips[mip].texels) {
                let (x, y) = ((index % side) as f32, (index / side) as f32);
                let ray = ray(face, side, x + 0.5, y + 0.5);
                let solid_angle = 4.0 * ray.abs().max_element().powi(3) / (side * side) as f32;

                texels.push((ray, solid_angle, Vec3::from_slice(texel)));
            }
        }

        texels
    }

    /// A bilinear sample of the finest mip.
    pub(super) fn sample(&self, ray: Vec3) -> Vec4 {
        let axis = ray.abs().max_position();
        let face = 2 * axis + usize::from(ray[axis] < 0.0);

        let [_, right, down] = AXES[face];
        let (image, last) = (self.face(face), self.side() - 1);
        let place = |along: Vec3| {
            let unit = 0.5 + 0.5 * ray.dot(along) / ray[axis].abs();
            (unit * self.side() as f32 - 0.5).max(0.0)
        };

        bilinear(place(right), place(down), |x, y| {
            image.at(x.min(last), y.min(last))
        })
    }
}
