//! Joint weights in the form that a skinning shader assumes.

use alcedo_formats::mesh::Influences;

/// Sorts each vertex's influences, heaviest first, and makes their weights sum to 1. A vertex with
/// no weight follows joint 0.
pub(super) fn normalize(sets: &mut [Influences]) {
    let mut pairs: Vec<(u16, f32)> = Vec::new();

    for vertex in 0..sets.first().map_or(0, |set| set.joints.len()) {
        pairs.clear();
        for set in &*sets {
            pairs.extend(set.joints[vertex].into_iter().zip(set.weights[vertex]));
        }

        pairs.retain(|&(_, weight)| weight > 0.0);
        pairs.sort_by(|a, b| b.1.total_cmp(&a.1));
        if pairs.is_empty() {
            pairs.push((0, 1.0));
        }

        let total: f32 = pairs.iter().map(|&(_, weight)| weight).sum();
        pairs.resize(4 * sets.len(), (0, 0.0));

        for (set, four) in sets.iter_mut().zip(pairs.as_chunks::<4>().0) {
            set.joints[vertex] = four.map(|(joint, _)| joint);
            set.weights[vertex] = four.map(|(_, weight)| weight / total);
        }
    }
}
