//! Descriptor set layouts, and the pools that sets come from.

use std::collections::HashMap;
use std::sync::Arc;

use alcedo_gpu::{Binding, BindingKind, Result};
use ash::vk;
use parking_lot::Mutex;

use crate::context::Context;
use crate::convert::{descriptor_type, error};
use crate::object::Object;

const SETS_IN_A_POOL: u32 = 256;
const DESCRIPTORS_OF_A_TYPE_IN_A_POOL: u32 = 2048;

/// The number that the shader pipeline gives a register in SPIR-V.
pub(crate) fn binding_number(binding: &Binding) -> u32 {
    let shift = match binding.kind {
        BindingKind::Texture | BindingKind::Buffer => 1000,
        BindingKind::Sampler => 2000,
        BindingKind::WritableTexture | BindingKind::WritableBuffer => 3000,
        _ => 0,
    };

    binding.register.saturating_add(shift)
}

/// The layout of one set. Pipelines with the same bindings in it share it.
pub(crate) struct SetLayout {
    pub(crate) raw: Object<vk::DescriptorSetLayout>,
    pub(crate) bindings: Vec<Binding>,
}

type Pool = Arc<Mutex<Object<vk::DescriptorPool>>>;

pub(crate) struct Descriptors {
    context: Arc<Context>,
    /// Never emptied, so a layout's raw handle is a sound key for the sets made with it.
    layouts: Mutex<HashMap<Vec<Binding>, Arc<SetLayout>>>,
    pools: Mutex<Vec<Pool>>,
}

impl Descriptors {
    pub(crate) fn new(context: &Arc<Context>) -> Self {
        Self {
            context: context.clone(),
            layouts: Mutex::default(),
            pools: Mutex::default(),
        }
    }

    pub(crate) fn layout(&self, bindings: Vec<Binding>) -> Result<Arc<SetLayout>> {
        let mut layouts = self.layouts.lock();
        if let Some(layout) = layouts.get(&bindings) {
            return Ok(layout.clone());
        }

        let describe = |binding: &Binding| {
            Ok(vk::DescriptorSetLayoutBinding::default()
                .binding(binding_number(binding))
                .descriptor_type(descriptor_type(binding.kind)?)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::ALL))
        };
        let described: Vec<_> = bindings.iter().map(describe).collect::<Result<_>>()?;
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&described);

        // SAFETY: `Gpu` has checked that no two bindings share a register.
        let raw = unsafe {
            self.context
                .device
                .create_descriptor_set_layout(&info, None)
        };
        let layout = Arc::new(SetLayout {
            raw: Object::new(&self.context, raw)?,
            bindings: bindings.clone(),
        });

        layouts.insert(bindings, layout.clone());
        Ok(layout)
    }

    pub(crate) fn allocate(&self, layout: &SetLayout) -> Result<Set> {
        let mut pools = self.pools.lock();

        let mut newest_first = pools.iter().rev();
        if let Some(set) = newest_first.find_map(|pool| self.take(pool, layout).ok()) {
            return Ok(set);
        }

        let pool = self.create_pool()?;
        let set = self.take(&pool, layout)?;
        pools.push(pool);
        Ok(set)
    }

    fn take(&self, pool: &Pool, layout: &SetLayout) -> Result<Set> {
        let locked = pool.lock();
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(**locked)
            .set_layouts(std::slice::from_ref(&layout.raw));

        // SAFETY: the pool is locked. A full one returns an error.
        let sets = unsafe { self.context.device.allocate_descriptor_sets(&info) };

        Ok(Set {
            raw: sets.map_err(error)?[0],
            layout: *layout.raw,
            pool: pool.clone(),
            context: self.context.clone(),
        })
    }

    fn create_pool(&self) -> Result<Pool> {
        let types = [
            vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC,
            vk::DescriptorType::SAMPLED_IMAGE,
            vk::DescriptorType::SAMPLER,
            vk::DescriptorType::STORAGE_IMAGE,
            vk::DescriptorType::STORAGE_BUFFER,
        ];
        let sizes = types.map(|ty| vk::DescriptorPoolSize {
            ty,
            descriptor_count: DESCRIPTORS_OF_A_TYPE_IN_A_POOL,
        });
        let info = vk::DescriptorPoolCreateInfo::default()
            .flags(vk::DescriptorPoolCreateFlags::FREE_DESCRIPTOR_SET)
            .max_sets(SETS_IN_A_POOL)
            .pool_sizes(&sizes);

        // SAFETY: no count is zero.
        let raw = unsafe { self.context.device.create_descriptor_pool(&info, None) };
        Ok(Arc::new(Mutex::new(Object::new(&self.context, raw)?)))
    }
}

/// A descriptor set that returns to its pool.
pub(crate) struct Set {
    pub(crate) raw: vk::DescriptorSet,
    pub(crate) layout: vk::DescriptorSetLayout,
    pool: Pool,
    context: Arc<Context>,
}

impl Set {
    /// Fills one binding of a set that no command uses yet.
    pub(crate) fn write(&self, binding: &Binding, descriptor: Descriptor) -> Result<()> {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(self.raw)
            .dst_binding(binding_number(binding))
            .descriptor_type(descriptor_type(binding.kind)?);
        let write = match &descriptor {
            Descriptor::Buffer(info) => write.buffer_info(std::slice::from_ref(info)),
            Descriptor::Image(info) => write.image_info(std::slice::from_ref(info)),
        };

        // SAFETY: the binding is one of the layout's, and the descriptor names a live resource.
        unsafe { self.context.device.update_descriptor_sets(&[write], &[]) };
        Ok(())
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        let pool = self.pool.lock();

        // SAFETY: the pool is locked, and the set's owner outlives the work that uses it.
        let _ = unsafe {
            self.context
                .device
                .free_descriptor_sets(**pool, &[self.raw])
        };
    }
}

/// What one binding holds. A sampler counts as an image, as it does in Vulkan.
pub(crate) enum Descriptor {
    Buffer(vk::DescriptorBufferInfo),
    Image(vk::DescriptorImageInfo),
}

impl Descriptor {
    pub(crate) fn buffer(buffer: vk::Buffer, range: u64) -> Self {
        Self::Buffer(
            vk::DescriptorBufferInfo::default()
                .buffer(buffer)
                .range(range),
        )
    }

    pub(crate) fn image(view: vk::ImageView, layout: vk::ImageLayout) -> Self {
        let info = vk::DescriptorImageInfo::default().image_view(view);
        Self::Image(info.image_layout(layout))
    }

    pub(crate) fn sampler(sampler: vk::Sampler) -> Self {
        Self::Image(vk::DescriptorImageInfo::default().sampler(sampler))
    }
}
