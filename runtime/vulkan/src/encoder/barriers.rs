//! Barriers: whole, split over an event, handed between queues, and aliasing.

use std::collections::HashMap;

use alcedo_gpu::{Barrier, Command, CommandList, Phase, Queue, Queues, Result};
use ash::vk;

use super::{Encoder, invalid};
use crate::resource::Resource;
use crate::scope::{Abilities, Scope};

/// The split barriers that have both halves in one batch, where an event can join them.
/// Any other does all of its work at its second half.
pub(super) struct Splits {
    /// For each first half in order, whether its second follows.
    is_paired: std::vec::IntoIter<bool>,
    /// By their first halves.
    begun: HashMap<Barrier, vk::Event>,
}

impl Splits {
    pub(super) fn new(lists: &[CommandList]) -> Self {
        let (mut is_paired, mut open) = (Vec::new(), HashMap::new());

        for command in lists.iter().flat_map(CommandList::commands) {
            let barriers = match command {
                Command::Barriers(barriers) => barriers.as_slice(),
                Command::Run(_) => {
                    open.clear();
                    continue;
                }
                _ => continue,
            };

            for barrier in barriers {
                if barrier.phase == Phase::Begin {
                    open.insert(*barrier, is_paired.len());
                    is_paired.push(false);
                } else if barrier.phase == Phase::End
                    && let Some(index) = open.remove(&barrier.split()[0])
                {
                    is_paired[index] = true;
                }
            }
        }

        Self {
            is_paired: is_paired.into_iter(),
            begun: HashMap::new(),
        }
    }
}

/// What a barrier asks of the queue that runs it.
#[derive(Debug, PartialEq, Eq)]
struct Step {
    before: Scope,
    after: Scope,
    /// The families between which an image changes hands.
    transfer: Option<[u32; 2]>,
}

/// The queues of a device, and the family of each.
#[derive(Clone, Copy)]
struct Topology(Queues, [u32; 3]);

impl Step {
    /// `is_owned` says that one family at a time has the resource.
    fn new(barrier: &Barrier, on: Abilities, has: Topology, is_owned: bool) -> Result<Self> {
        let (mut before, mut after) = (on.scope(barrier.before)?, on.scope(barrier.after)?);
        if barrier.phase == Phase::Alias {
            before = Scope::ANY_TENANT;
        } else if barrier.discard {
            before = before.discarded();
        }

        let queues = barrier.queues.map(|both| both.map(|it| has.0.resolve(it)));
        let queues = queues.filter(|[from, to]| from != to);
        match (queues, barrier.phase) {
            (None, _) => {}
            (Some(_), Phase::Begin) => after = after.elsewhere(),
            (Some(_), _) => before = before.elsewhere(),
        }

        let families = queues.map(|both| both.map(|queue: Queue| has.1[queue as usize]));
        Ok(Self {
            before,
            after,
            transfer: families.filter(|[from, to]| from != to && is_owned && !barrier.discard),
        })
    }
}

/// Barriers in Vulkan's terms. Those on buffers and structures are merged into one.
#[derive(Default)]
struct Dependency {
    memory: Option<vk::MemoryBarrier2<'static>>,
    images: Vec<vk::ImageMemoryBarrier2<'static>>,
}

impl Dependency {
    fn add(&mut self, barrier: &Barrier, resource: &Resource, step: &Step) {
        if let Resource::Texture(texture) = resource {
            let [mips, layers] = barrier.subresources(&texture.desc);
            let mut image = texture.barrier(step.before, step.after);

            image.subresource_range = (image.subresource_range)
                .base_mip_level(mips.start)
                .level_count(mips.end - mips.start)
                .base_array_layer(layers.start)
                .layer_count(layers.end - layers.start);
            if let Some([from, to]) = step.transfer {
                (image.src_queue_family_index, image.dst_queue_family_index) = (from, to);
            }
            self.images.push(image);

            // An image's barrier does not cover the writes of what had its memory before.
            if barrier.phase != Phase::Alias {
                return;
            }
        }

        let (all, one) = (
            self.memory.get_or_insert_default(),
            step.before.memory_barrier(step.after),
        );
        all.src_stage_mask |= one.src_stage_mask;
        all.src_access_mask |= one.src_access_mask;
        all.dst_stage_mask |= one.dst_stage_mask;
        all.dst_access_mask |= one.dst_access_mask;
    }

    fn info(&self) -> vk::DependencyInfo<'_> {
        vk::DependencyInfo::default()
            .memory_barriers(self.memory.as_slice())
            .image_memory_barriers(&self.images)
    }
}

impl Encoder<'_> {
    /// The barriers have passed the rules.
    pub(super) fn barriers(&mut self, barriers: &[Barrier]) -> Result<()> {
        let (context, mut whole) = (self.tools.context, Dependency::default());
        let topology = Topology(
            context.adapter.info.features.queues,
            context.adapter.families,
        );
        let abilities = Abilities::of(context, self.batch.queue);

        for (index, barrier) in barriers.iter().enumerate() {
            let resource = self.tools.resources.get(barrier.resource)?;
            let (is_owned, is_placed) = match resource {
                Resource::Texture(it) => (it.desc.is_exclusive(), it.memory.is_placed()),
                Resource::Buffer(it) => (false, it.memory.is_placed()),
                _ => (false, false),
            };
            if barrier.phase == Phase::Alias && !is_placed {
                let resource = barrier.resource;
                return Err(invalid(format!(
                    "{resource:?} is not placed, so it cannot alias"
                )));
            }

            // Vulkan gives the barriers of one call no order, and two on one resource need one.
            if follows_its_like(barrier, &barriers[..index]) {
                self.flush(&mut whole);
            }

            let step = Step::new(barrier, abilities, topology, is_owned)?;
            let alone = || {
                let mut alone = Dependency::default();
                alone.add(barrier, resource, &step);
                alone
            };

            let (device, commands) = (self.device, self.batch.commands);
            let is_paired =
                barrier.phase == Phase::Begin && self.splits.is_paired.next() == Some(true);
            if is_paired {
                let event = self.batch.event()?;
                self.splits.begun.insert(*barrier, event);
                // SAFETY: the event is not set, and is waited for later in this batch.
                unsafe { device.cmd_set_event2(commands, event, &alone().info()) };
            } else if barrier.phase == Phase::End
                && let Some(event) = self.splits.begun.remove(&barrier.split()[0])
            {
                // SAFETY: the event was set with an equal dependency, and the reset follows the wait.
                unsafe {
                    device.cmd_wait_events2(commands, &[event], &[alone().info()]);
                    device.cmd_reset_event2(commands, event, vk::PipelineStageFlags2::ALL_COMMANDS);
                }
            } else if barrier.phase != Phase::Begin || step.transfer.is_some() {
                whole.add(barrier, resource, &step);
            }
        }

        self.flush(&mut whole);
        Ok(())
    }

    fn flush(&self, dependency: &mut Dependency) {
        let Dependency { memory, images } = std::mem::take(dependency);

        if memory.is_some() || !images.is_empty() {
            self.batch.barriers(memory.as_slice(), &images);
        }
    }
}

/// Whether an earlier barrier covers some of the same subresources.
fn follows_its_like(barrier: &Barrier, earlier: &[Barrier]) -> bool {
    let meet = |a: [u32; 2], b: [u32; 2]| a[0] < b[1] && b[0] < a[1];

    earlier.iter().any(|it| {
        it.resource == barrier.resource
            && meet(it.mips, barrier.mips)
            && meet(it.layers, barrier.layers)
    })
}

#[cfg(test)]
mod tests {
    use alcedo_gpu::{Access, RawHandle};

    use super::*;

    /// Both halves of a handover of a target to the compute queue, as image barriers.
    fn halves(has: Topology, is_owned: bool) -> [(vk::ImageMemoryBarrier2<'static>, Step); 2] {
        let barrier = Barrier::new(RawHandle::from_bits(1), Access::ColorTarget, Access::Read);
        let [release, acquire] = barrier.handover(Queue::Graphics, Queue::Compute);

        [(release, Queue::Graphics), (acquire, Queue::Compute)].map(|(half, queue)| {
            let (queue, has_rays) = (has.0.resolve(queue), false);
            let step = Step::new(&half, Abilities { queue, has_rays }, has, is_owned).unwrap();
            let image =
                (step.before).image_barrier(step.after, Default::default(), Default::default());
            (image, step)
        })
    }

    /// As the specification's section on queue family ownership transfers requires.
    #[test]
    fn a_release_and_its_acquire_agree_and_each_names_only_its_own_queues_work() {
        use vk::{AccessFlags2 as Flags, PipelineStageFlags2 as Stage};

        let [(release, first), (acquire, second)] = halves(Topology(Queues::ALL, [0, 2, 1]), true);
        assert_eq!([first.transfer, second.transfer], [Some([0, 2]); 2]);

        for half in [release, acquire] {
            assert_eq!(half.old_layout, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL);
            assert_eq!(half.new_layout, vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);
        }
        assert!((release.src_access_mask).contains(Flags::COLOR_ATTACHMENT_WRITE));
        assert_eq!(
            [release.dst_access_mask, acquire.src_access_mask],
            [Flags::NONE; 2]
        );
        assert_eq!(
            acquire.dst_stage_mask,
            Stage::COMPUTE_SHADER | Stage::DRAW_INDIRECT
        );
    }

    #[test]
    fn ownership_stays_where_there_is_one_family_or_the_resource_is_shared() {
        let [_, (acquire, step)] = halves(Topology(Queue::Graphics.into(), [0; 3]), true);
        assert_eq!(step.transfer, None);
        assert!((acquire.src_access_mask).contains(vk::AccessFlags2::COLOR_ATTACHMENT_WRITE));

        assert_eq!(
            halves(Topology(Queues::ALL, [0, 2, 1]), false)[1]
                .1
                .transfer,
            None
        );
    }
}
