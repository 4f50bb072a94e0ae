use glam::{Mat4, Vec3};
use serde::{Deserialize, Serialize};

use crate::scene::Matrix;

/// A box, and a sphere about the box's centre. Each holds every vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bounds {
    /// The box's lowest corner.
    pub min: [f32; 3],
    /// The box's highest corner.
    pub max: [f32; 3],
    /// The sphere's radius.
    pub radius: f32,
}

impl Bounds {
    /// The bounds of some points; all zero for none.
    pub fn of(points: &[[f32; 3]]) -> Self {
        let Some(&first) = points.first() else {
            return Self::default();
        };

        let (mut min, mut max) = (Vec3::from(first), Vec3::from(first));
        for &point in points {
            min = min.min(point.into());
            max = max.max(point.into());
        }

        let center = min.midpoint(max);
        let distances = points.iter().map(|&p| center.distance_squared(p.into()));

        Self {
            min: min.into(),
            max: max.into(),
            radius: distances.fold(0.0, f32::max).sqrt(),
        }
    }

    /// The centre of the box and of the sphere.
    pub fn center(self) -> [f32; 3] {
        Vec3::from(self.min).midpoint(self.max.into()).into()
    }

    /// Bounds that hold both.
    pub fn union(self, other: Self) -> Self {
        let min = Vec3::from(self.min).min(other.min.into());
        let max = Vec3::from(self.max).max(other.max.into());

        let center = min.midpoint(max);
        let reach = |part: Self| center.distance(part.center().into()) + part.radius;

        Self {
            min: min.into(),
            max: max.into(),
            radius: reach(self).max(reach(other)).min(center.distance(max)),
        }
    }

    /// The bounds of the box's corners after an affine transform.
    pub fn transformed(self, matrix: &Matrix) -> Self {
        let matrix = Mat4::from_cols_array_2d(matrix);
        let ends = [self.min, self.max];

        let corners: [[f32; 3]; 8] = std::array::from_fn(|i| {
            let corner = Vec3::new(ends[i & 1][0], ends[(i >> 1) & 1][1], ends[i >> 2][2]);
            matrix.transform_point3(corner).into()
        });

        Self::of(&corners)
    }
}
