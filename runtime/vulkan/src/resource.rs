//! What handles stand for.

use std::sync::Arc;

use alcedo_gpu::{Error, HandleMap, RawHandle, Result, Usage};
use ash::vk;
use parking_lot::Mutex;

use crate::buffer::Buffer;
use crate::object::Object;
use crate::pipeline::Pipeline;
use crate::swapchain::Swapchain;
use crate::texture::Texture;
use crate::views::Views;

pub(crate) enum Resource {
    Buffer(Buffer),
    Texture(Texture),
    Sampler(Object<vk::Sampler>),
    Views(Views),
    Pipeline(Pipeline),
    /// Shared, so that waiting for the display needs no lock on the other resources.
    Swapchain(Arc<Mutex<Swapchain>>),
}

impl Resource {
    fn bytes(&self) -> u64 {
        match self {
            Self::Buffer(buffer) => buffer.size,
            Self::Texture(Texture { desc, .. }) => {
                (0..desc.mips).map(|mip| desc.mip_bytes(mip)).sum()
            }
            _ => 0,
        }
    }
}

#[derive(Default)]
pub(crate) struct Resources {
    live: HandleMap<Resource>,
    usage: Usage,
}

macro_rules! look_ups {
    ($($function:ident: $variant:ident => $type:ty,)*) => {$(
        pub(crate) fn $function(&self, handle: impl Into<RawHandle>) -> Result<&$type> {
            let handle = handle.into();

            match self.live.get(handle)? {
                Resource::$variant(found) => Ok(found),
                _ => Err(Error::Invalid(format!("{handle:?} is no {}", stringify!($function)))),
            }
        }
    )*};
}

impl Resources {
    look_ups! {
        buffer: Buffer => Buffer,
        texture: Texture => Texture,
        sampler: Sampler => Object<vk::Sampler>,
        views: Views => Views,
        pipeline: Pipeline => Pipeline,
        swapchain: Swapchain => Arc<Mutex<Swapchain>>,
    }

    pub(crate) fn get(&self, handle: RawHandle) -> Result<&Resource> {
        self.live.get(handle)
    }

    pub(crate) fn check_alive(&self, mut handles: impl Iterator<Item = RawHandle>) -> Result<()> {
        handles.try_for_each(|handle| self.get(handle).map(drop))
    }

    pub(crate) fn insert(&mut self, handle: RawHandle, resource: Resource) -> Result<()> {
        let bytes = resource.bytes();
        self.live.insert(handle, resource)?;

        self.usage.resources += 1;
        self.usage.created += 1;
        self.usage.bytes += bytes;
        Ok(())
    }

    pub(crate) fn remove(&mut self, handle: RawHandle) -> Result<Resource> {
        let resource = self.live.remove(handle)?;

        self.usage.resources -= 1;
        self.usage.bytes -= resource.bytes();
        Ok(resource)
    }

    pub(crate) fn usage(&self) -> Usage {
        self.usage
    }
}
