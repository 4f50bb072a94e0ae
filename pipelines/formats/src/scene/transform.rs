use glam::{Mat4, Quat};
use serde::{Deserialize, Serialize};

/// A 4×4 matrix as four columns.
pub type Matrix = [[f32; 4]; 4];

/// Scale, then rotation, then translation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    /// In metres.
    pub translation: [f32; 3],
    /// A unit quaternion, XYZW.
    pub rotation: [f32; 4],
    /// Along each axis.
    pub scale: [f32; 3],
}

impl Default for Transform {
    fn default() -> Self {
        Self {
            translation: [0.0; 3],
            rotation: [0.0, 0.0, 0.0, 1.0],
            scale: [1.0; 3],
        }
    }
}

impl Transform {
    /// The same transform as a matrix.
    pub fn matrix(&self) -> Matrix {
        let rotation = Quat::from_array(self.rotation);

        Mat4::from_scale_rotation_translation(self.scale.into(), rotation, self.translation.into())
            .to_cols_array_2d()
    }
}

/// The transform that applies `inner`, then `outer`.
pub(crate) fn compose(outer: &Matrix, inner: &Matrix) -> Matrix {
    (Mat4::from_cols_array_2d(outer) * Mat4::from_cols_array_2d(inner)).to_cols_array_2d()
}
