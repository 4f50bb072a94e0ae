//! Skinned and morphed meshes. A compute pass moves each visible object's vertices once a frame,
//! and every view draws those.
//!
//! An object's state is a word for each morph target, and then three rows for each joint.

use alcedo_formats::scene::Draw;
use alcedo_formats::skeleton::Skeleton;
use alcedo_frame::{Aabb, Compute, Feature, Model, State, Submit, Word};
use alcedo_gpu::Cull;
use glam::{Mat4, Vec3, Vec4};

use super::mesh::{Surfaces, aabb, back_faces};
use crate::passes::skinning::deform;
use crate::resident::Mesh;

#[derive(Clone)]
pub(crate) struct Deformed {
    pub(crate) surfaces: Surfaces,
    pub(crate) morphs: usize,
    pub(crate) joints: usize,
}

impl Deformed {
    pub(crate) fn into_model(self) -> Model {
        let (parts, bounds) = (self.surfaces.parts(), aabb(self.surfaces.mesh.bounds));
        let scratch = self.surfaces.scratch_of(parts.len());
        let cost = 1 + (self.morphs + 3 * self.joints) as u32 / 4;

        let model = Model::new(self, Some(bounds)).with_scratch(scratch);
        parts
            .into_iter()
            .fold(model.with_cost(cost), Model::with_part)
    }

    /// A joint that mirrors reverses the winding of what it moves. Where the joints of one draw
    /// disagree, no winding is always the back.
    fn back_faces(&self, pass: &Submit<'_, '_>) -> Cull {
        let Some(last) = self.joints.checked_sub(1) else {
            return back_faces(pass.is_mirrored());
        };

        let (mut is_kept, mut is_reversed) = (false, false);
        for (_, data) in pass.objects() {
            for &(joint, _) in &self.surfaces.mesh.reach.joints[pass.part()] {
                let row =
                    |axis: usize| Vec3::from_slice(&data[self.morphs + 3 * joint.min(last) + axis]);
                let volume = row(0).dot(row(1).cross(row(2)));

                is_kept |= volume > 0.0;
                is_reversed |= volume < 0.0;
            }
        }

        match is_kept && is_reversed {
            true => Cull::None,
            false => back_faces(pass.is_mirrored() != is_reversed),
        }
    }
}

impl Feature for Deformed {
    /// A skinned vertex is a weighted mean of the places that its joints give it, so it is in their box.
    fn bounds(&self, state: &[Word]) -> Option<Aabb> {
        let (mesh, (morphs, rows)) = (&self.surfaces.mesh, state.split_at_checked(self.morphs)?);

        let (mut below, mut above) = (Vec3::ZERO, Vec3::ZERO);
        for (&[weight, ..], reach) in morphs.iter().zip(&mesh.reach.morphs) {
            let ends = [reach.min() * weight, reach.max() * weight];
            below += ends[0].min(ends[1]);
            above += ends[0].max(ends[1]);
        }
        let morphed = |it: Aabb| Aabb::new(it.min() + below, it.max() + above);

        let Some(last) = self.joints.checked_sub(1) else {
            return Some(morphed(aabb(mesh.bounds)));
        };
        let posed = mesh.reach.joints.iter().flatten().map(|&(joint, bounds)| {
            let row = |axis: usize| Vec4::from(rows[3 * joint.min(last) + axis]);
            morphed(bounds)
                .transformed(&Mat4::from_cols(row(0), row(1), row(2), Vec4::W).transpose())
        });
        posed
            .chain(mesh.reach.loose.map(morphed))
            .reduce(Aabb::union)
    }

    fn extract(&self, state: State<'_>, data: &mut Vec<Word>) {
        let weights = state.now.iter().zip(state.before).take(self.morphs);
        let word = |(target, (now, before)): (u32, (&Word, &Word))| {
            [now[0], before[0], f32::from_bits(target), 0.0]
        };

        data.extend((0..).zip(weights).map(word));
        data.extend_from_slice(&state.now[self.morphs..]);
        data.extend_from_slice(&state.before[self.morphs..]);
    }

    /// Of a face's many targets few have any weight. The shader stops at the first that has none.
    fn prepare(&self, data: &mut [Word]) {
        let order = |it: &Word| (it[..2] == [0.0; 2], it[2].to_bits());

        data[..self.morphs].sort_unstable_by_key(order);
    }

    fn compute(&self, passes: &mut Compute<'_, '_>) {
        for primitive in 0..self.surfaces.mesh.primitives.len() {
            deform(passes, self, primitive);
        }
    }

    fn submit(&self, pass: &mut Submit<'_, '_>) {
        let scratch = self.surfaces.scratch_of(pass.part());

        self.surfaces
            .draw(pass, scratch, |pass| self.back_faces(pass));
    }
}

/// The place and the state of a draw of a [`Deformed`].
///
/// A skin's place takes the scale and the offset of the joint that moves the most of it, so that
/// levels of detail and sorting follow the skeleton.
pub(crate) fn pose(draw: &Draw, mesh: &Mesh, skeleton: Option<&Skeleton>) -> (Mat4, Vec<Word>) {
    let weight = |target: usize| draw.morph_weights.get(target).copied().unwrap_or(0.0);
    let targets = 0..mesh.reach.morphs.len();
    let mut state = Vec::from_iter(targets.map(|it| [weight(it), 0.0, 0.0, 0.0]));

    let joints = skeleton.zip(draw.skin.as_ref());
    let joints = joints.map_or_else(Vec::new, |(skeleton, skin)| skeleton.skin(&skin.joints));
    let chief = joints.get(mesh.reach.chief).or(joints.last());
    let Some(chief) = chief.map(Mat4::from_cols_array_2d) else {
        return (Mat4::from_cols_array_2d(&draw.world), state);
    };

    let scale = Some(chief.determinant().cbrt()).filter(|it| it.abs() > 1e-6);
    let (scale, center) = (scale.unwrap_or(1.0), Vec3::from(mesh.bounds.center()));
    let offset = chief.transform_point3(center) - scale * center;
    let place = Mat4::from_translation(offset) * Mat4::from_scale(Vec3::splat(scale));

    let inverse = Mat4::from_scale(Vec3::splat(scale.recip())) * Mat4::from_translation(-offset);
    for joint in &joints {
        let rows = (inverse * Mat4::from_cols_array_2d(joint)).transpose();
        state.extend_from_slice(&rows.to_cols_array_2d()[..3]);
    }
    (place, state)
}
