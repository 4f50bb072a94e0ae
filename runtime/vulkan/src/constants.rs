//! All the constants of one submission, in one buffer that is bound at changing offsets.

use std::sync::Arc;

use alcedo_gpu::{CommandList, MAX_CONSTANTS_SIZE, Result};
use ash::vk;

use crate::buffer::Buffer;
use crate::context::Context;
use crate::descriptors::{Descriptor, Descriptors, Set, SetLayout};

pub(crate) struct ConstantBuffer {
    /// One for each layout that has asked.
    sets: Vec<Set>,
    buffer: Buffer,
}

impl ConstantBuffer {
    /// The data of the lists, back to back, in the `spare` of a finished batch if that has room.
    pub(crate) fn filled(
        context: &Arc<Context>,
        spare: Option<Self>,
        lists: &[CommandList],
    ) -> Result<Self> {
        // A descriptor spans the largest size, which must fit after the last offset too.
        let used: usize = lists.iter().map(|list| list.data().len()).sum();
        let needed = (used + MAX_CONSTANTS_SIZE) as u64;

        let mut constants = match spare {
            Some(spare) if spare.buffer.size >= needed => spare,
            _ => Self {
                sets: Vec::new(),
                buffer: Buffer::for_constants(context, needed.next_power_of_two())?,
            },
        };

        let mut free = constants.buffer.mapped()?;
        for list in lists {
            let (place, rest) = free.split_at_mut(list.data().len());
            place.copy_from_slice(list.data());
            free = rest;
        }

        Ok(constants)
    }

    pub(crate) fn set(
        &mut self,
        layout: &SetLayout,
        descriptors: &Descriptors,
    ) -> Result<vk::DescriptorSet> {
        if let Some(set) = self.sets.iter().find(|set| set.layout == *layout.raw) {
            return Ok(set.raw);
        }

        let set = descriptors.allocate(layout)?;
        let descriptor = Descriptor::buffer(*self.buffer.raw, MAX_CONSTANTS_SIZE as u64);
        set.write(&layout.bindings[0], descriptor)?;

        let raw = set.raw;
        self.sets.push(set);
        Ok(raw)
    }
}
