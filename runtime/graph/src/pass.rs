//! Declaring a pass.

use alcedo_gpu::{Access, CommandList, Constants, Handle, Load, Pipeline, SamplerDesc, Texture};
use bytemuck::NoUninit;

use crate::resource::Use;
use crate::{Draws, Error, Graph, Memory, Resource};

/// What a pass declared. Resources are indices of the graph's nodes.
pub(crate) struct Pass {
    pub(crate) name: &'static str,
    pub(crate) list: CommandList,
    pub(crate) uses: Vec<Use>,
    pub(crate) reads: Vec<usize>,
    /// Each with its mip.
    pub(crate) writes: Vec<(usize, u32)>,
    pub(crate) samplers: Vec<SamplerDesc>,
    pub(crate) constants: Option<Constants>,
    pub(crate) colors: Vec<(usize, Load<[f32; 4]>)>,
    pub(crate) depth: Option<(usize, Load<f32>)>,
}

pub(crate) enum Work<'a> {
    Dispatch(Handle<Pipeline>, [u32; 3]),
    Draw(Box<dyn FnOnce(&mut Draws<'_>) + Send + 'a>),
}

/// A pass being declared. What it is given fills HLSL space 0, each kind of register in order.
#[must_use = "a pass joins the graph when it is finished with `dispatch` or `draw`"]
pub struct PassBuilder<'g, 'a> {
    graph: &'g mut Graph<'a>,
    pass: Pass,
}

impl<'g, 'a> PassBuilder<'g, 'a> {
    pub(crate) fn new(graph: &'g mut Graph<'a>, name: &'static str) -> Self {
        let pass = Pass {
            name,
            list: CommandList::new(name),
            uses: Vec::new(),
            reads: Vec::new(),
            writes: Vec::new(),
            samplers: Vec::new(),
            constants: None,
            colors: Vec::new(),
            depth: None,
        };

        Self { graph, pass }
    }

    /// Reads a resource, in the next `t` register.
    pub fn read<T: Memory>(mut self, mut resource: Resource<T>) -> Self {
        self.declare(&mut resource, Access::Read, Earlier::Needed);
        self.pass.reads.push(resource.index);
        self
    }

    /// Writes a resource, in the next `u` register. Whatever the shader leaves alone is kept.
    pub fn write<T: Memory>(mut self, resource: &mut Resource<T>) -> Self {
        self.declare(resource, Access::Write, Earlier::KeptIfAny);
        self.pass.writes.push((resource.index, 0));
        self
    }

    /// Writes one mip of a texture, in the next `u` register.
    pub fn write_mip(mut self, texture: &mut Resource<Texture>, mip: u32) -> Self {
        self.declare(texture, Access::Write, Earlier::KeptIfAny);
        self.pass.writes.push((texture.index, mip));
        self
    }

    /// Uses a sampler, in the next `s` register.
    pub fn sampler(mut self, sampler: SamplerDesc) -> Self {
        self.pass.samplers.push(sampler);
        self
    }

    /// Sets the constant buffer.
    pub fn constants(mut self, value: &impl NoUninit) -> Self {
        self.pass.constants = Some(self.pass.list.constants(value));
        self
    }

    /// Draws into a texture, as the next `SV_Target`.
    pub fn color(mut self, texture: &mut Resource<Texture>, load: Load<[f32; 4]>) -> Self {
        self.declare(texture, Access::ColorTarget, Earlier::of(load));
        self.pass.colors.push((texture.index, load));
        self
    }

    /// Uses a texture as the depth target.
    pub fn depth(mut self, texture: &mut Resource<Texture>, load: Load<f32>) -> Self {
        self.declare(texture, Access::DepthTarget, Earlier::of(load));
        self.pass.depth = Some((texture.index, load));
        self
    }

    /// Finishes the pass as one run of a compute pipeline, with this many thread groups.
    pub fn dispatch(self, pipeline: Handle<Pipeline>, groups: [u32; 3]) {
        if !self.pass.colors.is_empty() || self.pass.depth.is_some() {
            let pass = self.pass.name.to_owned();
            let error = Error::TargetsWithoutDraws { pass };
            self.graph.first_error.get_or_insert(error);
        }

        let work = Work::Dispatch(pipeline, groups);
        self.graph.passes.push((self.pass, work));
    }

    /// Finishes the pass as draws into its targets. `record` is not called if the pass is culled.
    pub fn draw(self, record: impl FnOnce(&mut Draws<'_>) + Send + 'a) {
        let work = Work::Draw(Box::new(record));
        self.graph.passes.push((self.pass, work));
    }

    fn declare<T>(&mut self, resource: &mut Resource<T>, access: Access, earlier: Earlier) {
        if let Err(error) = self.check(resource, access, earlier) {
            self.graph.first_error.get_or_insert(error);
            return;
        }

        let node = &mut self.graph.nodes[resource.index];
        self.pass.uses.push(Use {
            resource: resource.index,
            access,
            needs_contents: earlier != Earlier::Replaced && node.has_contents(),
        });

        if access != Access::Read {
            node.version += 1;
            node.last_writer = self.pass.name;
            resource.version = node.version;
        }
    }

    fn check<T>(&self, used: &Resource<T>, access: Access, earlier: Earlier) -> Result<(), Error> {
        let pass = || self.pass.name.to_owned();
        if used.graph != self.graph.id {
            return Err(Error::Foreign { pass: pass() });
        }

        let node = &self.graph.nodes[used.index];
        let resource = || node.name.to_owned();

        let mut others = self.pass.uses.iter().filter(|u| u.resource == used.index);
        if others.any(|other| other.writes() || access != Access::Read) {
            return Err(Error::Conflict {
                pass: pass(),
                resource: resource(),
            });
        }

        if used.version != node.version {
            return Err(Error::Overwritten {
                pass: pass(),
                resource: resource(),
                writer: node.last_writer.to_owned(),
            });
        }

        if earlier == Earlier::Needed && !node.has_contents() {
            return Err(Error::NeverWritten {
                pass: pass(),
                resource: resource(),
            });
        }

        Ok(())
    }
}

/// What a use makes of a resource's earlier contents.
#[derive(Clone, Copy, PartialEq)]
enum Earlier {
    Needed,
    KeptIfAny,
    Replaced,
}

impl Earlier {
    fn of<T>(load: Load<T>) -> Self {
        match load {
            Load::Keep => Self::Needed,
            _ => Self::Replaced,
        }
    }
}
