//! The queue, its timeline, and what must live until submitted work is done.

use std::collections::VecDeque;
use std::sync::Arc;

use alcedo_gpu::{Error, Fence, Result};
use ash::vk;
use parking_lot::Mutex;

use crate::constants::ConstantBuffer;
use crate::context::Context;
use crate::convert::error;
use crate::object::Object;

/// Finished batches beyond this many are freed, so that a burst of uploads leaves nothing behind.
const MAX_IDLE_BATCHES: usize = 8;

/// A command buffer in a pool of its own, so that any thread can record one without a lock.
pub(crate) struct Batch {
    pub(crate) commands: vk::CommandBuffer,
    pub(crate) constants: Option<ConstantBuffer>,
    /// Semaphores of a swapchain: one to wait for, and one to signal.
    pub(crate) handover: Option<[vk::Semaphore; 2]>,
    kept: Vec<Box<dyn Send>>,
    pool: Object<vk::CommandPool>,
    context: Arc<Context>,
}

impl Batch {
    /// Holds something until the batch has run.
    pub(crate) fn keep(&mut self, needed: impl Send + 'static) {
        self.kept.push(Box::new(needed));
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
        unsafe {
            self.context
                .device
                .cmd_pipeline_barrier2(self.commands, &info)
        };
    }

    fn new(context: &Arc<Context>) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::TRANSIENT)
            .queue_family_index(context.adapter.family);
        // SAFETY: the device was created with this family.
        let pool = unsafe { context.device.create_command_pool(&info, None) };
        let pool = Object::new(context, pool)?;

        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(*pool)
            .command_buffer_count(1);
        // SAFETY: no other thread has the pool.
        let buffers = unsafe { context.device.allocate_command_buffers(&info) };

        Ok(Self {
            commands: buffers.map_err(error)?[0],
            constants: None,
            handover: None,
            kept: Vec::new(),
            pool,
            context: context.clone(),
        })
    }
}

pub(crate) struct Queue {
    state: Mutex<State>,
    /// Its value is that of the last fence that has passed.
    timeline: Object<vk::Semaphore>,
    context: Arc<Context>,
}

struct State {
    raw: vk::Queue,
    submitted: Fence,
    running: VecDeque<(Fence, Batch)>,
    idle: Vec<Batch>,
}

impl Queue {
    pub(crate) fn new(context: &Arc<Context>) -> Result<Self> {
        let device = &context.device;
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);

        // SAFETY: the device has timeline semaphores, and one queue of this family.
        let (timeline, raw) = unsafe {
            (
                device.create_semaphore(&info, None),
                device.get_device_queue(context.adapter.family, 0),
            )
        };

        Ok(Self {
            state: Mutex::new(State {
                raw,
                submitted: Fence::default(),
                running: VecDeque::new(),
                idle: Vec::new(),
            }),
            timeline: Object::new(context, timeline)?,
            context: context.clone(),
        })
    }

    /// A batch that is recording.
    pub(crate) fn begin(&self) -> Result<Batch> {
        self.reclaim()?;

        let idle = self.state.lock().idle.pop();
        let batch = idle.map_or_else(|| Batch::new(&self.context), Ok)?;

        let device = &self.context.device;
        let once = vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT;
        let info = vk::CommandBufferBeginInfo::default().flags(once);
        // SAFETY: the batch is new or has finished, and only this thread has it.
        unsafe {
            let keep_memory = vk::CommandPoolResetFlags::empty();
            device
                .reset_command_pool(*batch.pool, keep_memory)
                .map_err(error)?;
            device
                .begin_command_buffer(batch.commands, &info)
                .map_err(error)?;
        }

        Ok(batch)
    }

    pub(crate) fn submit(&self, mut batch: Batch) -> Result<Fence> {
        let device = &self.context.device;

        // SAFETY: the batch is recording, and only this thread has it.
        unsafe { device.end_command_buffer(batch.commands) }.map_err(error)?;
        self.context.instance.check()?;

        let mut state = self.state.lock();
        let fence = Fence(state.submitted.0 + 1);

        let semaphore = |raw| {
            let info = vk::SemaphoreSubmitInfo::default().semaphore(raw);
            info.stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
        };
        let mut waits = Vec::new();
        let mut signals = vec![semaphore(*self.timeline).value(fence.0)];
        if let Some([wait, signal]) = batch.handover.take() {
            waits.push(semaphore(wait));
            signals.push(semaphore(signal));
        }

        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(batch.commands)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signals);
        // SAFETY: the queue is locked, and the batch is kept until its fence has passed.
        unsafe { device.queue_submit2(state.raw, &[info], vk::Fence::null()) }.map_err(error)?;

        state.submitted = fence;
        state.running.push_back((fence, batch));
        Ok(fence)
    }

    pub(crate) fn wait(&self, fence: Fence) -> Result<()> {
        if fence > self.state.lock().submitted {
            return Err(Error::Invalid(format!("{fence:?} was never submitted")));
        }

        let info = vk::SemaphoreWaitInfo::default()
            .semaphores(std::slice::from_ref(&self.timeline))
            .values(std::slice::from_ref(&fence.0));
        // SAFETY: the timeline is alive, and submitted work will reach this value.
        unsafe { self.context.device.wait_semaphores(&info, u64::MAX) }.map_err(error)?;

        self.reclaim()?;
        self.context.instance.check()
    }

    /// Waits for all work, presentation included.
    pub(crate) fn drain(&self) -> Result<()> {
        // SAFETY: the queue is locked.
        self.locked(|raw| unsafe { self.context.device.queue_wait_idle(raw) })
            .map_err(error)
    }

    /// Lends out the queue, which no other thread uses meanwhile.
    pub(crate) fn locked<T>(&self, borrower: impl FnOnce(vk::Queue) -> T) -> T {
        borrower(self.state.lock().raw)
    }

    /// Drops something once all work submitted so far has run.
    pub(crate) fn retire(&self, unwanted: impl Send + 'static) {
        if let Some((_, newest)) = self.state.lock().running.back_mut() {
            newest.keep(unwanted);
        }
    }

    fn reclaim(&self) -> Result<()> {
        // SAFETY: the timeline is alive.
        let passed = unsafe {
            self.context
                .device
                .get_semaphore_counter_value(*self.timeline)
        };
        let passed = Fence(passed.map_err(error)?);

        // Declared before the lock, so that freeing it holds up no other thread.
        let mut garbage = Vec::new();

        let mut state = self.state.lock();
        while let Some((_, mut batch)) = state.running.pop_front_if(|(fence, _)| *fence <= passed) {
            garbage.append(&mut batch.kept);

            if state.idle.len() < MAX_IDLE_BATCHES {
                state.idle.push(batch);
            }
        }

        Ok(())
    }
}
