//! Joint influences and morph targets, and how far they can move a mesh.

use std::collections::BTreeMap;

use alcedo_formats::mesh::{Bounds, Geometry};
use alcedo_frame::Aabb;
use glam::Vec3;
use half::f16;

use crate::features::mesh::aabb;

/// All that the bounds of a pose follow from.
#[derive(Default)]
pub(crate) struct Reach {
    /// For each primitive, the joints that move it, each with the box of the vertices that it moves.
    pub(crate) joints: Vec<Vec<(usize, Aabb)>>,
    /// The joint that has the most weight, over all vertices.
    pub(crate) chief: usize,
    weights: BTreeMap<usize, f32>,
    /// The box of the primitives that no joint moves.
    pub(crate) loose: Option<Aabb>,
    /// The box of each target's offsets, and of none.
    pub(crate) morphs: Vec<Aabb>,
}

impl Reach {
    pub(crate) fn is_skinned(&self) -> bool {
        !self.weights.is_empty()
    }

    pub(super) fn add(&mut self, geometry: &Geometry, bounds: Bounds) {
        let mut boxes = BTreeMap::new();
        for set in &geometry.influences {
            for (vertex, &position) in geometry.positions.iter().enumerate() {
                let (position, each) = (Vec3::from(position), set.joints[vertex].into_iter());

                for (joint, weight) in each.zip(set.weights[vertex]).filter(|it| it.1 != 0.0) {
                    let [min, max] = boxes.entry(usize::from(joint)).or_insert([position; 2]);
                    (*min, *max) = (min.min(position), max.max(position));
                    *self.weights.entry(usize::from(joint)).or_default() += weight;
                }
            }
        }

        if boxes.is_empty() {
            self.loose = self
                .loose
                .into_iter()
                .chain([aabb(bounds)])
                .reduce(Aabb::union);
        }
        let boxes = boxes.into_iter();
        let boxes = boxes.map(|(joint, [min, max])| (joint, Aabb::new(min, max)));
        self.joints.push(boxes.collect());

        let heaviest = self.weights.iter().rev().max_by(|a, b| a.1.total_cmp(b.1));
        self.chief = heaviest.map_or(0, |(&joint, _)| joint);

        let count = self.morphs.len().max(geometry.morphs.len());
        self.morphs.resize(count, aabb(Bounds::default()));
        for (reach, target) in self.morphs.iter_mut().zip(&geometry.morphs) {
            *reach = reach.union(aabb(Bounds::of(&target.positions)));
        }
    }
}

/// What skinning.hlsl reads, for these vertices. A set of influences is four weights and four 16-bit
/// joints. A target is an offset, and those of the normal and the tangent in half floats.
pub(super) fn records(geometry: &Geometry, order: &[usize]) -> Vec<u32> {
    let pair = |low: u16, high: u16| u32::from(low) | u32::from(high) << 16;
    let mut words = Vec::new();

    for set in &geometry.influences {
        for &vertex in order {
            let [a, b, c, d] = set.joints[vertex];
            words.extend(set.weights[vertex].map(f32::to_bits));
            words.extend([pair(a, b), pair(c, d)]);
        }
    }

    for target in &geometry.morphs {
        for &vertex in order {
            let offset = |array: &[[f32; 3]]| array.get(vertex).copied().unwrap_or_default();
            let halves = |array| offset(array).map(|it| f16::from_f32(it).to_bits());

            let ([a, b, c], [d, e, f]) = (halves(&target.normals), halves(&target.tangents));
            words.extend(offset(&target.positions).map(f32::to_bits));
            words.extend([pair(a, b), pair(c, d), pair(e, f)]);
        }
    }
    words
}
