//! The sRGB transfer function of IEC 61966-2-1, as tables.

use std::sync::LazyLock;

use glam::{Vec3, Vec4};

/// Enough that every 8-bit code survives a round trip, with room to spare near black.
const STEPS: usize = 1 << 14;

/// The bits that fixed-point light has below a step.
const FRACTION_BITS: u32 = 8;

pub(crate) struct Srgb {
    linear: [f32; 256],
    fixed: [u32; 256],
    encoded: Vec<u8>,
}

impl Srgb {
    pub(crate) fn tables() -> &'static Self {
        static TABLES: LazyLock<Srgb> = LazyLock::new(|| Srgb {
            linear: std::array::from_fn(|code| to_linear(code as f32 / 255.0)),
            fixed: std::array::from_fn(|code| {
                let light = to_linear(code as f32 / 255.0);
                (light * (STEPS << FRACTION_BITS) as f32).round() as u32
            }),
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

    /// The mean in linear light. In integers it is several times as fast as by [`Self::decode`].
    #[inline]
    pub(crate) fn mean_of_four(&self, [a, b, c, d]: [[u8; 4]; 4]) -> [u8; 4] {
        let code = |channel: usize| {
            let light = |texel: [u8; 4]| self.fixed[usize::from(texel[channel])];
            let sum = light(a) + light(b) + light(c) + light(d);

            self.encoded[((sum + (2 << FRACTION_BITS)) >> (FRACTION_BITS + 2)) as usize]
        };
        let alpha = u16::from(a[3]) + u16::from(b[3]) + u16::from(c[3]) + u16::from(d[3]);

        [code(0), code(1), code(2), ((alpha + 2) / 4) as u8]
    }

    /// Encodes linear light, clamped to the range from 0 to 1.
    #[inline]
    pub(crate) fn encode(&self, light: Vec3, alpha: u8) -> [u8; 4] {
        let code = |light: f32| self.encoded[((light * STEPS as f32 + 0.5) as usize).min(STEPS)];

        [code(light.x), code(light.y), code(light.z), alpha]
    }
}

/// Decodes RGB of any precision, and leaves alpha.
pub(crate) fn decode(texel: Vec4) -> Vec4 {
    texel.truncate().map(to_linear).extend(texel.w)
}

/// The inverse of [`decode`].
pub(crate) fn encode(light: Vec4) -> Vec4 {
    light.truncate().map(to_encoded).extend(light.w)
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
