//! From the bytes of a glTF file to plain values. Every index, count and range is checked here.

mod accessor;
pub(crate) mod animation;
mod array;
pub(crate) mod buffer;
mod container;
pub(crate) mod document;
mod draco;
mod hierarchy;
pub(crate) mod limits;
pub(crate) mod material;
pub(crate) mod mesh;
mod meshopt;
pub(crate) mod scene;
pub(crate) mod skin;
pub(crate) mod texture;
pub(crate) mod uri;

pub(crate) use accessor::Accessors;
pub(crate) use hierarchy::Hierarchy;
