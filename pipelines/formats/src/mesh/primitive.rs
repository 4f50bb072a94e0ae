//! A primitive as it is stored.

use alcedo_cas::Digest;
use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::stream::{Content, Stream, StreamWriter};
use super::{Bounds, Geometry, Influences, Lod, Meshlets, MorphTarget, Topology, invalid};
use crate::Error;

/// Grid steps for vertex data. A component moves by at most half its step. Zero keeps it exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Precision {
    /// For positions and their morph offsets, in the mesh's units.
    pub position: f32,
    /// For normals, tangents and their morph offsets.
    pub direction: f32,
    /// For UVs, however far they tile.
    pub uv: f32,
    /// For colours.
    pub color: f32,
    /// For joint weights.
    pub weight: f32,
}

/// What is known of a LOD without decoding it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LodInfo {
    /// The number of indices.
    pub index_count: u32,
    /// As [`Lod::error`].
    pub error: f32,
}

/// Vertices and indices that are drawn with one material.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Primitive {
    /// The blob to pass to [`Primitive::decode`].
    pub blob: Digest,
    /// What the indices describe.
    pub topology: Topology,
    /// An index into the materials of whatever places the mesh.
    pub material_slot: u32,
    /// The number of vertices.
    pub vertex_count: u32,
    /// The bounds of the decoded positions.
    pub bounds: Bounds,
    /// The grids that the vertex data lies on.
    pub precision: Precision,
    /// The levels of detail, finest first.
    pub lods: Vec<LodInfo>,
    streams: Vec<Stream>,
}

impl Primitive {
    /// Compresses a primitive for material slot 0. The caller stores the blob that comes with it.
    pub fn encode(
        geometry: &Geometry,
        meshlets: Option<&Meshlets>,
        precision: &Precision,
    ) -> Result<(Self, Vec<u8>), Error> {
        geometry.validate()?;

        let count = geometry.positions.len();
        let mut writer = StreamWriter::default();
        write_vertices(&mut writer, geometry, precision)?;

        let are_triangles = geometry.topology == Topology::Triangles;
        for lod in &geometry.lods {
            writer.indices(Content::Indices, &lod.indices, count, are_triangles)?;
        }

        if let Some(meshlets) = meshlets {
            meshlets.validate(count)?;
            writer.exact(Content::Meshlets, &meshlets.meshlets)?;
            writer.indices(Content::MeshletVertices, &meshlets.vertices, count, false)?;
            writer.exact(Content::MeshletTriangles, &meshlets.triangles)?;
        }

        let describe = |lod: &Lod| LodInfo {
            index_count: lod.indices.len() as u32,
            error: lod.error,
        };
        let primitive = Self {
            blob: Digest::of(&writer.blob),
            topology: geometry.topology,
            material_slot: 0,
            vertex_count: count as u32,
            bounds: Bounds::of(&writer.streams[0].floats(&writer.blob)?),
            precision: *precision,
            lods: geometry.lods.iter().map(describe).collect(),
            streams: writer.streams,
        };

        Ok((primitive, writer.blob))
    }

    /// Decodes vertices and every LOD. The result is checked: no index is out of range.
    pub fn decode(&self, blob: &[u8]) -> Result<Geometry, Error> {
        let mut geometry = Geometry {
            topology: self.topology,
            ..Geometry::default()
        };

        for stream in &self.streams {
            self.read_stream(stream, blob, &mut geometry)?;
        }

        for normal in &mut geometry.normals {
            *normal = Vec3::from(*normal).normalize_or(Vec3::Z).into();
        }
        for tangent in &mut geometry.tangents {
            let direction = Vec3::from_slice(tangent).normalize_or(Vec3::X);
            direction.write_to_slice(tangent);
        }

        if geometry.positions.len() != self.vertex_count as usize {
            return Err(invalid("the vertex count is not the one in the node"));
        }

        geometry.validate()?;
        Ok(geometry)
    }

    /// Decodes the meshlets of LOD 0, which are empty for lines, points and stand-ins.
    pub fn decode_meshlets(&self, blob: &[u8]) -> Result<Meshlets, Error> {
        let mut meshlets = Meshlets::default();

        for stream in &self.streams {
            match stream.content {
                Content::Meshlets => meshlets.meshlets = stream.exact(blob)?,
                Content::MeshletVertices => meshlets.vertices = stream.indices(blob)?,
                Content::MeshletTriangles => meshlets.triangles = stream.exact(blob)?,
                _ => {}
            }
        }

        meshlets.validate(self.vertex_count as usize)?;
        Ok(meshlets)
    }

    fn read_stream(&self, stream: &Stream, blob: &[u8], into: &mut Geometry) -> Result<(), Error> {
        match stream.content {
            Content::Positions => into.positions = stream.floats(blob)?,
            Content::Normals => into.normals = stream.floats(blob)?,
            Content::Tangents => into.tangents = stream.floats(blob)?,
            Content::Uvs => into.uvs.push(stream.floats(blob)?),
            Content::Colors => into.colors.push(stream.floats(blob)?),
            Content::Joints => into.influences.push(Influences {
                joints: stream.exact(blob)?,
                weights: Vec::new(),
            }),
            Content::Weights => last(&mut into.influences)?.weights = stream.floats(blob)?,
            Content::MorphPositions => into.morphs.push(MorphTarget {
                positions: stream.floats(blob)?,
                ..MorphTarget::default()
            }),
            Content::MorphNormals => last(&mut into.morphs)?.normals = stream.floats(blob)?,
            Content::MorphTangents => last(&mut into.morphs)?.tangents = stream.floats(blob)?,
            Content::Indices => {
                let indices = stream.indices(blob)?;
                let error = match self.lods.get(into.lods.len()) {
                    Some(info) if info.index_count as usize == indices.len() => info.error,
                    _ => return Err(invalid("a LOD is not the one in the node")),
                };

                into.lods.push(Lod { indices, error });
            }
            Content::Meshlets | Content::MeshletVertices | Content::MeshletTriangles => {}
        }

        Ok(())
    }
}

fn last<T>(items: &mut [T]) -> Result<&mut T, Error> {
    items
        .last_mut()
        .ok_or_else(|| invalid("streams are out of order"))
}

fn write_vertices(
    writer: &mut StreamWriter,
    geometry: &Geometry,
    steps: &Precision,
) -> Result<(), Error> {
    writer.floats(Content::Positions, &geometry.positions, steps.position)?;

    if !geometry.normals.is_empty() {
        writer.floats(Content::Normals, &geometry.normals, steps.direction)?;
    }
    if !geometry.tangents.is_empty() {
        writer.floats(Content::Tangents, &geometry.tangents, steps.direction)?;
    }

    for uvs in &geometry.uvs {
        writer.floats(Content::Uvs, uvs, steps.uv)?;
    }
    for colors in &geometry.colors {
        writer.floats(Content::Colors, colors, steps.color)?;
    }
    for set in &geometry.influences {
        writer.exact(Content::Joints, &set.joints)?;
        writer.floats(Content::Weights, &set.weights, steps.weight)?;
    }

    for morph in &geometry.morphs {
        writer.floats(Content::MorphPositions, &morph.positions, steps.position)?;

        if !morph.normals.is_empty() {
            writer.floats(Content::MorphNormals, &morph.normals, steps.direction)?;
        }
        if !morph.tangents.is_empty() {
            writer.floats(Content::MorphTangents, &morph.tangents, steps.direction)?;
        }
    }

    Ok(())
}
