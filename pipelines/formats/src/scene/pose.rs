use std::collections::HashMap;

use super::{Node, Scene, Transform};
use crate::animation::{Clip, Property};

/// The state of one scene's nodes at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// Each node's place in its parent's space.
    pub transforms: Vec<Transform>,
    /// Each node's morph weights.
    pub morph_weights: Vec<Vec<f32>>,
    /// An index into [`Scene::variants`], or `None` for the default materials.
    pub variant: Option<u32>,
    nodes_by_target: HashMap<u32, usize>,
}

impl Pose {
    /// The scene as it was built.
    pub fn rest(scene: &Scene) -> Self {
        let weights = |node: &Node| match &node.mesh {
            Some(instance) => instance.morph_weights.clone(),
            None => Vec::new(),
        };
        let targets = scene.nodes.iter().enumerate();

        Self {
            transforms: scene.nodes.iter().map(|node| node.transform).collect(),
            morph_weights: scene.nodes.iter().map(weights).collect(),
            variant: None,
            nodes_by_target: targets
                .filter_map(|(index, node)| Some((node.target?, index)))
                .collect(),
        }
    }

    /// Sets what a clip animates to its value at `time`, in seconds. Time does not wrap.
    pub fn apply(&mut self, clip: &Clip, time: f32) {
        for track in clip.tracks() {
            let Some(&node) = self.nodes_by_target.get(&track.target) else {
                continue;
            };
            let (Some(transform), Some(weights)) = (
                self.transforms.get_mut(node),
                self.morph_weights.get_mut(node),
            ) else {
                continue;
            };

            let value: &mut [f32] = match track.property {
                Property::Translation => &mut transform.translation,
                Property::Rotation => &mut transform.rotation,
                Property::Scale => &mut transform.scale,
                Property::MorphWeights => weights,
            };

            track.sample(time, value);
        }
    }
}
