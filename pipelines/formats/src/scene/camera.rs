use serde::{Deserialize, Serialize};

/// A projection. Distances are in metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Camera {
    /// A pinhole.
    Perspective {
        /// The vertical field of view in radians.
        vertical_fov: f32,
        /// Width over height, or `None` for the viewport's.
        aspect: Option<f32>,
        /// The near plane.
        near: f32,
        /// The far plane, or `None` for infinity.
        far: Option<f32>,
    },
    /// Parallel rays.
    Orthographic {
        /// Half the width of the view.
        half_width: f32,
        /// Half the height of the view.
        half_height: f32,
        /// The near plane.
        near: f32,
        /// The far plane.
        far: f32,
    },
}
