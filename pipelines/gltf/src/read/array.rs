//! The elements of one accessor, converted on demand.

use std::borrow::Cow;

use gltf::json::accessor::ComponentType;

use crate::error::{Result, bail};

/// Tightly packed little-endian elements.
pub(crate) struct Array<'a> {
    pub(super) component: ComponentType,
    pub(super) normalized: bool,
    /// The number of components in an element.
    pub(super) width: usize,
    pub(super) bytes: Cow<'a, [u8]>,
}

impl Array<'_> {
    pub(super) fn element_bytes(&self) -> usize {
        self.width * self.component.size()
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len() / self.element_bytes()
    }

    /// Every component as a finite float.
    pub(super) fn floats(&self) -> Result<Vec<f32>> {
        let scale = |value: f32, most: f32| match self.normalized {
            true => (value / most).max(-1.0),
            false => value,
        };

        let values = match self.component {
            ComponentType::I8 => self.each(|bytes| scale(i8::from_le_bytes(bytes).into(), 127.0)),
            ComponentType::U8 => self.each(|[byte]| scale(byte.into(), 255.0)),
            ComponentType::I16 => self.each(|b| scale(i16::from_le_bytes(b).into(), 32767.0)),
            ComponentType::U16 => self.each(|b| scale(u16::from_le_bytes(b).into(), 65535.0)),
            ComponentType::U32 => self.each(|bytes| u32::from_le_bytes(bytes) as f32),
            ComponentType::F32 => self.each(f32::from_le_bytes),
        };

        match values.iter().position(|value| !value.is_finite()) {
            Some(place) => bail!("element {} is NaN or infinite", place / self.width),
            None => Ok(values),
        }
    }

    /// Every element, which must have `N` components.
    pub(super) fn vectors<const N: usize>(&self) -> Result<Vec<[f32; N]>> {
        self.expect_width(N)?;

        Ok(self.floats()?.as_chunks().0.to_vec())
    }

    /// As [`Array::vectors`], with zeros for NaN and infinity. Exporters write those as the normals
    /// and tangents of triangles that have no area.
    pub(super) fn directions<const N: usize>(&self) -> Result<Vec<[f32; N]>> {
        if self.component != ComponentType::F32 {
            return self.vectors();
        }

        self.expect_width(N)?;
        let finite = |value: f32| if value.is_finite() { value } else { 0.0 };

        Ok(self
            .each(|b| finite(f32::from_le_bytes(b)))
            .as_chunks()
            .0
            .to_vec())
    }

    /// Every component of elements that must have `width` unsigned integers.
    pub(super) fn integers(&self, width: usize) -> Result<Vec<u32>> {
        self.expect_width(width)?;

        Ok(match self.component {
            ComponentType::U8 => self.each(|[byte]| byte.into()),
            ComponentType::U16 => self.each(|bytes| u16::from_le_bytes(bytes).into()),
            ComponentType::U32 => self.each(u32::from_le_bytes),
            other => bail!("it holds {other:?} where unsigned integers belong"),
        })
    }

    fn expect_width(&self, width: usize) -> Result<()> {
        if self.width != width {
            bail!(
                "its elements have {} components where {width} belong",
                self.width
            );
        }

        Ok(())
    }

    fn each<const SIZE: usize, T>(&self, convert: impl Fn([u8; SIZE]) -> T) -> Vec<T> {
        self.bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(convert)
            .collect()
    }
}
