//! The logical device and its memory, which every object keeps alive.

use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use alcedo_gpu::{Error, Result};
use ash::{ext, khr, vk};
use gpu_allocator::vulkan::{
    Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc,
};
use gpu_allocator::{AllocationError, MemoryLocation};
use parking_lot::Mutex;

use crate::adapter::Adapter;
use crate::convert::error;
use crate::instance::Instance;

pub(crate) struct Context {
    pub(crate) device: ash::Device,
    pub(crate) adapter: Adapter,
    pub(crate) instance: Arc<Instance>,
    /// Present under validation, whose messages then name resources and passes.
    pub(crate) debug: Option<ext::debug_utils::Device>,
    allocator: ManuallyDrop<Mutex<Allocator>>,
}

impl Context {
    pub(crate) fn new(instance: &Arc<Instance>, adapter: Adapter) -> Result<Arc<Self>> {
        let device = create_device(instance, &adapter)?;

        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.raw.clone(),
            device: device.clone(),
            physical_device: adapter.raw,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        });
        let allocator = allocator.map_err(|cause| {
            // SAFETY: nothing has been created on the device.
            unsafe { device.destroy_device(None) };
            allocation_error(cause)
        })?;

        let debug = || ext::debug_utils::Device::new(&instance.raw, &device);
        Ok(Arc::new(Self {
            debug: instance.is_validated().then(debug),
            device,
            adapter,
            instance: instance.clone(),
            allocator: ManuallyDrop::new(Mutex::new(allocator)),
        }))
    }

    /// Memory for a buffer if `linear`, else for an image.
    pub(crate) fn allocate(
        self: &Arc<Self>,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Memory> {
        let allocation = self.allocator.lock().allocate(&AllocationCreateDesc {
            name: "",
            requirements,
            location,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        });

        Ok(Memory {
            allocation: allocation.map_err(allocation_error)?,
            context: self.clone(),
        })
    }

    pub(crate) fn set_name(&self, object: impl vk::Handle, name: &str) {
        let (Some(debug), Ok(name)) = (&self.debug, CString::new(name)) else {
            return;
        };
        let info = vk::DebugUtilsObjectNameInfoEXT::default()
            .object_handle(object)
            .object_name(&name);

        // SAFETY: callers name an object of this device that no other thread has yet.
        let _ = unsafe { debug.set_debug_utils_object_name(&info) };
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: every object and allocation holds the context, so none is left, and the allocator
        // is not used again.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.device.destroy_device(None);
        }
    }
}

/// An allocation that frees itself.
pub(crate) struct Memory {
    pub(crate) allocation: Allocation,
    context: Arc<Context>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        let allocation = std::mem::take(&mut self.allocation);

        if let Err(cause) = self.context.allocator.lock().free(allocation) {
            tracing::warn!("GPU memory was not freed: {cause}");
        }
    }
}

fn create_device(instance: &Instance, adapter: &Adapter) -> Result<ash::Device> {
    let queues = [vk::DeviceQueueCreateInfo::default()
        .queue_family_index(adapter.family)
        .queue_priorities(&[1.0])];

    let mut extensions = Vec::new();
    if adapter.has_swapchains {
        extensions.push(khr::swapchain::NAME.as_ptr());
    }

    // Robust access keeps a shader that is being edited from reading outside its buffers.
    let features = vk::PhysicalDeviceFeatures {
        robust_buffer_access: adapter.features.robust_buffer_access,
        sampler_anisotropy: adapter.features.sampler_anisotropy,
        texture_compression_bc: adapter.features.texture_compression_bc,
        ..Default::default()
    };
    let mut features_12 = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
    let mut features_13 = vk::PhysicalDeviceVulkan13Features::default()
        .dynamic_rendering(true)
        .synchronization2(true)
        .maintenance4(true)
        .shader_demote_to_helper_invocation(true)
        .shader_terminate_invocation(true);

    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features)
        .push_next(&mut features_12)
        .push_next(&mut features_13);

    // SAFETY: each feature is one that the adapter reported or that Vulkan 1.3 requires.
    unsafe { instance.raw.create_device(adapter.raw, &info, None) }.map_err(error)
}

fn allocation_error(cause: AllocationError) -> Error {
    match cause {
        AllocationError::OutOfMemory => Error::OutOfMemory,
        other => Error::Driver(other.to_string()),
    }
}
