//! The precisions of a channel, and conversions between them.

use glam::Vec4;
use half::f16;
use half::slice::HalfFloatSliceExt;

/// The type of one channel. Whole numbers are codes for values from 0 to 1.
pub(crate) trait Sample: bytemuck::Pod + PartialEq + Send + Sync {
    fn load(texel: [Self; 4]) -> Vec4;

    /// The nearest texel, which is finite.
    fn store(value: Vec4) -> [Self; 4];
}

impl Sample for u8 {
    #[inline]
    fn load(texel: [u8; 4]) -> Vec4 {
        Vec4::from(texel.map(f32::from)) / 255.0
    }

    #[inline]
    fn store(value: Vec4) -> [u8; 4] {
        value.to_array().map(to_byte)
    }
}

impl Sample for u16 {
    #[inline]
    fn load(texel: [u16; 4]) -> Vec4 {
        Vec4::from(texel.map(f32::from)) / 65535.0
    }

    #[inline]
    fn store(value: Vec4) -> [u16; 4] {
        (value * 65535.0 + 0.5).to_array().map(|code| code as u16)
    }
}

impl Sample for f16 {
    #[inline]
    fn load(texel: [f16; 4]) -> Vec4 {
        from_halves(texel)
    }

    #[inline]
    fn store(value: Vec4) -> [f16; 4] {
        to_halves(value)
    }
}

impl Sample for f32 {
    #[inline]
    fn load(texel: [f32; 4]) -> Vec4 {
        texel.into()
    }

    #[inline]
    fn store(value: Vec4) -> [f32; 4] {
        Vec4::select(value.is_finite_mask(), value, fit_half(value)).into()
    }
}

/// Whether a half float would have to clamp it.
#[inline]
pub(crate) fn overflows_half(value: f32) -> bool {
    value.abs() > f16::MAX.to_f32_const() && value.is_finite()
}

/// Clamps to the range of a half float. NaN becomes 0.
#[inline]
pub(crate) fn fit_half(value: Vec4) -> Vec4 {
    const MOST: Vec4 = Vec4::splat(f16::MAX.to_f32_const());

    Vec4::select(value.is_nan_mask(), Vec4::ZERO, value).clamp(-MOST, MOST)
}

#[inline]
pub(crate) fn to_halves(value: Vec4) -> [f16; 4] {
    let mut texel = [f16::ZERO; 4];
    texel.convert_from_f32_slice(&fit_half(value).to_array());

    texel
}

#[inline]
pub(crate) fn from_halves(texel: [f16; 4]) -> Vec4 {
    let mut value = [0.0; 4];
    texel.convert_to_f32_slice(&mut value);

    value.into()
}

/// The nearest code for a value from 0 to 1.
#[inline]
pub(crate) fn to_byte(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}
