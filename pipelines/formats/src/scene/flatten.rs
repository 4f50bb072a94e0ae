//! From a hierarchy of scenes to lists in world space.

use std::borrow::Borrow;

use alcedo_cas::Digest;

use super::{Camera, Light, Matrix, MeshInstance, Pose, Scene, Sky, Transform, compose, invalid};
use crate::Error;

/// Scenes that place each other multiply, so a few small ones could otherwise fill memory.
const MAX_ITEMS: usize = 1 << 24;
const MAX_DEPTH: usize = 64;

/// Everything in a scene and in the scenes that it places, in node order.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FlatScene {
    /// The meshes, one for each instance.
    pub draws: Vec<Draw>,
    /// The lights.
    pub lights: Vec<Placed<Light>>,
    /// The cameras. The outermost come first.
    pub cameras: Vec<Placed<Camera>>,
    /// The outermost sky.
    pub sky: Option<Sky>,
}

/// A light or camera in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placed<T> {
    /// From its own space to the world's.
    pub world: Matrix,
    /// The light or camera.
    pub item: T,
}

/// One copy of a mesh in the world.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draw {
    /// From the mesh's space to the world's. A negative determinant reverses the winding. Skinned
    /// vertices ignore it, because their joints are in world space.
    pub world: Matrix,
    /// The mesh's node.
    pub mesh: Digest,
    /// A material for each of the mesh's slots.
    pub materials: Vec<Digest>,
    /// The weight of each morph target.
    pub morph_weights: Vec<f32>,
    /// The joints that move it.
    pub skin: Option<PosedSkin>,
}

/// A skeleton in the world.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PosedSkin {
    /// The skeleton's node.
    pub skeleton: Digest,
    /// Each joint's world matrix, for [`Skeleton::skin`](crate::skeleton::Skeleton::skin).
    pub joints: Vec<Matrix>,
}

impl Scene {
    /// Flattens the scene at rest. `load` gives a scene that a node places.
    pub fn flatten<S, E>(
        &self,
        load: impl FnMut(Digest) -> Result<S, E>,
    ) -> Result<FlatScene, Error>
    where
        S: Borrow<Scene>,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        self.flatten_posed(load, |_, _| {})
    }

    /// As [`Scene::flatten`], letting `animate` change the rest pose of this scene and of each one
    /// that it places.
    pub fn flatten_posed<S, E>(
        &self,
        mut load: impl FnMut(Digest) -> Result<S, E>,
        mut animate: impl FnMut(&Scene, &mut Pose),
    ) -> Result<FlatScene, Error>
    where
        S: Borrow<Scene>,
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let mut walk = Walk {
            load: &mut |digest| load(digest).map_err(Into::into),
            animate: &mut animate,
            flat: FlatScene::default(),
            items: 0,
            cameras: Vec::new(),
            skies: Vec::new(),
        };

        walk.visit(self, &Transform::default().matrix(), 0)?;

        walk.cameras.sort_by_key(|&(depth, _)| depth);
        walk.flat.cameras = walk.cameras.into_iter().map(|(_, it)| it).collect();
        walk.flat.sky = walk.skies.iter().min_by_key(|it| it.0).map(|it| it.1);
        Ok(walk.flat)
    }

    fn world_matrices(&self, pose: &Pose, root: &Matrix) -> Vec<Matrix> {
        let mut worlds: Vec<Matrix> = Vec::with_capacity(self.nodes.len());

        for (index, node) in self.nodes.iter().enumerate() {
            let posed = pose.transforms.get(index).unwrap_or(&node.transform);
            let sheared = node.matrix.filter(|_| *posed == node.transform);
            let parent = node.parent.map_or(root, |parent| &worlds[parent as usize]);

            worlds.push(compose(parent, &sheared.unwrap_or_else(|| posed.matrix())));
        }

        worlds
    }
}

type Loaded<S> = Result<S, Box<dyn std::error::Error + Send + Sync>>;

struct Walk<'a, S> {
    load: &'a mut dyn FnMut(Digest) -> Loaded<S>,
    animate: &'a mut dyn FnMut(&Scene, &mut Pose),
    flat: FlatScene,
    items: usize,
    /// These two each have the depth of their scene.
    cameras: Vec<(usize, Placed<Camera>)>,
    skies: Vec<(usize, Sky)>,
}

impl<S: Borrow<Scene>> Walk<'_, S> {
    fn visit(&mut self, scene: &Scene, root: &Matrix, depth: usize) -> Result<(), Error> {
        scene.validate()?;

        let meshes = scene.nodes.iter().filter_map(|node| node.mesh.as_ref());
        self.items += scene.nodes.len() + meshes.map(|mesh| mesh.instances.len()).sum::<usize>();
        if self.items > MAX_ITEMS || depth > MAX_DEPTH {
            return Err(invalid(format!(
                "it places over {MAX_ITEMS} nodes, or scenes over {MAX_DEPTH} deep"
            )));
        }

        let mut pose = Pose::rest(scene);
        (self.animate)(scene, &mut pose);
        let worlds = scene.world_matrices(&pose, root);

        self.skies.extend(scene.sky.map(|sky| (depth, sky)));

        for (index, (node, &world)) in scene.nodes.iter().zip(&worlds).enumerate() {
            let light = node.light.map(|item| Placed { world, item });
            let camera = node.camera.map(|item| Placed { world, item });
            self.flat.lights.extend(light);
            self.cameras.extend(camera.map(|camera| (depth, camera)));

            if let Some(instance) = &node.mesh {
                let draw = Draw {
                    world,
                    mesh: instance.mesh,
                    materials: materials(instance, pose.variant),
                    morph_weights: pose.morph_weights.get(index).cloned().unwrap_or_default(),
                    skin: posed_skin(scene, instance, &worlds),
                };
                self.add_copies(draw, &instance.instances);
            }
        }

        for (node, world) in scene.nodes.iter().zip(&worlds) {
            if let Some(digest) = node.scene {
                let inner =
                    (self.load)(digest).map_err(|source| Error::Fetch { digest, source })?;
                self.visit(inner.borrow(), world, depth + 1)?;
            }
        }

        Ok(())
    }

    fn add_copies(&mut self, draw: Draw, instances: &[Transform]) {
        for instance in instances {
            self.flat.draws.push(Draw {
                world: compose(&draw.world, &instance.matrix()),
                ..draw.clone()
            });
        }

        if instances.is_empty() {
            self.flat.draws.push(draw);
        }
    }
}

fn materials(instance: &MeshInstance, variant: Option<u32>) -> Vec<Digest> {
    let mut materials = instance.materials.clone();

    for entry in &instance.variants {
        if Some(entry.variant) == variant
            && let Some(slot) = materials.get_mut(entry.slot as usize)
        {
            *slot = entry.material;
        }
    }

    materials
}

fn posed_skin(scene: &Scene, instance: &MeshInstance, worlds: &[Matrix]) -> Option<PosedSkin> {
    let skin = &scene.skins[instance.skin? as usize];
    let joints = skin.joints.iter().map(|&node| worlds[node as usize]);

    Some(PosedSkin {
        skeleton: skin.skeleton,
        joints: joints.collect(),
    })
}
