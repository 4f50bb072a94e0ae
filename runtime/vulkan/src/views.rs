//! Sets of views, and the descriptor sets that stand for them.

use alcedo_gpu::{Binding, BindingKind, Error, Result, View, ViewsDesc};
use ash::vk;
use parking_lot::Mutex;

use crate::descriptors::{Descriptor, Descriptors, Set, SetLayout};
use crate::resource::Resources;

/// Pipelines may use different subsets of the views, so there is a descriptor set for each layout
/// that has asked. Each is written once.
pub(crate) struct Views {
    name: String,
    desc: ViewsDesc,
    sets: Mutex<Vec<Set>>,
}

impl Views {
    pub(crate) fn new(name: &str, desc: &ViewsDesc, resources: &Resources) -> Result<Self> {
        resources.check_alive(desc.handles())?;

        for &view in &desc.reads {
            readable(view, resources)?;
        }
        for &view in &desc.writes {
            writable(view, resources)?;
        }

        Ok(Self {
            name: name.to_owned(),
            desc: desc.clone(),
            sets: Mutex::default(),
        })
    }

    pub(crate) fn set(
        &self,
        layout: &SetLayout,
        resources: &Resources,
        descriptors: &Descriptors,
    ) -> Result<vk::DescriptorSet> {
        resources.check_alive(self.desc.handles())?;

        let mut sets = self.sets.lock();
        if let Some(set) = sets.iter().find(|set| set.layout == *layout.raw) {
            return Ok(set.raw);
        }

        let set = descriptors.allocate(layout)?;
        for binding in &layout.bindings {
            set.write(binding, self.descriptor(binding, resources)?)?;
        }

        let raw = set.raw;
        sets.push(set);
        Ok(raw)
    }

    fn descriptor(&self, binding: &Binding, resources: &Resources) -> Result<Descriptor> {
        if !self.desc.provides(binding) {
            return Err(Error::Invalid(format!(
                "a shader needs {binding}, which '{}' does not provide",
                self.name
            )));
        }

        let register = binding.register as usize;
        match binding.kind {
            BindingKind::Sampler => {
                let sampler = resources.sampler(self.desc.samplers[register])?;
                Ok(Descriptor::sampler(**sampler))
            }
            BindingKind::Texture | BindingKind::Buffer => {
                readable(self.desc.reads[register], resources)
            }
            _ => writable(self.desc.writes[register], resources),
        }
    }
}

fn readable(view: View, resources: &Resources) -> Result<Descriptor> {
    match view {
        View::Buffer(buffer) => {
            let buffer = resources.buffer(buffer)?;
            Ok(Descriptor::buffer(*buffer.raw, buffer.size))
        }
        View::Texture(texture) => {
            let layout = vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
            Ok(Descriptor::image(*resources.texture(texture)?.view, layout))
        }
        other => Err(Error::Unsupported(format!("reading {other:?}"))),
    }
}

fn writable(view: View, resources: &Resources) -> Result<Descriptor> {
    if let View::Buffer(_) = view {
        return readable(view, resources);
    }

    let texture = resources.texture(view.resource())?;
    match texture.mip_views.get(view.mip() as usize) {
        Some(mip) => Ok(Descriptor::image(**mip, vk::ImageLayout::GENERAL)),
        None => Err(Error::Invalid(format!("{view:?} cannot be written"))),
    }
}
