//! Buffers.

use std::sync::Arc;

use alcedo_gpu::{Error, Result};
use ash::vk::{self, BufferUsageFlags as Usage};
use gpu_allocator::MemoryLocation;

use crate::context::{Context, Memory};
use crate::convert::error;
use crate::object::Object;

pub(crate) struct Buffer {
    pub(crate) raw: Object<vk::Buffer>,
    pub(crate) size: u64,
    memory: Memory,
}

impl Buffer {
    /// A buffer for shaders and indices.
    pub(crate) fn on_device(context: &Arc<Context>, name: &str, size: u64) -> Result<Self> {
        let limit = context.adapter.limits.max_storage_buffer_range;
        if size > limit.into() {
            return Err(Error::Unsupported(format!(
                "buffer '{name}' of {size} bytes: its limit is {limit}"
            )));
        }

        let copies = Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let usage = Usage::STORAGE_BUFFER | Usage::INDEX_BUFFER | copies;
        let buffer = Self::new(context, size, usage, MemoryLocation::GpuOnly)?;

        context.set_name(*buffer.raw, name);
        Ok(buffer)
    }

    /// A buffer for the host to fill with constants.
    pub(crate) fn for_constants(context: &Arc<Context>, size: u64) -> Result<Self> {
        Self::new(
            context,
            size,
            Usage::UNIFORM_BUFFER,
            MemoryLocation::CpuToGpu,
        )
    }

    /// A buffer for the host to fill and the device to copy.
    pub(crate) fn for_upload(context: &Arc<Context>, size: u64) -> Result<Self> {
        Self::new(context, size, Usage::TRANSFER_SRC, MemoryLocation::CpuToGpu)
    }

    /// A buffer for the device to fill and the host to read.
    pub(crate) fn for_download(context: &Arc<Context>, size: u64) -> Result<Self> {
        Self::new(context, size, Usage::TRANSFER_DST, MemoryLocation::GpuToCpu)
    }

    /// The bytes of a buffer that the host can see. Its memory is coherent.
    pub(crate) fn mapped(&mut self) -> Result<&mut [u8]> {
        match self.memory.allocation.mapped_slice_mut() {
            Some(bytes) => Ok(&mut bytes[..self.size as usize]),
            None => Err(Error::Driver("a host buffer is not mapped".into())),
        }
    }

    fn new(
        context: &Arc<Context>,
        size: u64,
        usage: Usage,
        location: MemoryLocation,
    ) -> Result<Self> {
        let device = &context.device;
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);

        // SAFETY: the size is not zero, and the memory is chosen by the buffer's requirements.
        unsafe {
            let raw = Object::new(context, device.create_buffer(&info, None))?;
            let requirements = device.get_buffer_memory_requirements(*raw);
            let memory = context.allocate(requirements, location, true)?;

            let (block, offset) = (memory.allocation.memory(), memory.allocation.offset());
            device
                .bind_buffer_memory(*raw, block, offset)
                .map_err(error)?;

            Ok(Self { raw, size, memory })
        }
    }
}
