//! Accessors: packed, interleaved, sparse, or all zeros.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use gltf::json::accessor::sparse::Sparse;

use super::array::Array;
use super::buffer::Views;
use super::document::{Document, known};
use crate::error::{Result, Within, bail, lookup};

/// How many elements an accessor with no buffer view may have, however small the file is.
const FREE_ELEMENTS: usize = 1 << 20;

/// How many components may be read in all: this many, and this many more for each byte of data.
/// Accessors can be shared, so a small file could otherwise fill memory.
const FREE_COMPONENTS: usize = 1 << 24;
const COMPONENTS_PER_BYTE: usize = 256;

/// A document with its binary data.
pub(crate) struct Accessors<'a> {
    pub(crate) document: &'a Document<'a>,
    pub(crate) views: Views<'a>,
    total_bytes: usize,
    components_read: AtomicUsize,
}

impl<'a> Accessors<'a> {
    pub(crate) fn new(document: &'a Document<'a>, views: Views<'a>) -> Self {
        Self {
            document,
            total_bytes: views.total_bytes(),
            views,
            components_read: AtomicUsize::new(0),
        }
    }

    /// Reads an accessor and converts it. An error of either names the accessor.
    pub(super) fn read<T>(
        &self,
        index: usize,
        convert: impl FnOnce(&Array) -> Result<T>,
    ) -> Result<T> {
        let accessor = lookup(&self.document.accessors, index, "accessor")?;
        let converted = self.array(accessor).and_then(|array| convert(&array));

        converted.within(format_args!("accessor {index}"))
    }

    fn array(&self, accessor: &gltf::json::Accessor) -> Result<Array<'_>> {
        let mut array = Array {
            component: known(accessor.component_type, "componentType")?.0,
            normalized: accessor.normalized,
            width: known(accessor.type_, "type")?.multiplicity(),
            bytes: Cow::default(),
        };
        let (count, size) = (accessor.count.0 as usize, array.element_bytes());

        array.bytes = match accessor.buffer_view {
            Some(view) => {
                let offset = accessor.byte_offset.unwrap_or_default().0;
                self.elements(view.value(), offset, count, size)?
            }
            None if count <= self.total_bytes.max(FREE_ELEMENTS) => vec![0; count * size].into(),
            None => bail!("it claims {count} elements and has no data"),
        };

        let components = count * array.width;
        let read = self
            .components_read
            .fetch_add(components, Ordering::Relaxed)
            + components;
        if read > FREE_COMPONENTS + COMPONENTS_PER_BYTE * self.total_bytes {
            bail!(
                "the file expands to far more than its {} bytes of data",
                self.total_bytes
            );
        }

        if let Some(sparse) = &accessor.sparse {
            self.substitute(sparse, &mut array).within("sparse")?;
        }

        Ok(array)
    }

    /// `count` elements of `size` bytes each, packed together.
    fn elements(
        &self,
        view: usize,
        offset: u64,
        count: usize,
        size: usize,
    ) -> Result<Cow<'_, [u8]>> {
        let bytes = self.views.get(view)?;
        let stride = self.document.views[view].byte_stride.map(|stride| stride.0);
        let stride = stride.filter(|&stride| stride != 0).unwrap_or(size);

        if stride < size {
            bail!("its elements of {size} bytes overlap at a stride of {stride}");
        }
        if count == 0 {
            return Ok(Cow::default());
        }

        let span = (count - 1).saturating_mul(stride).saturating_add(size);
        let Some(bytes) = bytes
            .get(offset as usize..)
            .and_then(|rest| rest.get(..span))
        else {
            bail!(
                "{count} elements reach past the end of buffer view {view}, which has {} bytes",
                bytes.len()
            );
        };

        if stride == size {
            return Ok(bytes.into());
        }

        let mut packed = Vec::with_capacity(count * size);
        for element in bytes.chunks(stride) {
            packed.extend_from_slice(&element[..size]);
        }

        Ok(packed.into())
    }

    fn substitute(&self, sparse: &Sparse, array: &mut Array) -> Result<()> {
        let (count, size, length) = (sparse.count.0 as usize, array.element_bytes(), array.len());
        let (indices, values) = (&sparse.indices, &sparse.values);

        let component = known(indices.component_type, "componentType")?.0;
        let (view, offset) = (indices.buffer_view.value(), indices.byte_offset.0);
        let indices = Array {
            component,
            normalized: false,
            width: 1,
            bytes: self.elements(view, offset, count, component.size())?,
        };
        let values = self.elements(
            values.buffer_view.value(),
            values.byte_offset.0,
            count,
            size,
        )?;

        let bytes = array.bytes.to_mut();
        for (index, value) in indices.integers(1)?.into_iter().zip(values.chunks(size)) {
            if index as usize >= length {
                bail!("index {index} is out of range for {length} elements");
            }

            bytes[index as usize * size..][..size].copy_from_slice(value);
        }

        Ok(())
    }
}
