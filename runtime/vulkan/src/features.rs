//! Creating a logical device, with the features and extensions that its adapter offers.

use std::ffi::{CStr, CString};

use alcedo_gpu::Result;
use ash::{khr, vk};

use crate::adapter::{Adapter, PROMOTED_EXTENSIONS, RAY_EXTENSIONS};
use crate::convert::error;
use crate::instance::Instance;

pub(crate) fn create_device(
    instance: &Instance,
    adapter: &Adapter,
    families: &[u32],
) -> Result<ash::Device> {
    let queue = |&family| {
        let info = vk::DeviceQueueCreateInfo::default().queue_family_index(family);
        info.queue_priorities(&[1.0])
    };
    let queues = Vec::from_iter(families.iter().map(queue));

    let (features, mut features_11, mut features_12) = optional_features(adapter);
    let mut rendering =
        vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(true);
    let mut barriers = vk::PhysicalDeviceSynchronization2Features::default().synchronization2(true);
    let mut maintenance = vk::PhysicalDeviceMaintenance4Features::default().maintenance4(true);
    let mut demote = vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures::default()
        .shader_demote_to_helper_invocation(true);
    let mut terminate = vk::PhysicalDeviceShaderTerminateInvocationFeatures::default()
        .shader_terminate_invocation(true);
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_features(&features)
        .push_next(&mut features_11)
        .push_next(&mut features_12)
        .push_next(&mut rendering)
        .push_next(&mut barriers)
        .push_next(&mut maintenance)
        .push_next(&mut demote)
        .push_next(&mut terminate);

    let mut extensions = Vec::new();
    let mut dynamic_state =
        vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT::default().extended_dynamic_state(true);
    if !adapter.has_1_3 {
        extensions.extend(PROMOTED_EXTENSIONS.map(|name| name.as_ptr()));
        info = info.push_next(&mut dynamic_state);
    }
    if adapter.has_swapchains {
        extensions.push(khr::swapchain::NAME.as_ptr());
    }

    let mut structures =
        vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default().acceleration_structure(true);
    let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true);
    let mut pipelines =
        vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
    if adapter.rays.is_some() {
        extensions.extend(RAY_EXTENSIONS.map(|name| name.as_ptr()));
        info = info
            .push_next(&mut structures)
            .push_next(&mut queries)
            .push_next(&mut pipelines);
    }

    let info = info.enabled_extension_names(&extensions);
    // SAFETY: each feature is one that the adapter reported, or that its version or an extension of
    // it requires.
    let device = unsafe { instance.raw.create_device(adapter.raw, &info, None) }.map_err(error)?;

    Ok(match adapter.has_1_3 {
        true => device,
        false => with_promoted_functions(instance, &device),
    })
}

/// The same device, with extensions' functions in the places of those that they were promoted to.
fn with_promoted_functions(instance: &Instance, device: &ash::Device) -> ash::Device {
    let find = |name: &CStr, suffix: &str| {
        let name = CString::new([name.to_bytes(), suffix.as_bytes()].concat()).ok()?;
        // SAFETY: the device is alive, and a name that it lacks gives `None`.
        unsafe { (instance.raw).get_device_proc_addr(device.handle(), name.as_ptr()) }
    };
    let promoted = ash::DeviceFnV1_3::load(|name| {
        let found = find(name, "KHR").or_else(|| find(name, "EXT"));
        found.map_or(std::ptr::null(), |function| function as *const _)
    });

    ash::Device::from_parts_1_3(
        device.handle(),
        device.fp_v1_0().clone(),
        device.fp_v1_1().clone(),
        device.fp_v1_2().clone(),
        promoted,
    )
}

/// What the backend, or the HLSL that the shader pipeline accepts, can use where an adapter has it.
fn optional_features(
    adapter: &Adapter,
) -> (
    vk::PhysicalDeviceFeatures,
    vk::PhysicalDeviceVulkan11Features<'static>,
    vk::PhysicalDeviceVulkan12Features<'static>,
) {
    macro_rules! as_offered {
        ($type:ident, $offered:expr, $($feature:ident),*) => {
            vk::$type { $($feature: $offered.$feature,)* ..Default::default() }
        };
    }

    // Robust access keeps a shader that is being edited from reading outside its buffers.
    let features = as_offered!(
        PhysicalDeviceFeatures,
        adapter.features,
        robust_buffer_access,
        sampler_anisotropy,
        texture_compression_bc,
        multi_draw_indirect,
        fragment_stores_and_atomics,
        vertex_pipeline_stores_and_atomics,
        shader_sampled_image_array_dynamic_indexing,
        shader_storage_image_extended_formats,
        shader_image_gather_extended,
        shader_float64,
        shader_int16,
        shader_int64
    );
    let features_11 = as_offered!(
        PhysicalDeviceVulkan11Features,
        adapter.features_11,
        storage_buffer16_bit_access,
        uniform_and_storage_buffer16_bit_access,
        storage_input_output16,
        shader_draw_parameters
    );
    let features_12 = as_offered!(
        PhysicalDeviceVulkan12Features,
        adapter.features_12,
        runtime_descriptor_array,
        descriptor_binding_partially_bound,
        shader_sampled_image_array_non_uniform_indexing,
        scalar_block_layout,
        shader_float16
    );

    let features_12 = features_12
        .timeline_semaphore(true)
        .host_query_reset(true)
        .buffer_device_address(adapter.rays.is_some());
    (features, features_11, features_12)
}
