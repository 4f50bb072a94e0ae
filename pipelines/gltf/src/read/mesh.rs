//! Meshes, as lists of points, lines or triangles over float arrays.

use alcedo_formats::mesh::{Geometry, Influences, Lod, MorphTarget, Topology};
use gltf::json::mesh::Mode;

use super::Accessors;
use super::array::Array;
use super::document::{Attributes, Mesh, Primitive, known};
use super::draco::Draco;
use super::material;
use crate::error::{Result, Within, bail, lookup};
use crate::mesh::{SourceMesh, SourcePrimitive};

/// In one primitive.
const MAX_TRIANGLES: usize = 1 << 28;

/// Beyond this, the squares of distances overflow a float.
const MAX_COORDINATE: f32 = 1e18;

pub(crate) fn read(mesh: &Mesh, accessors: &Accessors) -> Result<SourceMesh> {
    let mut primitives = Vec::new();

    for (slot, primitive) in mesh.primitives.iter().enumerate() {
        let source = read_primitive(primitive, slot as u32, accessors);
        primitives.extend(source.within(format_args!("primitive {slot}"))?);
    }

    let name = |index: usize| {
        mesh.extras["targetNames"][index]
            .as_str()
            .unwrap_or_default()
    };

    Ok(SourceMesh {
        primitives,
        morph_names: (0..morph_count(mesh)).map(name).map(Into::into).collect(),
    })
}

/// The vertex data of a mesh that [`read`] passes over.
pub(crate) fn left_out(mesh: &Mesh) -> impl Iterator<Item = String> {
    mesh.primitives.iter().flat_map(|primitive| {
        let custom = primitive.attributes.keys().filter(|it| it.starts_with('_'));
        let morphed = primitive.targets.iter().flat_map(Attributes::keys);
        let morphed =
            morphed.filter(|it| !["POSITION", "NORMAL", "TANGENT"].contains(&it.as_str()));

        let custom = custom.map(|name| format!("the attribute {name}"));
        custom.chain(morphed.map(|name| format!("the morphs of {name}")))
    })
}

pub(super) fn morph_count(mesh: &Mesh) -> usize {
    let each = mesh
        .primitives
        .iter()
        .map(|primitive| primitive.targets.len());

    each.max().unwrap_or(0)
}

/// `None` if there is nothing to draw.
fn read_primitive(
    primitive: &Primitive,
    material_slot: u32,
    accessors: &Accessors,
) -> Result<Option<SourcePrimitive>> {
    let draco = Draco::of(primitive, accessors)?;
    let mut vertices = Vertices {
        accessors,
        attributes: &primitive.attributes,
        draco: draco.as_ref(),
        count: None,
    };

    let Some(mut geometry) = vertices.geometry()? else {
        return Ok(None);
    };
    let count = geometry.positions.len();

    vertices.draco = None;
    for (index, attributes) in primitive.targets.iter().enumerate() {
        vertices.attributes = attributes;
        let morph = vertices
            .morph()
            .within(format_args!("morph target {index}"))?;
        geometry.morphs.push(morph);
    }

    let (mode, indices) = match (&draco, primitive.indices) {
        (Some(draco), _) => (Mode::Triangles, draco.indices()),
        (None, Some(accessor)) => {
            let indices = accessors.read(accessor, |array| array.integers(1));
            (known(primitive.mode, "mode")?, indices.within("indices")?)
        }
        (None, None) => (known(primitive.mode, "mode")?, (0..count as u32).collect()),
    };

    if let Some(index) = indices.iter().find(|&&index| index as usize >= count) {
        bail!("index {index} is out of range for {count} vertices");
    }

    let (topology, indices) = to_list(mode, indices);
    if indices.len() / 3 > MAX_TRIANGLES {
        bail!(
            "it has {} triangles; the limit is {MAX_TRIANGLES}",
            indices.len() / 3
        );
    }
    if indices.is_empty() {
        return Ok(None);
    }

    let error = 0.0;
    geometry.topology = topology;
    geometry.lods = vec![Lod::new(indices, error)];

    let materials = &accessors.document.materials;
    let material = primitive
        .material
        .map(|index| lookup(materials, index, "material"));

    Ok(Some(SourcePrimitive {
        geometry,
        material_slot,
        tangent_uv_set: material.transpose()?.map_or(0, material::normal_uv_set),
    }))
}

/// Reads attributes, each of which must be as long as the first.
struct Vertices<'a> {
    accessors: &'a Accessors<'a>,
    attributes: &'a Attributes,
    draco: Option<&'a Draco>,
    count: Option<usize>,
}

impl Vertices<'_> {
    fn geometry(&mut self) -> Result<Option<Geometry>> {
        let Some(positions) = self.read("POSITION", positions)? else {
            return Ok(None);
        };
        self.count = Some(positions.len());

        let mut geometry = Geometry::default();
        geometry.positions = positions;
        geometry.normals = self.read("NORMAL", |a| a.directions())?.unwrap_or_default();
        geometry.tangents = self
            .read("TANGENT", |a| a.directions())?
            .unwrap_or_default();
        geometry.uvs = self.sets("TEXCOORD", |array| array.vectors())?;
        geometry.colors = self.sets("COLOR", colors)?;

        let joints = self.sets("JOINTS", joints)?;
        let weights = self.sets("WEIGHTS", |array| array.vectors())?;
        if joints.len() != weights.len() {
            bail!(
                "it has {} sets of joints and {} of weights",
                joints.len(),
                weights.len()
            );
        }

        let sets = joints.into_iter().zip(weights);
        geometry.influences = sets
            .map(|(joints, weights)| Influences::new(joints, weights))
            .collect();

        Ok(Some(geometry))
    }

    fn morph(&self) -> Result<MorphTarget> {
        let mut morph = MorphTarget::default();
        morph.positions = self.read("POSITION", positions)?.unwrap_or_default();
        morph.normals = self.read("NORMAL", |a| a.directions())?.unwrap_or_default();
        morph.tangents = self
            .read("TANGENT", |a| a.directions())?
            .unwrap_or_default();

        Ok(morph)
    }

    fn sets<T>(&self, name: &str, convert: fn(&Array) -> Result<T>) -> Result<Vec<T>> {
        let set = |index| self.read(&format!("{name}_{index}"), convert).transpose();

        (0_u32..).map_while(set).collect()
    }

    fn read<T>(&self, semantic: &str, convert: fn(&Array) -> Result<T>) -> Result<Option<T>> {
        let Some(&accessor) = self.attributes.get(semantic) else {
            return Ok(None);
        };

        let checked = |array: &Array| match self.count {
            Some(count) if count != array.len() => {
                bail!("it has {} elements for {count} vertices", array.len())
            }
            _ => convert(array),
        };

        let compressed = self
            .draco
            .map(|draco| draco.array(semantic, accessor, self.accessors));
        let values = match compressed.transpose()?.flatten() {
            Some(array) => checked(&array),
            None => self.accessors.read(accessor, checked),
        };

        values.map(Some).within(semantic)
    }
}

fn positions(array: &Array) -> Result<Vec<[f32; 3]>> {
    let positions = array.vectors()?;

    match positions
        .as_flattened()
        .iter()
        .find(|value| value.abs() > MAX_COORDINATE)
    {
        Some(value) => bail!("a coordinate of {value:e} is over the limit of {MAX_COORDINATE:e}"),
        None => Ok(positions),
    }
}

fn colors(array: &Array) -> Result<Vec<[f32; 4]>> {
    if array.width != 3 {
        return array.vectors();
    }

    let opaque = |[red, green, blue]: [f32; 3]| [red, green, blue, 1.0];
    Ok(array.vectors()?.into_iter().map(opaque).collect())
}

fn joints(array: &Array) -> Result<Vec<[u16; 4]>> {
    let narrow = |joint: u32| u16::try_from(joint).unwrap_or(u16::MAX);
    let joints = array.integers(4)?;

    Ok(joints
        .as_chunks()
        .0
        .iter()
        .map(|four| four.map(narrow))
        .collect())
}

/// Unrolls strips, fans and loops, as section 3.7.2.1 of the specification defines them.
fn to_list(mode: Mode, mut indices: Vec<u32>) -> (Topology, Vec<u32>) {
    if mode == Mode::LineLoop && indices.len() > 1 {
        indices.push(indices[0]);
    }

    let triangles = 0..indices.len().saturating_sub(2);
    let (topology, mut list) = match mode {
        Mode::Points => (Topology::Points, indices),
        Mode::Lines => (Topology::Lines, indices),
        Mode::Triangles => (Topology::Triangles, indices),
        Mode::LineStrip | Mode::LineLoop => (
            Topology::Lines,
            indices.windows(2).flatten().copied().collect(),
        ),
        Mode::TriangleStrip => {
            let corners = triangles.flat_map(|i| [i, i + 1 + i % 2, i + 2 - i % 2]);
            (Topology::Triangles, corners.map(|i| indices[i]).collect())
        }
        Mode::TriangleFan => {
            let corners = triangles.flat_map(|i| [i + 1, i + 2, 0]);
            (Topology::Triangles, corners.map(|i| indices[i]).collect())
        }
    };

    list.truncate(list.len() - list.len() % topology.corners());
    (topology, list)
}
