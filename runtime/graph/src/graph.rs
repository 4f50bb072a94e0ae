//! Building a graph, and the stages that run it.

use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use alcedo_gpu::{Buffer, CommandList, Fence, Handle, RawHandle, Texture, TextureDesc};

use crate::barriers::BarrierPlanner;
use crate::cull::cull;
use crate::pass::{Pass, Work};
use crate::record::record;
use crate::resource::{Desc, Node, Origin};
use crate::{Error, Memory, PassBuilder, Pool, Resource};

/// The passes of one frame, and the resources between them. Passes may borrow for `'a`.
///
/// A mistake in a declaration is kept until [`submit`](Self::submit) returns it, so the function
/// that declares a pass has no errors to handle.
pub struct Graph<'a> {
    pub(crate) id: u64,
    pub(crate) nodes: Vec<Node>,
    pub(crate) passes: Vec<(Pass, Work<'a>)>,
    pub(crate) first_error: Option<Error>,
    imports: HashMap<RawHandle, usize>,
}

impl Default for Graph<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Graph<'a> {
    /// An empty graph.
    pub fn new() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);

        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            nodes: Vec::new(),
            passes: Vec::new(),
            first_error: None,
            imports: HashMap::new(),
        }
    }

    /// A texture that lives for this graph alone. Its uses follow from the passes that use it.
    pub fn texture(&mut self, name: &'static str, desc: TextureDesc) -> Resource<Texture> {
        let index = self.add(name, Origin::Transient(Desc::Texture(desc)));
        self.latest(index)
    }

    /// A buffer of `size` bytes that lives for this graph alone.
    pub fn buffer(&mut self, name: &'static str, size: u64) -> Resource<Buffer> {
        let index = self.add(name, Origin::Transient(Desc::Buffer(size)));
        self.latest(index)
    }

    /// A resource that outlives the graph. What passes write to imports is the graph's result.
    ///
    /// It must be ready to be read, as new resources are, and the graph leaves it so. Importing a
    /// handle again gives its latest version.
    pub fn import<T: Memory>(&mut self, name: &'static str, handle: Handle<T>) -> Resource<T> {
        if let Some(&index) = self.imports.get(&handle.raw()) {
            return self.latest(index);
        }

        let index = self.add(name, Origin::Imported(handle.raw()));
        self.imports.insert(handle.raw(), index);
        self.latest(index)
    }

    /// Begins to declare a pass.
    pub fn pass(&mut self, name: &'static str) -> PassBuilder<'_, 'a> {
        PassBuilder::new(self, name)
    }

    /// Runs the passes that the imports depend on. If it fails, none of them has run.
    pub fn submit(mut self, pool: &mut Pool) -> Result<Fence, Error> {
        if let Some(error) = self.first_error.take() {
            return Err(error);
        }

        let passes = cull(self.passes, &self.nodes);
        let declared: Vec<&Pass> = passes.iter().map(|(pass, _)| pass).collect();
        let placement = pool.place(&declared, &self.nodes)?;

        let mut planner = BarrierPlanner::new(&self.nodes, &placement, pool.states());
        let mut lists = Vec::with_capacity(passes.len() + 1);
        for (pass, work) in passes {
            let barriers = planner.before(&pass);
            lists.push(record(pass, work, barriers, &placement, pool)?);
        }

        let mut last = CommandList::new("end of graph");
        last.barriers(planner.restore_imports());
        lists.push(last);

        let fence = pool.gpu().submit(&lists)?;
        pool.finish_frame(&planner.into_states());
        Ok(fence)
    }

    fn add(&mut self, name: &'static str, origin: Origin) -> usize {
        self.nodes.push(Node {
            name,
            origin,
            version: 0,
            last_writer: "",
        });
        self.nodes.len() - 1
    }

    fn latest<T>(&self, index: usize) -> Resource<T> {
        Resource {
            graph: self.id,
            index,
            version: self.nodes[index].version,
            kind: PhantomData,
        }
    }
}
