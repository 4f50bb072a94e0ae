//! Command buffers, and what must live for as long as they may run.

use std::sync::Arc;

use alcedo_gpu::{AdapterKind, Queue, Result};
use ash::vk;

use crate::arena::Arena;
use crate::context::Context;
use crate::convert::error;
use crate::object::Object;
use crate::structure::Membership;

/// What an arena keeps beyond the needs of its last recording: 4 MiB.
const SPARE_CHUNKS: usize = 64;

/// Anything that is only held, to be dropped later.
pub(crate) type Kept = Box<dyn Send + Sync>;

/// Command buffers in a pool of their own, so that any thread can record without a lock.
pub(crate) struct Batch {
    /// The buffer that is recording or, once the batch is finished, the last.
    pub(crate) commands: vk::CommandBuffer,
    /// One that the device has.
    pub(crate) queue: Queue,
    /// Whether it is a compiled list, which runs many times and so borrows from no ring.
    pub(crate) is_lasting: bool,
    /// What to submit: its own finished buffers, and those of compiled lists between them.
    pub(crate) sequence: Vec<vk::CommandBuffer>,
    /// Semaphores of a swapchain: one to wait for, and one to signal.
    pub(crate) handover: Option<[vk::Semaphore; 2]>,
    /// What each top-level structure that it builds will hold.
    pub(crate) memberships: Vec<Membership>,
    pub(crate) kept: Vec<Kept>,
    buffers: Stock<vk::CommandBuffer>,
    events: Stock<Object<vk::Event>>,
    pool: vk::CommandPool,
    /// Where the pool takes host memory from, if not from the driver's own allocator.
    arena: Option<Arena>,
    context: Arc<Context>,
}

/// Things that are used again each time that the batch is.
struct Stock<T> {
    all: Vec<T>,
    used: usize,
}

impl<T> Stock<T> {
    const EMPTY: Self = Self {
        all: Vec::new(),
        used: 0,
    };

    fn take(&mut self, create: impl FnOnce() -> Result<T>) -> Result<&T> {
        if self.used == self.all.len() {
            self.all.push(create()?);
        }

        self.used += 1;
        Ok(&self.all[self.used - 1])
    }
}

impl Batch {
    /// A batch that is recording.
    pub(crate) fn new(context: &Arc<Context>, queue: Queue, is_lasting: bool) -> Result<Self> {
        let mut info =
            vk::CommandPoolCreateInfo::default().queue_family_index(context.adapter.family(queue));
        if !is_lasting {
            info.flags = vk::CommandPoolCreateFlags::TRANSIENT;
        }

        let is_software = context.adapter.info.kind == AdapterKind::Software;
        let arena = (is_software && !is_lasting).then(Arena::new);
        let callbacks = arena.as_ref().map(Arena::callbacks);

        // SAFETY: the device was created with this family, and the arena outlives the pool.
        let pool = unsafe { (context.device).create_command_pool(&info, callbacks.as_ref()) };
        let mut batch = Self {
            commands: vk::CommandBuffer::null(),
            queue,
            is_lasting,
            sequence: Vec::new(),
            handover: None,
            memberships: Vec::new(),
            kept: Vec::new(),
            buffers: Stock::EMPTY,
            events: Stock::EMPTY,
            pool: pool.map_err(error)?,
            arena,
            context: context.clone(),
        };

        batch.begin_buffer()?;
        Ok(batch)
    }

    /// Starts to record a batch that has run.
    pub(crate) fn restart(mut self) -> Result<Self> {
        let device = &self.context.device;

        // SAFETY: the batch has finished, and only this thread has it.
        unsafe {
            let keep_memory = vk::CommandPoolResetFlags::empty();
            (device.reset_command_pool(self.pool, keep_memory)).map_err(error)?;
        }

        (self.buffers.used, self.events.used) = (0, 0);
        self.sequence.clear();
        self.begin_buffer()?;
        Ok(self)
    }

    /// Stops recording.
    pub(crate) fn finish(&mut self) -> Result<()> {
        if let Some(arena) = &mut self.arena {
            arena.trim(SPARE_CHUNKS);
        }

        self.end_buffer()
    }

    fn end_buffer(&mut self) -> Result<()> {
        // SAFETY: the buffer is recording, and only this thread has it.
        unsafe { self.context.device.end_command_buffer(self.commands) }.map_err(error)?;

        self.sequence.push(self.commands);
        Ok(())
    }

    /// Goes on in a new buffer that has no state, after a finished, lasting batch if there is one.
    pub(crate) fn next_buffer(&mut self, between: Option<&Self>) -> Result<()> {
        self.end_buffer()?;

        if let Some(compiled) = between {
            self.sequence.extend(&compiled.sequence);
            self.memberships.extend_from_slice(&compiled.memberships);
        }
        self.begin_buffer()
    }

    /// Holds something until the batch has run.
    pub(crate) fn keep(&mut self, needed: impl Send + Sync + 'static) {
        self.kept.push(Box::new(needed));
    }

    /// An event that is not set, and that the batch's own commands must leave so.
    pub(crate) fn event(&mut self) -> Result<vk::Event> {
        let info = vk::EventCreateInfo::default().flags(vk::EventCreateFlags::DEVICE_ONLY);
        let context = &self.context;
        // SAFETY: the device is alive.
        let create = || Object::new(context, unsafe { context.device.create_event(&info, None) });

        Ok(**self.events.take(create)?)
    }

    pub(crate) fn barriers(
        &self,
        memory: &[vk::MemoryBarrier2<'_>],
        images: &[vk::ImageMemoryBarrier2<'_>],
    ) {
        let info = vk::DependencyInfo::default()
            .memory_barriers(memory)
            .image_memory_barriers(images);

        // SAFETY: a batch that a caller holds is recording, and the images are alive.
        unsafe { (self.context.device).cmd_pipeline_barrier2(self.commands, &info) };
    }

    fn begin_buffer(&mut self) -> Result<()> {
        let device = &self.context.device;
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(self.pool)
            .command_buffer_count(1);
        // SAFETY: no other thread has the pool.
        let allocate = || Ok(unsafe { device.allocate_command_buffers(&info) }.map_err(error)?[0]);
        self.commands = *self.buffers.take(allocate)?;

        let info = vk::CommandBufferBeginInfo::default().flags(match self.is_lasting {
            true => vk::CommandBufferUsageFlags::SIMULTANEOUS_USE,
            false => vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT,
        });
        // SAFETY: the buffer is new, or its pool has been reset.
        unsafe { device.begin_command_buffer(self.commands, &info) }.map_err(error)
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        let callbacks = self.arena.as_ref().map(Arena::callbacks);

        // SAFETY: the queues hold a batch until it has run, and these callbacks created the pool.
        unsafe { (self.context.device).destroy_command_pool(self.pool, callbacks.as_ref()) };
    }
}
