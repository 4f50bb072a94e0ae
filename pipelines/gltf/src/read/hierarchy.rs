//! The forest of nodes.

use alcedo_formats::scene::{Matrix, Transform};
use glam::{Mat4, Vec4};
use gltf::json::Node;

use crate::error::{Result, Within, bail, lookup};

/// Nodes that are known to form trees. Nothing here recurses, so a chain may be of any length.
pub(crate) struct Hierarchy {
    pub(super) parents: Vec<Option<usize>>,
    /// Every node, depth first, so that a parent comes before its children.
    pub(super) order: Vec<usize>,
}

impl Hierarchy {
    pub(crate) fn new(nodes: &[Node]) -> Result<Self> {
        let children = |node: usize| nodes[node].children.iter().flatten().map(|c| c.value());
        let mut parents = vec![None; nodes.len()];

        for parent in 0..nodes.len() {
            for child in children(parent) {
                lookup(nodes, child, "node").within(format_args!("node {parent}"))?;

                if let Some(other) = parents[child].replace(parent) {
                    bail!(
                        "node {child} is a child of both node {other} and node {parent}: nodes \
                         must form trees, with no cycle"
                    );
                }
            }
        }

        let roots = (0..nodes.len()).filter(|&node| parents[node].is_none());
        let mut stack: Vec<usize> = roots.rev().collect();
        let mut reached = vec![false; nodes.len()];
        let mut order = Vec::new();

        while let Some(node) = stack.pop() {
            reached[node] = true;
            order.push(node);
            stack.extend(children(node).rev());
        }

        if let Some(node) = reached.iter().position(|&reached| !reached) {
            bail!("the ancestors of node {node} form a cycle");
        }

        Ok(Self { parents, order })
    }
}

/// A node's transform, and its matrix if no translation, rotation and scale can stand for it.
pub(super) fn place(node: &Node) -> Result<(Transform, Option<Matrix>)> {
    let rest = Transform::default();
    let rotation = Vec4::from(node.rotation.map_or(rest.rotation, |rotation| rotation.0));
    let given = Transform {
        translation: node.translation.unwrap_or(rest.translation),
        rotation: rotation.normalize_or(Vec4::W).into(),
        scale: node.scale.unwrap_or(rest.scale),
    };

    let matrix = node.matrix.as_ref().map(Mat4::from_cols_array);
    if !matrix
        .unwrap_or(Mat4::from_cols_array_2d(&given.matrix()))
        .is_finite()
    {
        bail!("its transform is NaN or infinite");
    }

    // Some exporters write an identity matrix beside the transform that they mean.
    let Some(matrix) = matrix.filter(|&matrix| matrix != Mat4::IDENTITY) else {
        return Ok((given, None));
    };

    let exact = Some(matrix.to_cols_array_2d());
    if !matrix.determinant().is_normal() {
        return Ok((rest, exact));
    }

    let (scale, rotation, translation) = matrix.to_scale_rotation_translation();
    let transform = Transform {
        translation: translation.into(),
        rotation: Vec4::from(rotation).normalize_or(Vec4::W).into(),
        scale: scale.into(),
    };

    let tolerance = 1e-6 * scale.abs().max_element();
    let is_faithful = Mat4::from_cols_array_2d(&transform.matrix()).abs_diff_eq(matrix, tolerance);

    Ok((transform, exact.filter(|_| !is_faithful)))
}
