//! `EXT_meshopt_compression` and `KHR_meshopt_compression`.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use gltf::json::buffer::View;
use serde::Deserialize;

use crate::error::{Result, Within, bail};

/// No codec does better: the best spends one byte on 4 bytes of each of 256 elements.
const BEST_RATIO: usize = 1024;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Compressed {
    buffer: usize,
    #[serde(default)]
    byte_offset: u64,
    byte_length: u64,
    byte_stride: usize,
    count: usize,
    mode: Mode,
    #[serde(default)]
    filter: Filter,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Mode {
    Attributes,
    Triangles,
    Indices,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
enum Filter {
    #[default]
    None,
    Octahedral,
    Quaternion,
    Exponential,
    Color,
}

impl Compressed {
    pub(super) fn of(view: &View) -> Result<Option<Self>> {
        let mut extensions = view.extensions.iter().flat_map(|all| &all.others);
        let found = extensions.find(|(name, _)| name.ends_with("_meshopt_compression"));

        found
            .map(|(name, json)| Self::deserialize(json).within(name))
            .transpose()
    }

    /// The buffer, offset and length of the compressed bytes.
    pub(super) fn range(&self) -> (usize, u64, u64) {
        (self.buffer, self.byte_offset, self.byte_length)
    }

    pub(super) fn decode(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let (count, stride, mode) = (self.count, self.byte_stride, self.mode);
        if count.saturating_mul(stride) > bytes.len() * BEST_RATIO {
            bail!(
                "{} compressed bytes cannot hold {count} elements",
                bytes.len()
            );
        }

        let indices = match (mode, stride) {
            (Mode::Attributes, 4..=256) if stride.is_multiple_of(4) => {
                return self.decode_attributes(bytes);
            }
            (Mode::Triangles, 2 | 4) if count.is_multiple_of(3) => {
                meshopt::decode_index_buffer::<u32>(bytes, count)
            }
            (Mode::Indices, 2 | 4) => meshopt::decode_index_sequence::<u32>(bytes, count),
            _ => bail!("{mode:?} compression cannot hold {count} elements of {stride} bytes"),
        };

        let indices = indices.within("the compressed indices are damaged")?;
        let narrow = |index: u32| index.to_le_bytes().into_iter().take(stride);
        Ok(indices.into_iter().flat_map(narrow).collect())
    }

    fn decode_attributes(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        let (count, stride, filter) = (self.count, self.byte_stride, self.filter);
        let mut words = vec![0_u32; count * stride / 4];

        // SAFETY: `words` holds `count` elements of `stride` bytes, the caller has checked that
        // `stride` is a multiple of 4 up to 256, and the decoder stays within any input. The safe
        // wrapper needs the stride at compile time.
        #[allow(unsafe_code)]
        let status = unsafe {
            let output = words.as_mut_ptr().cast();
            meshopt::ffi::meshopt_decodeVertexBuffer(
                output,
                count,
                stride,
                bytes.as_ptr(),
                bytes.len(),
            )
        };
        if status != 0 {
            bail!("the compressed attributes are damaged");
        }

        match (filter, stride) {
            (Filter::None, _) => {}
            (Filter::Octahedral, 4) => meshopt::decode_filter_oct(vectors::<i8>(&mut words)),
            (Filter::Octahedral, 8) => meshopt::decode_filter_oct(vectors::<i16>(&mut words)),
            (Filter::Quaternion, 8) => meshopt::decode_filter_quat(vectors(&mut words)),
            (Filter::Exponential, _) => meshopt::decode_filter_exp::<1>(cast_slice_mut(&mut words)),
            (Filter::Color, 4) => meshopt::decode_filter_color(vectors::<u8>(&mut words)),
            (Filter::Color, 8) => meshopt::decode_filter_color(vectors::<u16>(&mut words)),
            _ => bail!("the {filter:?} filter cannot have a stride of {stride}"),
        }

        Ok(cast_slice(&words).to_vec())
    }
}

fn vectors<T: Pod>(words: &mut [u32]) -> &mut [[T; 4]] {
    cast_slice_mut(words)
}
