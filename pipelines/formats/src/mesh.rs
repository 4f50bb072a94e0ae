//! Meshes: quantised, compressed primitives with their LODs, meshlets and stand-ins.
//!
//! A mesh names material slots and no materials, so editing a material or texture changes no mesh.

mod bounds;
mod geometry;
mod primitive;
mod stream;

use alcedo_cas::{Format, Link};
use serde::{Deserialize, Serialize};

pub use bounds::Bounds;
pub use geometry::{Geometry, Influences, Lod, Meshlet, Meshlets, MorphTarget, Topology};
pub use primitive::{LodInfo, Precision, Primitive};

/// Primitives that are placed together.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mesh {
    /// What is drawn.
    pub primitives: Vec<Primitive>,
    /// The bounds of every primitive, unskinned and with no morph applied.
    pub bounds: Bounds,
    /// A label for each morph target, empty where the source has none.
    pub morph_names: Vec<String>,
    /// Every triangle primitive welded and simplified, with positions only. The error of its one
    /// LOD is its distance from the drawn surface.
    pub collision: Option<Primitive>,
    /// A few large triangles for each rigid primitive, with positions only. One hides what is
    /// behind it only if the material in its slot is opaque.
    pub occluders: Vec<Primitive>,
}

impl Mesh {
    /// A mesh of these primitives, with their joint bounds.
    pub fn new(primitives: Vec<Primitive>) -> Self {
        let each = primitives.iter().map(|primitive| primitive.bounds);

        Self {
            bounds: each.reduce(Bounds::union).unwrap_or_default(),
            primitives,
            ..Self::default()
        }
    }
}

impl Format for Mesh {
    const KIND: &'static str = "mesh";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        self.primitives
            .iter()
            .chain(&self.collision)
            .chain(&self.occluders)
            .map(|primitive| Link::Blob(primitive.blob))
            .collect()
    }
}

fn invalid(cause: impl ToString) -> crate::Error {
    crate::Error::invalid(Mesh::KIND, cause)
}
