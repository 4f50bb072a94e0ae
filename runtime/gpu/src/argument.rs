//! Shader arguments: all that a shader sees in one HLSL space.

use crate::{Binding, BindingKind, Buffer, Handle, RawHandle, Sampler, Texture, Views};

/// How many HLSL spaces a shader can use.
pub const MAX_ARGUMENTS: usize = 4;

/// The largest constant buffer, in bytes, that every device can bind.
pub const MAX_CONSTANTS_SIZE: usize = 16 << 10;

/// A resource, or a part of one, as a shader sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum View {
    /// A whole buffer.
    Buffer(Handle<Buffer>),
    /// A texture: every mip when read, the first when written.
    Texture(Handle<Texture>),
    /// One mip of a texture, to write.
    Mip(Handle<Texture>, u32),
}

impl View {
    /// The resource behind the view.
    pub fn resource(self) -> RawHandle {
        match self {
            Self::Buffer(buffer) => buffer.raw(),
            Self::Texture(texture) | Self::Mip(texture, _) => texture.raw(),
        }
    }

    /// The first mip that it shows.
    pub fn mip(self) -> u32 {
        match self {
            Self::Mip(_, mip) => mip,
            Self::Buffer(_) | Self::Texture(_) => 0,
        }
    }
}

impl From<Handle<Buffer>> for View {
    fn from(buffer: Handle<Buffer>) -> Self {
        Self::Buffer(buffer)
    }
}

impl From<Handle<Texture>> for View {
    fn from(texture: Handle<Texture>) -> Self {
        Self::Texture(texture)
    }
}

/// The views of one space, by register. A shader may use any subset of them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ViewsDesc {
    /// `t0`, `t1` and so on.
    pub reads: Vec<View>,
    /// `u0`, `u1` and so on.
    pub writes: Vec<View>,
    /// `s0`, `s1` and so on.
    pub samplers: Vec<Handle<Sampler>>,
}

impl ViewsDesc {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// With `view` in the next `t` register.
    pub fn read(mut self, view: impl Into<View>) -> Self {
        self.reads.push(view.into());
        self
    }

    /// With `view` in the next `u` register.
    pub fn write(mut self, view: impl Into<View>) -> Self {
        self.writes.push(view.into());
        self
    }

    /// With `sampler` in the next `s` register.
    pub fn sampler(mut self, sampler: Handle<Sampler>) -> Self {
        self.samplers.push(sampler);
        self
    }

    /// Whether the set has the right kind of thing in the binding's register.
    pub fn provides(&self, binding: &Binding) -> bool {
        let register = binding.register as usize;
        let (read, write) = (self.reads.get(register), self.writes.get(register));

        match binding.kind {
            BindingKind::Constants => false,
            BindingKind::Sampler => register < self.samplers.len(),
            BindingKind::Texture => matches!(read, Some(View::Texture(_))),
            BindingKind::Buffer => matches!(read, Some(View::Buffer(_))),
            BindingKind::WritableTexture => matches!(write, Some(View::Texture(_) | View::Mip(..))),
            BindingKind::WritableBuffer => matches!(write, Some(View::Buffer(_))),
        }
    }

    /// Every handle in the set.
    pub fn handles(&self) -> impl Iterator<Item = RawHandle> {
        let views = self.reads.iter().chain(&self.writes);
        let samplers = self.samplers.iter().map(|sampler| sampler.raw());

        views.map(|view| view.resource()).chain(samplers)
    }
}

/// The contents of a constant buffer, kept in the [`CommandList`](crate::CommandList) that made it
/// and meaningful in that list alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Constants {
    pub(crate) offset: usize,
}

impl Constants {
    /// Where it starts in [`CommandList::data`](crate::CommandList::data): a multiple of 256.
    pub fn offset(self) -> usize {
        self.offset
    }
}

/// One HLSL space: views that never change, and constants that may change with every draw.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShaderArgument {
    /// The `t`, `u` and `s` registers.
    pub views: Option<Handle<Views>>,
    /// The space's one `b` register, whatever its number.
    pub constants: Option<Constants>,
}

impl ShaderArgument {
    /// An argument with either part, or both.
    pub fn new(views: Option<Handle<Views>>, constants: Option<Constants>) -> Self {
        Self { views, constants }
    }
}
