//! Shaders: one entry point in one permutation, for every graphics API.

mod first;
mod layout;

use alcedo_cas::{Digest, Format, Link};
use serde::{Deserialize, Serialize};

pub use layout::{BufferLayout, Member, PushBlock};

/// A compiled entry point, or a whole ray-tracing library.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shader {
    /// Where it runs.
    pub stage: Stage,
    /// The entry point's name. Empty for a library.
    pub entry: String,
    /// The blob of SPIR-V, with patched bindings.
    pub spirv: Digest,
    /// The blob of DXIL, unless Direct3D cannot run the shader as Vulkan does.
    pub dxil: Option<Digest>,
    /// The blob of Metal Shading Language text, unless Metal cannot express the shader.
    pub msl: Option<Digest>,
    /// Every resource that it uses, in order of set and binding.
    pub bindings: Vec<Binding>,
    /// Whether it reads push constants.
    pub push_constants: bool,
    /// The size of a thread group, for the stages that have one.
    pub threads: Option<[u32; 3]>,
    /// What its push constants hold. A node of version 1 does not say.
    pub push_block: Option<PushBlock>,
}

impl Shader {
    /// A shader that has SPIR-V alone and uses no resource.
    pub fn new(stage: Stage, entry: impl Into<String>, spirv: Digest) -> Self {
        Self {
            stage,
            entry: entry.into(),
            spirv,
            dxil: None,
            msl: None,
            bindings: Vec::new(),
            push_constants: false,
            threads: None,
            push_block: None,
        }
    }
}

impl Format for Shader {
    const KIND: &'static str = "shader";
    const VERSION: u32 = 2;

    fn links(&self) -> Vec<Link> {
        let blobs = [Some(self.spirv), self.dxil, self.msl];

        blobs.into_iter().flatten().map(Link::Blob).collect()
    }

    fn migrate(version: u32, payload: &[u8]) -> Option<Self> {
        (version == 1).then(|| first::read(payload))?
    }
}

/// A stage of the graphics, compute or ray-tracing pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// Runs for each vertex.
    Vertex,
    /// Tessellation control.
    Hull,
    /// Tessellation evaluation.
    Domain,
    /// Runs for each primitive.
    Geometry,
    /// Runs for each fragment.
    Pixel,
    /// Runs in thread groups, outside a render pass.
    Compute,
    /// Launches mesh shader groups.
    Amplification,
    /// Makes primitives in thread groups.
    Mesh,
    /// All the ray-tracing entry points of a file.
    Library,
}

/// One row of the binding table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binding {
    /// The resource's name in the source.
    pub name: String,
    /// What must be bound.
    pub kind: BindingKind,
    /// The number of its HLSL register, without the letter.
    pub register: u32,
    /// Its HLSL register space, which is the number of its shader argument.
    pub space: u32,
    /// Its descriptor set in the SPIR-V.
    pub set: u32,
    /// Its binding in the SPIR-V.
    pub binding: u32,
    /// How many elements it has, or `None` for an unbounded array.
    pub count: Option<u32>,
    /// Whether `set` and `binding` are not derived from its register, as with `[[vk::binding]]`.
    pub explicit: bool,
    /// The members of a constant or structured buffer. A node of version 1 does not say.
    pub layout: Option<BufferLayout>,
}

impl Binding {
    /// A single resource at an HLSL register, with the same numbers in the SPIR-V.
    pub fn new(name: impl Into<String>, kind: BindingKind, register: u32, space: u32) -> Self {
        Self {
            name: name.into(),
            kind,
            register,
            space,
            set: space,
            binding: register,
            count: Some(1),
            explicit: false,
            layout: None,
        }
    }
}

/// The type of a bound resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum BindingKind {
    /// A constant buffer.
    Constants,
    /// A texture to read.
    Texture,
    /// A structured or byte-address buffer to read.
    Buffer,
    /// A typed buffer to read.
    TexelBuffer,
    /// A ray-tracing acceleration structure.
    AccelerationStructure,
    /// A sampler.
    Sampler,
    /// A texture to write.
    WritableTexture,
    /// A structured or byte-address buffer to write, or its counter.
    WritableBuffer,
    /// A typed buffer to write.
    WritableTexelBuffer,
    /// A texture and its sampler in one Vulkan descriptor.
    CombinedTextureSampler,
    /// A Vulkan subpass input.
    InputAttachment,
}

impl BindingKind {
    /// The letter of the HLSL registers that hold this kind.
    pub fn letter(self) -> char {
        match self {
            Self::Constants => 'b',
            Self::Sampler => 's',
            Self::WritableTexture | Self::WritableBuffer | Self::WritableTexelBuffer => 'u',
            _ => 't',
        }
    }
}
