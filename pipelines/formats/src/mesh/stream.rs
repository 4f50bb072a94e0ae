//! One array, quantised to a grid and compressed with meshoptimizer's codecs.

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::invalid;
use crate::Error;

/// The vertex codec spends at least one byte on 4 bytes of each of 256 elements.
const BEST_RATIO: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Content {
    Positions,
    Normals,
    Tangents,
    Uvs,
    Colors,
    Joints,
    Weights,
    /// Starts a morph target, and may be empty. Its other arrays follow.
    MorphPositions,
    MorphNormals,
    MorphTangents,
    Indices,
    Meshlets,
    MeshletVertices,
    MeshletTriangles,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Encoding {
    /// The vertex codec, on the elements as they are.
    Exact,
    /// The vertex codec, on 32-bit integers. A component is `(origin + integer) * step`.
    Grid { origin: [i32; 4], step: f32 },
    /// The index codec for triangle lists.
    Triangles,
    /// The index codec for any sequence.
    Sequence,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stream {
    pub(super) content: Content,
    encoding: Encoding,
    count: u32,
    offset: u64,
    length: u64,
}

/// Gathers the streams of one blob.
#[derive(Default)]
pub(super) struct StreamWriter {
    pub(super) streams: Vec<Stream>,
    pub(super) blob: Vec<u8>,
}

impl StreamWriter {
    pub(super) fn exact<T: Pod>(&mut self, content: Content, values: &[T]) -> Result<(), Error> {
        self.elements(content, Encoding::Exact, values)
    }

    /// Rounds to multiples of `step`. Values too large for that grid are kept exactly.
    pub(super) fn floats<const N: usize>(
        &mut self,
        content: Content,
        values: &[[f32; N]],
        step: f32,
    ) -> Result<(), Error> {
        let limit = step * (1 << 29) as f32;
        if !step.is_normal() || !values.as_flattened().iter().all(|v| v.abs() < limit) {
            return self.elements(content, Encoding::Exact, values);
        }

        let mut origin = [i32::MAX; 4];
        let mut cells = vec![[0; N]; values.len()];
        for (cell, value) in cells.iter_mut().zip(values) {
            for axis in 0..N {
                cell[axis] = (value[axis] / step).round_ties_even() as i32;
                origin[axis] = origin[axis].min(cell[axis]);
            }
        }

        for cell in &mut cells {
            for axis in 0..N {
                cell[axis] -= origin[axis];
            }
        }

        origin[N..].fill(0);
        self.elements(content, Encoding::Grid { origin, step }, &cells)
    }

    pub(super) fn indices(
        &mut self,
        content: Content,
        indices: &[u32],
        vertex_count: usize,
        are_triangles: bool,
    ) -> Result<(), Error> {
        let (encoding, bytes) = if are_triangles {
            let bytes = meshopt::encode_index_buffer(indices, vertex_count);
            (Encoding::Triangles, bytes)
        } else {
            let bytes = meshopt::encode_index_sequence(indices, vertex_count);
            (Encoding::Sequence, bytes)
        };

        self.push(content, encoding, indices.len(), &bytes.map_err(invalid)?)
    }

    fn elements<T>(
        &mut self,
        content: Content,
        encoding: Encoding,
        values: &[T],
    ) -> Result<(), Error> {
        let bytes = meshopt::encode_vertex_buffer(values).map_err(invalid)?;

        self.push(content, encoding, values.len(), &bytes)
    }

    fn push(
        &mut self,
        content: Content,
        encoding: Encoding,
        count: usize,
        bytes: &[u8],
    ) -> Result<(), Error> {
        self.streams.push(Stream {
            content,
            encoding,
            count: u32::try_from(count).map_err(|_| invalid("over 2³² elements"))?,
            offset: self.blob.len() as u64,
            length: bytes.len() as u64,
        });
        self.blob.extend_from_slice(bytes);

        Ok(())
    }
}

impl Stream {
    pub(super) fn exact<T: Pod + Default>(&self, blob: &[u8]) -> Result<Vec<T>, Error> {
        let bytes = self.bytes(blob, size_of::<T>(), BEST_RATIO)?;

        meshopt::decode_vertex_buffer(bytes, self.count as usize).map_err(invalid)
    }

    pub(super) fn floats<const N: usize>(&self, blob: &[u8]) -> Result<Vec<[f32; N]>, Error>
    where
        [f32; N]: Pod + Default,
    {
        let mut values: Vec<[f32; N]> = self.exact(blob)?;

        if let Encoding::Grid { origin, step } = self.encoding {
            for value in &mut values {
                for axis in 0..N {
                    let cell = origin[axis].wrapping_add_unsigned(value[axis].to_bits());
                    value[axis] = cell as f32 * step;
                }
            }
        }

        Ok(values)
    }

    pub(super) fn indices(&self, blob: &[u8]) -> Result<Vec<u32>, Error> {
        // Both index codecs spend at least a byte on three indices.
        let bytes = self.bytes(blob, 1, 3)?;
        let count = self.count as usize;

        match self.encoding {
            Encoding::Triangles if count.is_multiple_of(3) => {
                meshopt::decode_index_buffer(bytes, count).map_err(invalid)
            }
            Encoding::Sequence => meshopt::decode_index_sequence(bytes, count).map_err(invalid),
            _ => Err(invalid("an index stream has the wrong encoding")),
        }
    }

    /// The stream's bytes, if they are enough for the count that it claims.
    fn bytes<'a>(&self, blob: &'a [u8], stride: usize, ratio: usize) -> Result<&'a [u8], Error> {
        blob.get(self.offset as usize..)
            .and_then(|rest| rest.get(..self.length as usize))
            .filter(|bytes| self.count as usize * stride <= bytes.len() * ratio)
            .ok_or_else(|| invalid(format!("the {:?} stream is cut short", self.content)))
    }
}
