//! Skins, as skeletons.

use std::collections::HashMap;

use alcedo_formats::scene::Transform;
use alcedo_formats::skeleton::{Joint, Skeleton};
use glam::Mat4;
use gltf::json::Skin;

use super::hierarchy::place;
use super::{Accessors, Hierarchy};
use crate::error::{Result, Within, bail, lookup};

pub(crate) fn read(skin: &Skin, hierarchy: &Hierarchy, accessors: &Accessors) -> Result<Skeleton> {
    let count = skin.joints.len();
    let identity = Transform::default().matrix();

    let inverse_binds = match skin.inverse_bind_matrices {
        Some(accessor) => {
            let matrices = accessors.read(accessor.value(), |array| array.vectors())?;
            let columns = |matrix| Mat4::from_cols_array(matrix).to_cols_array_2d();
            matrices.iter().map(columns).collect()
        }
        None => vec![identity; count],
    };
    if inverse_binds.len() < count {
        bail!(
            "it has {} inverse bind matrices for {count} joints",
            inverse_binds.len()
        );
    }

    let nodes = skin.joints.iter().map(|node| node.value());
    let joints_by_node: HashMap<usize, u32> = nodes.clone().zip(0..).collect();

    let mut skeleton = Skeleton::default();
    for (index, inverse_bind) in nodes.zip(inverse_binds) {
        let node = lookup(&accessors.document.nodes, index, "node")?;
        let parent = hierarchy.parents[index];

        let mut joint = Joint::default();
        joint.name = node.name.clone().unwrap_or_default();
        joint.parent = parent.and_then(|parent| joints_by_node.get(&parent).copied());
        joint.rest = place(node).within(format_args!("node {index}"))?.0;
        joint.inverse_bind = inverse_bind;
        skeleton.joints.push(joint);
    }

    Ok(skeleton)
}
