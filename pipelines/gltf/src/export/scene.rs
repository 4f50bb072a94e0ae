//! The hierarchy, with the scenes that it places written out in full.

use alcedo_formats::scene::{Camera, Light, LightKind, MeshInstance, Node, Scene, Skin, Transform};
use alcedo_formats::skeleton::Skeleton;
use serde_json::{Value, json};

use super::glb::push;
use super::{Exporter, Result};

const LIGHTS: &str = "KHR_lights_punctual";

impl Exporter<'_> {
    pub(super) fn root(&mut self, scene: &Scene) -> Result<()> {
        // This checks every placed scene, and that they do not multiply beyond bounds.
        scene.flatten(|placed| self.cas.get_node::<Scene>(placed))?;

        let roots = self.scene(scene)?;
        let scene = json!({"nodes": (!roots.is_empty()).then_some(roots)});
        self.glb.json["scene"] = self.glb.add("scenes", scene).into();

        Ok(())
    }

    /// Returns the scene's roots.
    fn scene(&mut self, scene: &Scene) -> Result<Vec<usize>> {
        let first = self.glb.json["nodes"].as_array().map_or(0, Vec::len);
        let skins = scene.skins.iter().map(|skin| self.skin(skin, first));
        let skins = skins.collect::<Result<Vec<_>>>()?;

        let mut roots = Vec::new();
        for node in &scene.nodes {
            let json = self.node(node);
            let index = self.glb.add("nodes", json);

            match node.parent {
                Some(parent) => self.adopt(first + parent as usize, index),
                None => roots.push(index),
            }
        }

        for (node, index) in scene.nodes.iter().zip(first..) {
            if let Some(instance) = &node.mesh {
                self.place_mesh(instance, &skins, index)?;
            }
            if let Some(placed) = node.scene {
                for root in self.scene(&self.cas.get_node(placed)?)? {
                    self.adopt(index, root);
                }
            }
        }

        self.animations(scene, first)?;
        Ok(roots)
    }

    fn adopt(&mut self, parent: usize, child: usize) {
        push(&mut self.glb.json["nodes"][parent]["children"], child);
    }

    fn node(&mut self, node: &Node) -> Value {
        let mut json = match node.matrix {
            Some(matrix) if node.target.is_none() => json!({"matrix": matrix.as_flattened()}),
            _ if node.transform == Transform::default() => json!({}),
            _ => json!(node.transform),
        };
        json["name"] = json!((!node.name.is_empty()).then_some(&node.name));

        if let Some(camera) = node.camera.and_then(camera) {
            json["camera"] = self.glb.add("cameras", camera).into();
        }
        if let Some(source) = node.light {
            let index = push(
                &mut self.glb.json["extensions"][LIGHTS]["lights"],
                light(source),
            );
            self.glb.extend(&mut json, LIGHTS, json!({"light": index}));
        }

        json
    }

    /// Instances become child nodes, as some tools refuse `EXT_mesh_gpu_instancing`.
    fn place_mesh(&mut self, instance: &MeshInstance, skins: &[usize], node: usize) -> Result<()> {
        let Some(mesh) = self.mesh(instance)? else {
            return Ok(());
        };

        let mut holders = Vec::new();
        for copy in &instance.instances {
            let child = self.glb.add("nodes", json!(copy));
            self.adopt(node, child);
            holders.push(child);
        }
        if holders.is_empty() {
            holders.push(node);
        }

        let weights = &instance.morph_weights;
        for holder in holders {
            let json = &mut self.glb.json["nodes"][holder];

            json["mesh"] = mesh.into();
            json["skin"] = json!(instance.skin.map(|skin| skins[skin as usize]));
            json["weights"] = json!((!weights.is_empty()).then_some(weights));
        }

        Ok(())
    }

    fn skin(&mut self, skin: &Skin, first: usize) -> Result<usize> {
        let skeleton: Skeleton = self.cas.get_node(skin.skeleton)?;
        let columns: Vec<_> = skeleton
            .joints
            .iter()
            .flat_map(|joint| joint.inverse_bind)
            .collect();
        let joints: Vec<_> = skin
            .joints
            .iter()
            .map(|&node| first + node as usize)
            .collect();

        let matrices = self.glb.accessor(columns.as_flattened(), 16);
        Ok(self.glb.add(
            "skins",
            json!({"joints": joints, "inverseBindMatrices": matrices}),
        ))
    }
}

fn camera(camera: Camera) -> Option<Value> {
    let (kind, lens) = match camera {
        Camera::Perspective {
            vertical_fov,
            aspect,
            near,
            far,
        } => (
            "perspective",
            json!({"yfov": vertical_fov, "aspectRatio": aspect, "znear": near, "zfar": far}),
        ),
        Camera::Orthographic {
            half_width,
            half_height,
            near,
            far,
        } => (
            "orthographic",
            json!({"xmag": half_width, "ymag": half_height, "znear": near, "zfar": far}),
        ),
        _ => return None,
    };

    Some(json!({"type": kind, kind: lens}))
}

fn light(light: Light) -> Value {
    let mut json =
        json!({"color": light.color, "intensity": light.intensity, "range": light.range});

    json["type"] = match light.kind {
        LightKind::Directional => "directional".into(),
        LightKind::Spot {
            inner_angle,
            outer_angle,
        } => {
            json["spot"] = json!({"innerConeAngle": inner_angle, "outerConeAngle": outer_angle});
            "spot".into()
        }
        _ => "point".into(),
    };

    json
}
