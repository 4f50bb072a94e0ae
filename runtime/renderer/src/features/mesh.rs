//! Rigid meshes.

use std::sync::Arc;

use alcedo_formats::mesh::{Bounds, Topology};
use alcedo_frame::{Aabb, Feature, Model, Occluder, Part, Stages, Submit};
use alcedo_gpu::{Cull, IndexFormat, ShaderArgument};

use crate::passes::skinning::WORDS_IN_A_VERTEX;
use crate::resident::{Coverage, Material, Mesh};
use crate::stage::{self, CASTER};

/// In a draw's constants, in place of an offset into scratch.
const RIGID: u32 = u32::MAX;

/// A mesh, with a material for each of its primitives. Each primitive is a part.
#[derive(Clone)]
pub(crate) struct Surfaces {
    pub(crate) mesh: Arc<Mesh>,
    pub(crate) materials: Vec<Arc<Material>>,
    /// Its place among those of its world.
    pub(crate) index: usize,
}

impl Feature for Surfaces {
    fn submit(&self, pass: &mut Submit<'_, '_>) {
        self.draw(pass, RIGID, |pass| back_faces(pass.is_mirrored()));
    }
}

impl Surfaces {
    pub(crate) fn into_model(self) -> Model {
        let (parts, occluders) = (self.parts(), self.occluders());
        let bounds = aabb(self.mesh.bounds);

        let model = Model::new(self, Some(bounds)).with_occluders(occluders);
        parts.into_iter().fold(model, Model::with_part)
    }

    pub(super) fn parts(&self) -> Vec<Part> {
        let each = self.mesh.primitives.iter().zip(&self.materials);

        Vec::from_iter(each.map(|(primitive, material)| {
            let casts = primitive.topology == Topology::Triangles && material.is_in(CASTER);
            let seen = stage::SEEN.into_iter().filter(|&it| material.is_in(it));

            Part::new(Stages::from_iter(seen.chain(casts.then_some(CASTER))))
                .with_order(material.order)
                .with_center(primitive.bounds.center().into())
                .with_lods(primitive.lods.iter().skip(1).map(|lod| lod.error))
        }))
    }

    /// Where a primitive's vertices begin in the scratch of an object that is deformed.
    pub(crate) fn scratch_of(&self, primitive: usize) -> u32 {
        let before = self.mesh.primitives[..primitive].iter();

        before.fold(0, |words: u32, it| {
            words.saturating_add(it.vertex_count.saturating_mul(WORDS_IN_A_VERTEX))
        })
    }

    fn occluders(&self) -> Vec<Occluder> {
        let mut occluders = Vec::new();

        for (part, material) in self.materials.iter().enumerate() {
            let walls = &self.mesh.primitives[part].walls;

            if material.coverage == Coverage::Opaque {
                occluders.extend(walls.quads.iter().map(|&corners| {
                    let mut occluder = Occluder::new(part, corners, material.double_sided);
                    occluder.lod = walls.lod;
                    occluder
                }));
            }
        }
        occluders
    }

    /// Draws a run, with the material in space 1 and the primitive in space 2. Its vertices begin
    /// at `scratch` in each object's scratch. `backs` is asked only if back faces are hidden.
    pub(super) fn draw(
        &self,
        pass: &mut Submit<'_, '_>,
        scratch: u32,
        backs: impl FnOnce(&Submit<'_, '_>) -> Cull,
    ) {
        let primitive = &self.mesh.primitives[pass.part()];
        let material = &self.materials[pass.part()];
        let Some(pipeline) = pass.pipeline(&**material) else {
            return;
        };

        let range = primitive.lods[pass.lod()].range.clone();
        let corners = primitive.topology.corners() as u32;
        let inputs = pass.shared_constants(Arc::as_ptr(material).addr(), &material.constants);

        let mut draw = pass.instanced_with(pipeline, range, [scratch, corners, 0]);
        draw.arguments[1] = ShaderArgument::new(Some(*material.views), Some(inputs));
        draw.arguments[2].views = Some(*primitive.views);
        draw.indices = primitive
            .indices
            .as_ref()
            .map(|it| (**it, IndexFormat::U32));

        let shows_both = material.double_sided || pass.stage() == CASTER || corners < 3;
        draw.cull = if shows_both { Cull::None } else { backs(pass) };
        pass.push(draw);
    }
}

pub(super) fn back_faces(is_mirrored: bool) -> Cull {
    match is_mirrored {
        true => Cull::Front,
        false => Cull::Back,
    }
}

pub(crate) fn aabb(bounds: Bounds) -> Aabb {
    Aabb::new(bounds.min.into(), bounds.max.into())
}
