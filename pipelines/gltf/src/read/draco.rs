//! `KHR_draco_mesh_compression`.

use draco_core::{DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder, PointIndex};
use gltf::json::accessor::ComponentType;
use serde::Deserialize;

use super::Accessors;
use super::array::Array;
use super::document::{Attributes, Primitive, member};
use crate::error::{Result, Within, bail, lookup};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Extension {
    buffer_view: usize,
    attributes: Attributes,
}

/// One decoded primitive.
pub(super) struct Draco {
    mesh: Mesh,
    ids: Attributes,
}

impl Draco {
    pub(super) fn of(primitive: &Primitive, accessors: &Accessors) -> Result<Option<Self>> {
        let extension = member(&primitive.extensions, "KHR_draco_mesh_compression")?;
        let Some(Extension {
            buffer_view,
            attributes,
        }) = extension
        else {
            return Ok(None);
        };

        let bytes = accessors.views.get(buffer_view)?;
        let mut buffer = DecoderBuffer::new(bytes).with_limits(limits(bytes.len() as u64));

        let mut mesh = Mesh::new();
        let outcome = MeshDecoder::new().decode(&mut buffer, &mut mesh);
        outcome.within("the Draco data is damaged")?;

        Ok(Some(Self {
            mesh,
            ids: attributes,
        }))
    }

    pub(super) fn indices(&self) -> Vec<u32> {
        self.mesh
            .faces()
            .as_flattened()
            .iter()
            .map(|point| point.0)
            .collect()
    }

    /// The attribute with this semantic, if it is among the compressed ones. `accessor` describes it.
    pub(super) fn array(
        &self,
        semantic: &str,
        accessor: usize,
        accessors: &Accessors,
    ) -> Result<Option<Array<'static>>> {
        let Some(&id) = self.ids.get(semantic) else {
            return Ok(None);
        };
        let found = self.mesh.attribute_by_unique_id(id as u32);
        let Some(attribute) = found.filter(|attribute| attribute.num_components() != 0) else {
            bail!("the Draco data has no attribute {id}");
        };

        let mut array = Array {
            component: component(attribute.data_type())?,
            normalized: lookup(&accessors.document.accessors, accessor, "accessor")?.normalized,
            width: attribute.num_components().into(),
            bytes: Vec::new().into(),
        };

        let (size, stride) = (array.element_bytes(), attribute.byte_stride() as usize);
        for point in 0..self.mesh.num_points() as u32 {
            let start =
                (attribute.mapped_index(PointIndex(point)).0 as usize).saturating_mul(stride);

            match attribute
                .buffer()
                .data()
                .get(start..start.saturating_add(size))
            {
                Some(element) => array.bytes.to_mut().extend_from_slice(element),
                None => bail!("the Draco data has no value for vertex {point}"),
            }
        }

        Ok(Some(array))
    }
}

/// Room for a regular grid, which takes far less than a bit a triangle, and no more.
fn limits(compressed_bytes: u64) -> DecodeLimits {
    let elements = (compressed_bytes * 512).max(1 << 20);

    DecodeLimits::default()
        .with_max_points(elements)
        .with_max_faces(elements)
        .with_max_decoded_bytes(elements * 64)
}

fn component(data_type: DataType) -> Result<ComponentType> {
    Ok(match data_type {
        DataType::Int8 => ComponentType::I8,
        DataType::Uint8 => ComponentType::U8,
        DataType::Int16 => ComponentType::I16,
        DataType::Uint16 => ComponentType::U16,
        DataType::Uint32 => ComponentType::U32,
        DataType::Float32 => ComponentType::F32,
        other => bail!("the Draco data holds {other:?}, which glTF does not allow"),
    })
}
