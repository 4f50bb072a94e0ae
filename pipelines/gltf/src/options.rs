//! The `gltf` section of `alcedo.toml`.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Options {
    pub(crate) mesh: MeshOptions,
    pub(crate) animation: AnimationOptions,
}

/// Which of the derived data a mesh gets.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MeshOptions {
    pub(crate) quantize: bool,
    pub(crate) lods: bool,
    pub(crate) meshlets: bool,
    pub(crate) collision: bool,
    pub(crate) occluder: bool,
}

impl Default for MeshOptions {
    fn default() -> Self {
        Self {
            quantize: true,
            lods: true,
            meshlets: true,
            collision: true,
            occluder: true,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AnimationOptions {
    /// How far a component of a track may move when keys are removed.
    pub(crate) error: f32,
}

impl Default for AnimationOptions {
    fn default() -> Self {
        Self { error: 1e-4 }
    }
}
