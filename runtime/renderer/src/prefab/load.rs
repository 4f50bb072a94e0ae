//! From a scene's draws to models, one for each mesh with its materials.

use std::collections::HashMap;
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::Digest;
use alcedo_formats::mesh::Bounds;
use alcedo_formats::scene::{Draw, FlatScene, Scene};
use alcedo_formats::skeleton::Skeleton;
use alcedo_frame::ModelId;
use glam::Mat4;

use super::{Deformer, Piece, Pose, Prefab, Rig};
use crate::error::Result;
use crate::features::deformed::Deformed;
use crate::features::mesh::Surfaces;
use crate::resident::Residents;

/// A mesh, its materials and, if it is deformed, any skeleton with the number of its joints.
type Key = (Digest, Vec<Digest>, Option<Option<(Digest, usize)>>);
type Known = (ModelId, Bounds, Option<Arc<Deformer>>);

/// Loads the prefabs of one world, which share their models.
pub(crate) struct Models<'a> {
    residents: &'a Residents,
    from: &'a Snapshot,
    known: HashMap<Key, Option<Known>>,
    pub(crate) scene: alcedo_frame::Scene,
    /// Those of each model, by their `index`.
    pub(crate) surfaces: Vec<Surfaces>,
}

impl<'a> Models<'a> {
    pub(crate) fn new(residents: &'a Residents, from: &'a Snapshot) -> Self {
        Self {
            residents,
            from,
            known: HashMap::new(),
            scene: alcedo_frame::Scene::new(),
            surfaces: Vec::new(),
        }
    }

    pub(crate) fn prefab(&mut self, scene: Scene, flat: &FlatScene) -> Result<Prefab> {
        let _preloaded = self.residents.preload(self.from, flat)?;
        let rig = Rig::load(self.from, scene)?;
        let marked = rig.as_ref().map(Rig::flatten_marked).transpose()?;

        let (mut pieces, mut fixed) = (Vec::new(), Vec::new());
        for (index, draw) in flat.draws.iter().enumerate() {
            let moves = marked
                .as_ref()
                .is_some_and(|it| !is_finite(&it.draws[index]));
            let Some((model, bounds, deformer)) = self.model(draw, moves)? else {
                continue;
            };

            let piece = Piece {
                draw: index,
                model,
                bounds,
                deformer,
            };
            let (place, state) = piece.pose(draw);
            let reach = bounds.transformed(&place.to_cols_array_2d()).radius;

            if place.is_finite()
                && reach.is_finite()
                && state.as_flattened().iter().all(|it| it.is_finite())
            {
                if moves { &mut pieces } else { &mut fixed }.push(piece);
            }
        }

        let moving = pieces.len();
        pieces.append(&mut fixed);

        let rest = Pose::of(flat, &pieces);
        let bounds = rest.bounds(&pieces).unwrap_or_default();
        Ok(Prefab {
            pieces,
            moving,
            rest,
            bounds,
            rig,
        })
    }

    /// There is none for a mesh that has nothing to draw.
    fn model(&mut self, draw: &Draw, moves: bool) -> Result<Option<Known>> {
        let mesh = self.residents.mesh(self.from, draw.mesh)?;
        let skin = draw.skin.as_ref().filter(|_| mesh.reach.is_skinned());

        let has_weight = moves || draw.morph_weights.iter().any(|&weight| weight != 0.0);
        let is_deformed = skin.is_some() || (has_weight && !mesh.reach.morphs.is_empty());
        let skin = skin.map(|it| (it.skeleton, it.joints.len()));

        let key = (
            draw.mesh,
            draw.materials.clone(),
            is_deformed.then_some(skin),
        );
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }

        let materials = mesh.primitives.iter().map(|primitive| {
            let digest = draw.materials.get(primitive.material_slot).copied();
            self.residents
                .material(self.from, digest, primitive.has_normals)
        });
        let materials = materials.collect::<Result<Vec<_>>>()?;

        let sets = materials.iter().map(|material| material.uv_sets);
        let mesh = self
            .residents
            .mesh_with(self.from, draw.mesh, sets.collect())?;

        let surfaces = Surfaces {
            mesh: mesh.clone(),
            materials,
            index: self.surfaces.len(),
        };
        self.surfaces.push(surfaces.clone());

        let (model, deformer) = match is_deformed {
            true => {
                let deformer = self.deformer(surfaces, skin)?;
                (
                    deformer.feature.clone().into_model(),
                    Some(Arc::new(deformer)),
                )
            }
            false => (surfaces.into_model(), None),
        };

        let known = (self.scene.add_model(model)?, mesh.bounds, deformer);
        let known = Some(known).filter(|_| !mesh.primitives.is_empty());
        self.known.insert(key, known.clone());
        Ok(known)
    }

    fn deformer(&self, surfaces: Surfaces, skin: Option<(Digest, usize)>) -> Result<Deformer> {
        let skeleton = skin
            .map(|(digest, _)| self.from.node::<Skeleton>(digest))
            .transpose()?;
        let joints = skeleton
            .as_ref()
            .zip(skin)
            .map(|(all, (_, bound))| all.joints.len().min(bound));

        let feature = Deformed {
            morphs: surfaces.mesh.reach.morphs.len(),
            joints: joints.unwrap_or(0),
            surfaces,
        };
        Ok(Deformer { feature, skeleton })
    }
}

fn is_finite(draw: &Draw) -> bool {
    let joints = draw.skin.iter().flat_map(|skin| &skin.joints);

    joints
        .chain([&draw.world])
        .all(|it| Mat4::from_cols_array_2d(it).is_finite())
}
