//! Fitting a material to what the shaders have room for.

use std::collections::BTreeSet;

use alcedo_cas::Digest;
use alcedo_formats::material::Material;

use super::inputs::MAX_TAPS;
use super::layers::{Layers, MAX_STACKS};
use crate::resident::mesh::{FIRST_UV_SETS, UvSets};

pub(super) struct Fitted {
    /// Its textures' UV sets are indices into `uv_sets`.
    pub(super) material: Material,
    pub(super) uv_sets: UvSets,
    /// A sentence for each thing that did not fit.
    pub(super) shortfalls: Vec<String>,
}

impl Fitted {
    pub(super) fn new(mut material: Material, digest: Option<Digest>) -> Self {
        let mut shortfalls = Vec::new();
        let mut note = |what: String| {
            shortfalls.extend(digest.map(|it| format!("material {} {what}", it.short())));
        };

        if material.stacks.len() > MAX_STACKS || Layers::of(&material).taps.overflow() {
            material.stacks = material.metallic_roughness().stacks();
            material.stage = None;
            material.shaders.clear();
            note(format!(
                "has over {MAX_STACKS} stacks or reads textures in over {MAX_TAPS} ways, so it is \
                 drawn as its nearest metallic-roughness material"
            ));
        }

        let uses = material.texture_refs_mut();
        let read = Vec::from_iter(BTreeSet::from_iter(uses.iter().map(|used| used.uv_set)));
        let uv_sets = match read[..] {
            [] | [0 | 1] => FIRST_UV_SETS,
            [only] => [only; 2],
            [first, second, ..] => [first, second],
        };

        for used in uses {
            used.uv_set = u32::from(used.uv_set != uv_sets[0]);
        }
        if let [_, second, third, ..] = read[..] {
            note(format!(
                "reads over two UV sets, so set {second} stands in for set {third}"
            ));
        }

        Self {
            material,
            uv_sets,
            shortfalls,
        }
    }
}
