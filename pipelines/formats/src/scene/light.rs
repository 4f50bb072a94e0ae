use alcedo_cas::Digest;
use serde::{Deserialize, Serialize};

/// The shape of a punctual light.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum LightKind {
    /// Parallel rays, with intensity in lux.
    Directional,
    /// A point, with intensity in candela.
    Point,
    /// A cone, with intensity in candela.
    Spot {
        /// Radians from the axis at which the light starts to fade.
        inner_angle: f32,
        /// Radians from the axis at which it is gone.
        outer_angle: f32,
    },
}

/// A light, as in `KHR_lights_punctual`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Light {
    /// The shape.
    pub kind: LightKind,
    /// Linear RGB, which multiplies the intensity.
    pub color: [f32; 3],
    /// In the unit that the kind gives.
    pub intensity: f32,
    /// The distance in metres at which it has faded out, or `None` for no limit.
    pub range: Option<f32>,
}

impl Light {
    /// A light of unlimited range.
    pub fn new(kind: LightKind, color: [f32; 3], intensity: f32) -> Self {
        Self {
            kind,
            color,
            intensity,
            range: None,
        }
    }
}

/// The light from far away: `color` times an optional cube map.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sky {
    /// Linear radiance, or the factor of the texture.
    pub color: [f32; 3],
    /// A prefiltered cube map.
    pub texture: Option<Digest>,
    /// The texture's turn about +Y, in radians.
    pub rotation: f32,
}

impl Sky {
    /// A sky that is not turned.
    pub fn new(color: [f32; 3], texture: Option<Digest>) -> Self {
        Self {
            color,
            texture,
            rotation: 0.0,
        }
    }
}
