//! What outlives a graph, so that a steady frame creates nothing.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use alcedo_gpu::{
    Access, Buffer, Gpu, Handle, Owned, RawHandle, Result, Sampler, SamplerDesc, Texture, Views,
    ViewsDesc,
};

use crate::pass::Pass;
use crate::resource::{Desc, Node, Origin};

/// What goes unused for this many graphs is freed.
const IDLE_FRAMES: u64 = 3;

/// The GPU resources behind transients, with the samplers and views that passes asked for.
pub struct Pool {
    gpu: Gpu,
    frame: u64,
    transients: Vec<Transient>,
    /// Each with the last frame that used it.
    views: HashMap<ViewsDesc, (Owned<Views>, u64)>,
    samplers: HashMap<SamplerDesc, Owned<Sampler>>,
}

struct Transient {
    desc: Desc,
    storage: Storage,
    ready_for: Access,
    last_frame: u64,
}

enum Storage {
    Texture(Owned<Texture>),
    Buffer(Owned<Buffer>),
}

impl Transient {
    fn handle(&self) -> RawHandle {
        match &self.storage {
            Storage::Texture(texture) => texture.raw(),
            Storage::Buffer(buffer) => buffer.raw(),
        }
    }
}

/// The GPU resource behind each node that a surviving pass uses.
pub(crate) struct Placement(Vec<Option<RawHandle>>);

impl Placement {
    pub(crate) fn handle(&self, node: usize) -> RawHandle {
        self.0[node].expect("every resource of a surviving pass is placed")
    }
}

impl Pool {
    /// An empty pool on a GPU.
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            frame: 0,
            transients: Vec::new(),
            views: HashMap::new(),
            samplers: HashMap::new(),
        }
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// Gives each transient a GPU resource from its first use to its last.
    pub(crate) fn place(&mut self, passes: &[&Pass], nodes: &[Node]) -> Result<Placement> {
        let (origins, last_use) = survey(passes, nodes);
        let mut handles = vec![None; nodes.len()];
        let mut slots = vec![None; nodes.len()];

        // Slots are taken from the end. The same order every frame keeps the cached views valid.
        let mut free: HashMap<Desc, Vec<usize>> = HashMap::new();
        for (slot, transient) in self.transients.iter().enumerate().rev() {
            free.entry(transient.desc).or_default().push(slot);
        }

        for (position, pass) in passes.iter().enumerate() {
            for node in pass.uses.iter().map(|used| used.resource) {
                match origins[node] {
                    Origin::Imported(handle) => handles[node] = Some(handle),
                    Origin::Transient(desc) if handles[node].is_none() => {
                        let slot = match free.get_mut(&desc).and_then(Vec::pop) {
                            Some(slot) => slot,
                            None => self.grow(nodes[node].name, desc)?,
                        };

                        self.transients[slot].last_frame = self.frame;
                        handles[node] = Some(self.transients[slot].handle());
                        slots[node] = Some(slot);
                    }
                    Origin::Transient(_) => {}
                }
            }

            for node in pass.uses.iter().map(|used| used.resource) {
                if let Some(slot) = slots[node].take_if(|_| last_use[node] == position) {
                    let desc = self.transients[slot].desc;
                    free.entry(desc).or_default().push(slot);
                }
            }
        }

        Ok(Placement(handles))
    }

    fn grow(&mut self, name: &str, desc: Desc) -> Result<usize> {
        let storage = match desc {
            Desc::Texture(desc) => Storage::Texture(self.gpu.create_texture(name, &desc, &[])?),
            Desc::Buffer(size) => Storage::Buffer(self.gpu.create_buffer(name, size, &[])?),
        };

        self.transients.push(Transient {
            desc,
            storage,
            ready_for: Access::Read,
            last_frame: self.frame,
        });
        Ok(self.transients.len() - 1)
    }

    pub(crate) fn sampler(&mut self, desc: SamplerDesc) -> Result<Handle<Sampler>> {
        let sampler = match self.samplers.entry(desc) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(self.gpu.create_sampler(&desc)?),
        };

        Ok(**sampler)
    }

    pub(crate) fn views(&mut self, name: &str, desc: ViewsDesc) -> Result<Handle<Views>> {
        let (views, last_frame) = match self.views.entry(desc) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let views = self.gpu.create_views(name, entry.key())?;
                entry.insert((views, 0))
            }
        };

        *last_frame = self.frame;
        Ok(**views)
    }

    /// What the last graph left each transient ready for.
    pub(crate) fn states(&self) -> HashMap<RawHandle, Access> {
        let state = |transient: &Transient| (transient.handle(), transient.ready_for);
        self.transients.iter().map(state).collect()
    }

    /// Notes the states that a submitted graph left, and frees what has gone unused.
    pub(crate) fn finish_frame(&mut self, states: &HashMap<RawHandle, Access>) {
        for transient in &mut self.transients {
            if let Some(&access) = states.get(&transient.handle()) {
                transient.ready_for = access;
            }
        }

        let now = self.frame;
        let recent = |last_frame: u64| now - last_frame < IDLE_FRAMES;
        self.views.retain(|_, (_, last_frame)| recent(*last_frame));
        self.transients.retain(|slot| recent(slot.last_frame));

        self.frame += 1;
    }
}

/// Each node's origin, widened to allow all of its uses, and the position of its last use.
fn survey(passes: &[&Pass], nodes: &[Node]) -> (Vec<Origin>, Vec<usize>) {
    let mut origins: Vec<Origin> = nodes.iter().map(|node| node.origin).collect();
    let mut last_use = vec![0; nodes.len()];

    for (position, pass) in passes.iter().enumerate() {
        for used in &pass.uses {
            last_use[used.resource] = position;

            if let Origin::Transient(desc) = &mut origins[used.resource] {
                desc.allow(used.access);
            }
        }
    }

    (origins, last_use)
}
