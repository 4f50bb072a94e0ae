//! The action that finds how deep the scenes within a built scene are nested.

use std::collections::HashSet;

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{Failure, Job};
use alcedo_formats::scene::Scene;
use serde::{Deserialize, Serialize};

pub(crate) const OPERATION: &str = "measure";

/// The most scenes that lie within each other, with the outermost and any of a glTF file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Depth(pub(crate) usize);

impl Format for Depth {
    const KIND: &'static str = "scene-depth";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}

pub(crate) fn run(job: &Job) -> Result<Digest, Failure> {
    let (mut level, mut depth) = (HashSet::from([job.input(0)?]), 0);

    while !level.is_empty() {
        depth += 1;

        for digest in std::mem::take(&mut level) {
            let scene: Scene = job.read_node(digest)?;
            level.extend(scene.nodes.iter().filter_map(|node| node.scene));
        }
    }

    job.write_node(&Depth(depth))
}
