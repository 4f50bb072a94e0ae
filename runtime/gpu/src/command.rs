//! Stateless commands. Each carries all that it needs, so none depends on the one before it, and a
//! list is plain data that any thread can record without a device.

use std::ops::Range;

use bytemuck::NoUninit;

use crate::{
    Buffer, Constants, Handle, MAX_ARGUMENTS, MAX_CONSTANTS_SIZE, Pipeline, RawHandle,
    ShaderArgument, Texture,
};

/// The strictest alignment that a device may ask of a constant buffer.
const CONSTANTS_ALIGNMENT: usize = 256;

/// The use that a texture or buffer is ready for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access {
    /// Read by shaders, or as indices. Every resource starts so, and must be so to be presented or
    /// read back.
    Read,
    /// Read and written by shaders.
    Write,
    /// Drawn into as colour.
    ColorTarget,
    /// Tested against, or drawn into, as depth.
    DepthTarget,
}

/// Finishes one use of a resource and readies it for the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Barrier {
    /// A texture or a buffer.
    pub resource: RawHandle,
    /// What it was ready for.
    pub before: Access,
    /// What it will be ready for.
    pub after: Access,
    /// Whether its contents may be thrown away.
    pub discard: bool,
}

impl Barrier {
    /// A barrier that keeps the contents.
    pub fn new(resource: impl Into<RawHandle>, before: Access, after: Access) -> Self {
        Self {
            resource: resource.into(),
            before,
            after,
            discard: false,
        }
    }
}

/// What a target holds when a render pass begins.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Load<T> {
    /// What it held before.
    Keep,
    /// This value everywhere.
    Clear(T),
}

/// Which triangles are dropped. The front of a triangle winds anticlockwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cull {
    /// Neither.
    None,
    /// Those seen from behind.
    Back,
    /// Those seen from the front.
    Front,
}

/// The width of an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IndexFormat {
    /// 16 bits.
    U16,
    /// 32 bits.
    U32,
}

impl IndexFormat {
    /// The width in bytes.
    pub fn bytes(self) -> u64 {
        match self {
            Self::U16 => 2,
            Self::U32 => 4,
        }
    }
}

/// A buffer of indices, and their width.
pub type Indices = (Handle<Buffer>, IndexFormat);

/// A draw, with all of its state. It covers the whole target, and +Y in clip space is up.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Draw {
    /// A raster pipeline.
    pub pipeline: Handle<Pipeline>,
    /// One for each HLSL space.
    pub arguments: [ShaderArgument; MAX_ARGUMENTS],
    /// With none, vertices are taken in order.
    pub indices: Option<Indices>,
    /// The indices to draw or, with none, the vertices.
    pub range: Range<u32>,
    /// How many times to draw them.
    pub instances: u32,
    /// Which triangles are dropped.
    pub cull: Cull,
}

impl Draw {
    /// One instance, with no arguments, indices or culling.
    pub fn new(pipeline: Handle<Pipeline>, range: Range<u32>) -> Self {
        Self {
            pipeline,
            arguments: Default::default(),
            indices: None,
            range,
            instances: 1,
            cull: Cull::None,
        }
    }
}

/// Targets of one size, and the draws into them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RenderPass {
    /// `SV_Target0` and onwards.
    pub colors: Vec<(Handle<Texture>, Load<[f32; 4]>)>,
    /// The depth target.
    pub depth: Option<(Handle<Texture>, Load<f32>)>,
    /// In order.
    pub draws: Vec<Draw>,
}

impl RenderPass {
    /// A pass with no targets yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// With one more colour target.
    pub fn color(mut self, texture: Handle<Texture>, load: Load<[f32; 4]>) -> Self {
        self.colors.push((texture, load));
        self
    }

    /// With a depth target.
    pub fn depth(mut self, texture: Handle<Texture>, load: Load<f32>) -> Self {
        self.depth = Some((texture, load));
        self
    }
}

/// A run of a compute shader, with all of its state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Dispatch {
    /// A compute pipeline.
    pub pipeline: Handle<Pipeline>,
    /// One for each HLSL space.
    pub arguments: [ShaderArgument; MAX_ARGUMENTS],
    /// Thread groups along X, Y and Z.
    pub groups: [u32; 3],
}

impl Dispatch {
    /// A dispatch with no arguments yet.
    pub fn new(pipeline: Handle<Pipeline>, groups: [u32; 3]) -> Self {
        Self {
            pipeline,
            arguments: Default::default(),
            groups,
        }
    }
}

/// One step of a [`CommandList`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Command {
    /// Barriers that take effect together.
    Barriers(Vec<Barrier>),
    /// A render pass.
    Render(RenderPass),
    /// A dispatch.
    Dispatch(Dispatch),
}

/// Commands and the constants that they use. A list can be submitted any number of times.
#[derive(Debug, Clone)]
pub struct CommandList {
    name: String,
    commands: Vec<Command>,
    data: Vec<u8>,
}

impl CommandList {
    /// An empty list. Errors and frame captures show its name.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            commands: Vec::new(),
            data: Vec::new(),
        }
    }

    /// Stores the contents of a constant buffer for this list's commands.
    pub fn constants<T: NoUninit>(&mut self, value: &T) -> Constants {
        const { assert!(size_of::<T>() <= MAX_CONSTANTS_SIZE) };

        let offset = self.data.len();
        self.data.extend_from_slice(bytemuck::bytes_of(value));

        let padded = self.data.len().next_multiple_of(CONSTANTS_ALIGNMENT);
        self.data.resize(padded, 0);

        Constants { offset }
    }

    /// Appends barriers, if there are any.
    pub fn barriers(&mut self, barriers: Vec<Barrier>) {
        if !barriers.is_empty() {
            self.commands.push(Command::Barriers(barriers));
        }
    }

    /// Appends a render pass.
    pub fn render(&mut self, pass: RenderPass) {
        self.commands.push(Command::Render(pass));
    }

    /// Appends a dispatch.
    pub fn dispatch(&mut self, dispatch: Dispatch) {
        self.commands.push(Command::Dispatch(dispatch));
    }

    /// The list's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The commands, in order.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Every constant buffer, back to back. Its length is a multiple of 256.
    pub fn data(&self) -> &[u8] {
        &self.data
    }
}
