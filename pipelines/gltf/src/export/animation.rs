//! Animations, with the keys that were kept.

use std::collections::HashMap;

use alcedo_formats::animation::{Animation, Interpolation, Property};
use alcedo_formats::scene::Scene;
use serde_json::json;

use super::glb::push;
use super::{Exporter, Result};

impl Exporter<'_> {
    /// `first` is the glTF index of the scene's first node.
    pub(super) fn animations(&mut self, scene: &Scene, first: usize) -> Result<()> {
        let nodes = scene.nodes.iter().zip(first..);
        let nodes: HashMap<_, _> = nodes.map(|(node, index)| (node.target, index)).collect();

        for entry in &scene.animations {
            let animation: Animation = self.cas.get_node(entry.animation)?;
            let clip = animation.decode(&self.cas.get(animation.blob)?)?;
            let mut json = json!({"name": entry.name});

            for track in clip.tracks() {
                let Some(&node) = nodes.get(&Some(track.target)) else {
                    continue;
                };
                let (path, width) = match track.property {
                    Property::Translation => ("translation", 3),
                    Property::Rotation => ("rotation", 4),
                    Property::Scale => ("scale", 3),
                    _ if self.glb.json["nodes"][node]["mesh"].is_null() => continue,
                    _ => ("weights", 1),
                };

                let sampler = json!({
                    "input": self.glb.bounded::<1>(track.times.as_chunks().0),
                    "output": self.glb.accessor(&track.values, width),
                    "interpolation": match track.interpolation {
                        Interpolation::Step => "STEP",
                        Interpolation::Cubic => "CUBICSPLINE",
                        _ => "LINEAR",
                    },
                });
                let sampler = push(&mut json["samplers"], sampler);

                let channel = json!({"sampler": sampler, "target": {"node": node, "path": path}});
                push(&mut json["channels"], channel);
            }

            if json.get("channels").is_some() {
                self.glb.add("animations", json);
            }
        }

        Ok(())
    }
}
