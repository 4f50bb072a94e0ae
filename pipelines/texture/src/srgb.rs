//! The sRGB transfer function of IEC 61966-2-1, as tables.

use std::sync::LazyLock;

use glam::{Vec3, Vec4};

/// Enough that every 8-bit code survives a round trip, with room to spare near black.
const STEPS: usize = 1 << 14;

pub(crate) struct Srgb {
    linear: [f32; 256],
    encoded: Vec<u8>,
}

impl Srgb {
    pub(crate) fn tables() -> &'static Self {
        static TABLES: LazyLock<Srgb> = LazyLock::new(|| Srgb {
            linear: std::array::from_fn(|code| to_linear(code as f32 / 255.0)),
            encoded: (0..=STEPS)
                .map(|step| (to_encoded(step as f32 / STEPS as f32) * 255.0).round() as u8)
                .collect(),
        });

        &TABLES
    }

    /// Linear light and alpha, each from 0 to 1.
    #[inline]
    pub(crate) fn decode(&self, [r, g, b, a]: [u8; 4]) -> Vec4 {
        let light = |code: u8| self.linear[usize::from(code)];

        Vec4::new(light(r), light(g), light(b), f32::from(a) * (1.0 / 255.0))
    }

    /// Encodes linear light, clamped to the range from 0 to 1.
    #[inline]
    pub(crate) fn encode(&self, light: Vec3, alpha: u8) -> [u8; 4] {
        let code = |light: f32| self.encoded[((light * STEPS as f32 + 0.5) as usize).min(STEPS)];

        [code(light.x), code(light.y), code(light.z), alpha]
    }
}

fn to_linear(encoded: f32) -> f32 {
    if encoded <= 0.04045 {
        encoded / 12.92
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4)
    }
}

fn to_encoded(linear: f32) -> f32 {
    if linear <= 0.003_130_8 {
        linear * 12.92
    } else {
        1.055 * linear.powf(1.0 / 2.4) - 0.055
    }
}
