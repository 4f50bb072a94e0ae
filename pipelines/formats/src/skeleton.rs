//! Skeletons: the joints that a skinned mesh is bound to.

use alcedo_cas::{Format, Link};
use serde::{Deserialize, Serialize};

use crate::scene::{Matrix, Transform, compose};

/// Joints, in the order in which a mesh's influences count them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Skeleton {
    /// The joints.
    pub joints: Vec<Joint>,
}

/// One joint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Joint {
    /// A label.
    pub name: String,
    /// The joint that is its parent, if its parent is one. It may come later in the list.
    pub parent: Option<u32>,
    /// The place at rest, in the parent node's space.
    pub rest: Transform,
    /// From the mesh's space to the joint's, as they were when bound.
    pub inverse_bind: Matrix,
}

impl Skeleton {
    /// The matrices that take a vertex from the mesh's space to the world's, given each joint's
    /// world matrix. A skinned vertex is their weighted sum.
    pub fn skin(&self, worlds: &[Matrix]) -> Vec<Matrix> {
        self.joints
            .iter()
            .zip(worlds)
            .map(|(joint, world)| compose(world, &joint.inverse_bind))
            .collect()
    }
}

impl Format for Skeleton {
    const KIND: &'static str = "skeleton";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}
