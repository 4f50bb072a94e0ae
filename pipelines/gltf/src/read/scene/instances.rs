//! `EXT_mesh_gpu_instancing`.

use alcedo_formats::scene::Transform;
use glam::Vec4;
use gltf::json::Node;

use crate::error::{Result, Within, bail};
use crate::read::Accessors;
use crate::read::document::{Attributes, member};

pub(super) fn read(node: &Node, accessors: &Accessors) -> Result<Vec<Transform>> {
    let extensions = node.extensions.as_ref();
    let Some(extension) = extensions.and_then(|all| all.others.get("EXT_mesh_gpu_instancing"))
    else {
        return Ok(Vec::new());
    };

    let attributes = member(extension, "attributes")?.unwrap_or_default();
    let translations = vectors(&attributes, "TRANSLATION", accessors)?;
    let rotations = vectors(&attributes, "ROTATION", accessors)?;
    let scales = vectors(&attributes, "SCALE", accessors)?;

    let counts = [translations.len(), rotations.len(), scales.len()];
    let count = counts.into_iter().max().unwrap_or(0);
    if counts.iter().any(|&other| other != 0 && other != count) {
        bail!("its instance attributes differ in length");
    }

    let rest = Transform::default();
    let unit = |&rotation: &[f32; 4]| Vec4::from(rotation).normalize_or(Vec4::W).into();
    let instance = |index: usize| Transform {
        translation: *translations.get(index).unwrap_or(&rest.translation),
        rotation: rotations.get(index).map_or(rest.rotation, unit),
        scale: *scales.get(index).unwrap_or(&rest.scale),
    };

    Ok((0..count).map(instance).collect())
}

fn vectors<const N: usize>(
    attributes: &Attributes,
    semantic: &str,
    accessors: &Accessors,
) -> Result<Vec<[f32; N]>> {
    match attributes.get(semantic) {
        Some(&accessor) => accessors
            .read(accessor, |array| array.vectors())
            .within(semantic),
        None => Ok(Vec::new()),
    }
}
