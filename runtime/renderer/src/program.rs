//! What passes run: shaders by name, with the fixed state that they need.

use std::collections::HashMap;
use std::ops::Index;
use std::sync::Arc;

use alcedo_gpu::{Blend, DepthTest, Format, Handle, Owned, Pipeline};
use alcedo_graph::PassBuilder;

/// A pipeline as a pass declares it, in a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    Compute(&'static str),
    Raster(Raster),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Raster {
    pub(crate) vertex: &'static str,
    pub(crate) pixel: Option<&'static str>,
    pub(crate) colors: &'static [Format],
    pub(crate) blend: Blend,
    pub(crate) depth: DepthTest,
}

/// A program on the GPU.
pub(crate) struct Linked {
    pub(crate) pipeline: Owned<Pipeline>,
    /// The size of a compute shader's thread group.
    pub(crate) threads: [u32; 3],
}

impl Linked {
    pub(crate) fn handle(&self) -> Handle<Pipeline> {
        *self.pipeline
    }
}

/// Every program in [`PROGRAMS`](crate::passes::PROGRAMS), from one root of shaders.
pub(crate) struct Programs(pub(crate) HashMap<Program, Arc<Linked>>);

impl Index<Program> for Programs {
    type Output = Linked;

    fn index(&self, program: Program) -> &Linked {
        self.0
            .get(&program)
            .expect("a pass's programs are listed in `PROGRAMS`")
    }
}

/// Finishes a compute pass without repeating its shader's `numthreads`.
pub(crate) trait Run {
    /// Runs at least this many threads along X, Y and Z.
    fn run(self, program: &Linked, threads: [u32; 3]);
}

impl Run for PassBuilder<'_, '_> {
    fn run(self, program: &Linked, threads: [u32; 3]) {
        let groups = [0, 1, 2].map(|axis| threads[axis].div_ceil(program.threads[axis].max(1)));

        self.dispatch(program.handle(), groups);
    }
}
