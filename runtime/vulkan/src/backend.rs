//! The crate's entry point.

use std::sync::Arc;

use alcedo_gpu::{AdapterInfo, Backend, Device, Error, Result};

use crate::adapter::Adapter;
use crate::device::VulkanDevice;
use crate::instance::Instance;

/// The machine's Vulkan drivers.
pub struct VulkanBackend {
    instance: Arc<Instance>,
}

impl VulkanBackend {
    /// Loads Vulkan. It is validated if `ALCEDO_VALIDATE` is set to anything but `0`.
    pub fn new() -> Result<Self> {
        let setting = std::env::var_os("ALCEDO_VALIDATE");

        Self::load(setting.is_some_and(|value| !value.is_empty() && value != "0"))
    }

    /// Loads Vulkan with Khronos's validation layer, its checks of synchronisation included.
    ///
    /// After the layer's first warning or error, calls fail with [`Error::Validation`].
    pub fn validated() -> Result<Self> {
        Self::load(true)
    }

    /// Fails if validation has said anything. Call it last, to cover a device's shutdown too.
    pub fn check(&self) -> Result<()> {
        self.instance.check()
    }

    fn load(validate: bool) -> Result<Self> {
        let instance = Arc::new(Instance::new(validate)?);

        Ok(Self { instance })
    }
}

impl Backend for VulkanBackend {
    fn adapters(&self) -> Result<Vec<AdapterInfo>> {
        let adapters = Adapter::all(&self.instance)?;

        Ok(adapters.into_iter().map(|adapter| adapter.info).collect())
    }

    fn open(&self, index: usize) -> Result<Box<dyn Device>> {
        let Some(adapter) = Adapter::all(&self.instance)?.into_iter().nth(index) else {
            return Err(Error::Unavailable(format!("there is no adapter {index}")));
        };

        Ok(Box::new(VulkanDevice::new(&self.instance, adapter)?))
    }
}
