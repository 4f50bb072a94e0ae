//! Merging, splitting and ordering of vertices, across all of their arrays.

use alcedo_formats::mesh::Geometry;
use meshopt::VertexStream;

/// The most arrays that meshoptimizer compares at once.
const MAX_STREAMS: usize = 16;

/// Any array with one element for each vertex, or none at all.
trait Attribute {
    fn stream(&self) -> Option<VertexStream<'_>>;
    fn gather(&mut self, sources: &[u32]);
}

impl<T: Copy> Attribute for Vec<T> {
    fn stream(&self) -> Option<VertexStream<'_>> {
        (!self.is_empty()).then(|| VertexStream::new(self.as_ptr()))
    }

    fn gather(&mut self, sources: &[u32]) {
        if !self.is_empty() {
            *self = sources
                .iter()
                .map(|&source| self[source as usize])
                .collect();
        }
    }
}

fn attributes(geometry: &mut Geometry) -> Vec<&mut dyn Attribute> {
    let mut all: Vec<&mut dyn Attribute> = vec![
        &mut geometry.positions,
        &mut geometry.normals,
        &mut geometry.tangents,
    ];

    for set in &mut geometry.uvs {
        all.push(set);
    }
    for set in &mut geometry.colors {
        all.push(set);
    }
    for set in &mut geometry.influences {
        all.push(&mut set.joints);
        all.push(&mut set.weights);
    }
    for morph in &mut geometry.morphs {
        all.push(&mut morph.positions);
        all.push(&mut morph.normals);
        all.push(&mut morph.tangents);
    }

    all
}

/// Merges the vertices that are equal in every attribute.
pub(super) fn weld(geometry: &mut Geometry) {
    let count = geometry.positions.len();
    let attributes = attributes(geometry);
    let streams: Vec<_> = attributes
        .iter()
        .filter_map(|array| array.stream())
        .collect();

    // Each round refines the classes of equal vertices that the one before found.
    let mut classes = vec![0_u32; count];
    for group in streams.chunks(MAX_STREAMS - 1) {
        let group = [group, &[VertexStream::new(classes.as_ptr())]].concat();
        classes = meshopt::generate_vertex_remap_multi(count, &group, None).1;
    }

    let keys = geometry.lods[0]
        .indices
        .iter()
        .map(|&index| classes[index as usize]);
    regroup(geometry, keys.collect());
}

/// Orders the vertices as the indices first use them, and drops the unused.
pub(super) fn sort_by_first_use(geometry: &mut Geometry) {
    regroup(geometry, geometry.lods[0].indices.clone());
}

/// Splits each vertex whose corners differ in their value, which `value` gives for the place of a
/// corner in the index list. Returns one such place for each new vertex.
pub(super) fn split<const N: usize>(
    geometry: &mut Geometry,
    value: impl Fn(usize) -> [f32; N],
) -> Vec<usize> {
    const NONE: u32 = u32::MAX;

    /// A vertex made from an old one, and the one made from it before.
    struct Twin<const N: usize> {
        value: [f32; N],
        earlier: u32,
    }

    let mut latest = vec![NONE; geometry.positions.len()];
    let mut twins: Vec<Twin<N>> = Vec::new();
    let mut keys = Vec::with_capacity(geometry.lods[0].indices.len());

    for (corner, &vertex) in geometry.lods[0].indices.iter().enumerate() {
        let (value, latest) = (value(corner), &mut latest[vertex as usize]);
        let earlier = |&twin: &u32| twins.get(twin as usize).map(|twin| twin.earlier);

        // Giving up costs only a duplicate, and keeps the hub of a large fan linear.
        let mut recent = std::iter::successors(Some(*latest), earlier).take(16);
        let found = recent.find(|&twin| twin != NONE && twins[twin as usize].value == value);

        keys.push(found.unwrap_or_else(|| {
            let earlier = std::mem::replace(latest, twins.len() as u32);
            twins.push(Twin { value, earlier });
            *latest
        }));
    }

    regroup(geometry, keys)
}

/// Makes one vertex of all corners that have the same key, in order of first use. Returns the place
/// of the first corner of each.
fn regroup(geometry: &mut Geometry, mut keys: Vec<u32>) -> Vec<usize> {
    let mut vertices = vec![u32::MAX; keys.iter().max().map_or(0, |&key| key as usize + 1)];
    let mut corners = Vec::new();

    for (corner, key) in keys.iter_mut().enumerate() {
        let vertex = &mut vertices[*key as usize];
        if *vertex == u32::MAX {
            *vertex = corners.len() as u32;
            corners.push(corner);
        }

        *key = *vertex;
    }

    let old = std::mem::replace(&mut geometry.lods[0].indices, keys);
    let sources: Vec<u32> = corners.iter().map(|&corner| old[corner]).collect();
    for array in attributes(geometry) {
        array.gather(&sources);
    }

    corners
}

/// Rounds to multiples of `step`, as the stream encoder will. Zero leaves them as they are.
pub(super) fn snap(positions: &mut [[f32; 3]], step: f32) {
    for value in positions.as_flattened_mut() {
        // Adding zero turns -0 into 0, so that equal positions have equal bits.
        let snapped = (*value / step).round_ties_even() * step + 0.0;

        if snapped.is_finite() {
            *value = snapped;
        }
    }
}
