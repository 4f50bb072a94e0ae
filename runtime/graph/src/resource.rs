//! Resources as a graph knows them, before they have memory.

use std::fmt;
use std::marker::PhantomData;

use alcedo_gpu::{Access, Buffer, Kind, RawHandle, Texture, TextureDesc};

/// A kind of resource that holds data, and so can pass between passes.
pub trait Memory: Kind {}

impl Memory for Texture {}
impl Memory for Buffer {}

/// One version of a texture or buffer in one graph. A pass that writes it advances it to the next.
pub struct Resource<T> {
    pub(crate) graph: u64,
    pub(crate) index: usize,
    pub(crate) version: u32,
    pub(crate) kind: PhantomData<fn() -> T>,
}

impl<T> Clone for Resource<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Resource<T> {}

impl<T> fmt::Debug for Resource<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Resource#{}.{}", self.index, self.version)
    }
}

/// What a transient needs. Two with equal descriptions can take turns in one GPU resource.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Desc {
    Texture(TextureDesc),
    Buffer(u64),
}

impl Desc {
    /// Widens the description to allow an access.
    pub(crate) fn allow(&mut self, access: Access) {
        if let Self::Texture(desc) = self {
            desc.writable |= access == Access::Write;
            desc.target |= matches!(access, Access::ColorTarget | Access::DepthTarget);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Transient(Desc),
    Imported(RawHandle),
}

pub(crate) struct Node {
    pub(crate) name: &'static str,
    pub(crate) origin: Origin,
    /// The number of passes that have written it.
    pub(crate) version: u32,
    pub(crate) last_writer: &'static str,
}

impl Node {
    pub(crate) fn is_imported(&self) -> bool {
        matches!(self.origin, Origin::Imported(_))
    }

    pub(crate) fn has_contents(&self) -> bool {
        self.is_imported() || self.version > 0
    }
}

/// One pass's use of one resource.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub(crate) resource: usize,
    pub(crate) access: Access,
    /// Whether the pass depends on what the resource held before it.
    pub(crate) needs_contents: bool,
}

impl Use {
    pub(crate) fn writes(&self) -> bool {
        self.access != Access::Read
    }
}
