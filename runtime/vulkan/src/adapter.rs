//! Finding the physical devices that can run Alcedo.

use std::ffi::{CStr, FromBytesUntilNulError};

use alcedo_gpu::{AdapterInfo, AdapterKind, Result};
use ash::vk;

use crate::instance::{Instance, no_driver};

pub(crate) struct Adapter {
    pub(crate) raw: vk::PhysicalDevice,
    pub(crate) info: AdapterInfo,
    pub(crate) limits: vk::PhysicalDeviceLimits,
    pub(crate) features: vk::PhysicalDeviceFeatures,
    /// A queue family that can draw, compute and copy.
    pub(crate) family: u32,
    pub(crate) has_swapchains: bool,
}

impl Adapter {
    /// Every adapter with Vulkan 1.3. It is an error if there is none.
    pub(crate) fn all(instance: &Instance) -> Result<Vec<Self>> {
        // SAFETY: the instance is alive.
        let devices = unsafe { instance.raw.enumerate_physical_devices() }.map_err(no_driver)?;

        let examine = |&device| Self::examine(instance, device);
        let adapters: Vec<Self> = devices.iter().filter_map(examine).collect();
        if adapters.is_empty() {
            let count = devices.len();
            return Err(no_driver(format!("none of {count} devices has it")));
        }

        Ok(adapters)
    }

    fn examine(instance: &Instance, raw: vk::PhysicalDevice) -> Option<Self> {
        let vulkan = &instance.raw;

        // SAFETY: `raw` is one of this instance's devices.
        let (properties, features, families, extensions) = unsafe {
            (
                vulkan.get_physical_device_properties(raw),
                vulkan.get_physical_device_features(raw),
                vulkan.get_physical_device_queue_family_properties(raw),
                vulkan.enumerate_device_extension_properties(raw).ok()?,
            )
        };
        if properties.api_version < vk::API_VERSION_1_3 {
            return None;
        }

        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        // SAFETY: the device has Vulkan 1.3, of which both structures are a part.
        unsafe { vulkan.get_physical_device_properties2(raw, &mut chain) };

        let name = text(properties.device_name_as_c_str());
        let mut info = AdapterInfo::new(name, kind(properties.device_type));
        info.max_texture_size = properties.limits.max_image_dimension2_d;
        info.driver = [driver.driver_name_as_c_str(), driver.driver_info_as_c_str()]
            .map(text)
            .join(" ");

        if info.kind != AdapterKind::Software {
            info.block_compression = features.texture_compression_bc == vk::TRUE;
            info.anisotropy = properties.limits.max_sampler_anisotropy as u8;
        }

        let needed = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        let mut flags = families.iter().map(|family| family.queue_flags);
        let mut names = extensions.iter().map(|e| e.extension_name_as_c_str());

        Some(Self {
            raw,
            info,
            limits: properties.limits,
            features,
            family: flags.position(|flags| flags.contains(needed))? as u32,
            has_swapchains: !instance.surfaces.is_empty()
                && names.any(|name| name == Ok(ash::khr::swapchain::NAME)),
        })
    }
}

fn kind(device_type: vk::PhysicalDeviceType) -> AdapterKind {
    match device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => AdapterKind::Discrete,
        vk::PhysicalDeviceType::INTEGRATED_GPU => AdapterKind::Integrated,
        vk::PhysicalDeviceType::CPU => AdapterKind::Software,
        _ => AdapterKind::Other,
    }
}

fn text(name: Result<&CStr, FromBytesUntilNulError>) -> String {
    name.unwrap_or_default().to_string_lossy().into_owned()
}
