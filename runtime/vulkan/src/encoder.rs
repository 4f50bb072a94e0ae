//! Translating stateless commands into a command buffer, leaving out state that is already set.

use std::ffi::CString;
use std::sync::Arc;

use alcedo_gpu::{
    Barrier, Command, CommandList, Cull, Dispatch, Draw, Error, Handle, Indices, Load,
    MAX_ARGUMENTS, RenderPass, Result, ShaderArgument,
};
use ash::vk;

use crate::constants::ConstantBuffer;
use crate::context::Context;
use crate::convert::{self, Scope};
use crate::descriptors::Descriptors;
use crate::pipeline::{Pipeline, Targets};
use crate::queue::Batch;
use crate::resource::{Resource, Resources};
use crate::texture::Texture;

/// Records lists into a batch. `resources` must stay as they are until the batch is submitted.
pub(crate) fn encode(
    context: &Arc<Context>,
    descriptors: &Descriptors,
    resources: &Resources,
    batch: &mut Batch,
    lists: &[CommandList],
) -> Result<()> {
    let mut constants = ConstantBuffer::filled(context, batch.constants.take(), lists)?;
    let mut encoder = Encoder {
        context,
        descriptors,
        resources,
        batch,
        constants: &mut constants,
        data: 0..0,
        bound: Bound::default(),
    };

    for list in lists {
        encoder.list(list).map_err(|error| match error {
            Error::Invalid(cause) => Error::Invalid(format!("in {}: {cause}", list.name())),
            other => other,
        })?;
    }

    batch.constants = Some(constants);
    Ok(())
}

/// The state that the command buffer is known to have.
#[derive(Default)]
struct Bound<'a> {
    pipeline: Option<(Handle<alcedo_gpu::Pipeline>, &'a Pipeline)>,
    arguments: [Option<ShaderArgument>; MAX_ARGUMENTS],
    indices: Option<Indices>,
    cull: Option<Cull>,
}

struct Encoder<'a> {
    context: &'a Context,
    descriptors: &'a Descriptors,
    resources: &'a Resources,
    batch: &'a Batch,
    constants: &'a mut ConstantBuffer,
    /// Where the current list's data lies in `constants`.
    data: std::ops::Range<usize>,
    bound: Bound<'a>,
}

impl<'a> Encoder<'a> {
    fn list(&mut self, list: &CommandList) -> Result<()> {
        self.data = self.data.end..self.data.end + list.data().len();

        if let Some(debug) = &self.context.debug {
            let name = CString::new(list.name()).unwrap_or_default();
            let label = vk::DebugUtilsLabelEXT::default().label_name(&name);
            // SAFETY: the batch is recording.
            unsafe { debug.cmd_insert_debug_utils_label(self.batch.commands, &label) };
        }

        for command in list.commands() {
            self.bound = Bound::default();

            match command {
                Command::Barriers(barriers) => self.barriers(barriers)?,
                Command::Render(pass) => self.render(pass)?,
                Command::Dispatch(dispatch) => self.dispatch(dispatch)?,
                other => return Err(convert::unknown(other)),
            }
        }

        Ok(())
    }

    fn barriers(&self, barriers: &[Barrier]) -> Result<()> {
        let (mut memory, mut images) = (Vec::new(), Vec::new());

        for barrier in barriers {
            let (mut before, after) = (Scope::of(barrier.before)?, Scope::of(barrier.after)?);
            if barrier.discard {
                before = before.discarded();
            }

            match self.resources.get(barrier.resource)? {
                Resource::Texture(texture) => images.push(texture.barrier(before, after)),
                _ => memory.push(before.memory_barrier(after)),
            }
        }

        self.batch.barriers(&memory, &images);
        Ok(())
    }

    fn dispatch(&mut self, dispatch: &Dispatch) -> Result<()> {
        let [x, y, z] = dispatch.groups;
        let limit = self.context.adapter.limits.max_compute_work_group_count;
        if x > limit[0] || y > limit[1] || z > limit[2] {
            return Err(Error::Unsupported(format!("{x}x{y}x{z} thread groups")));
        }

        self.bind(dispatch.pipeline, None, &dispatch.arguments)?;

        // SAFETY: a compute pipeline and all of its sets are bound.
        unsafe {
            self.context
                .device
                .cmd_dispatch(self.batch.commands, x, y, z)
        };
        Ok(())
    }

    fn render(&mut self, pass: &RenderPass) -> Result<()> {
        let targets = self.begin_rendering(pass)?;

        for draw in &pass.draws {
            self.bind(draw.pipeline, Some(&targets), &draw.arguments)?;
            self.draw(draw)?;
        }

        // SAFETY: rendering has begun.
        unsafe { self.context.device.cmd_end_rendering(self.batch.commands) };
        Ok(())
    }

    fn begin_rendering(&self, pass: &RenderPass) -> Result<Targets> {
        let (mut descs, mut colors, mut depth) = (Vec::new(), Vec::new(), None);

        for &(handle, load) in &pass.colors {
            let texture = self.resources.texture(handle)?;
            colors.push(attachment(texture, false, load, |float32| {
                vk::ClearValue {
                    color: vk::ClearColorValue { float32 },
                }
            })?);
            descs.push(texture.desc);
        }
        let formats = descs.iter().map(|desc| desc.format).collect();

        if let Some((handle, load)) = pass.depth {
            let texture = self.resources.texture(handle)?;
            depth = Some(attachment(texture, true, load, |depth| vk::ClearValue {
                depth_stencil: vk::ClearDepthStencilValue { depth, stencil: 0 },
            })?);
            descs.push(texture.desc);
        }

        descs.dedup_by_key(|desc| desc.size);
        let [desc] = descs[..] else {
            return Err(invalid("a render pass needs targets, all of one size"));
        };

        let [width, height] = desc.size;
        let area = vk::Rect2D::from(vk::Extent2D { width, height });
        let mut info = vk::RenderingInfo::default()
            .render_area(area)
            .layer_count(1)
            .color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
        }

        // A negative height turns +Y up, as it is in every other API.
        let viewport = vk::Viewport::default()
            .y(height as f32)
            .width(width as f32)
            .height(-(height as f32))
            .max_depth(1.0);

        let (device, commands) = (&self.context.device, self.batch.commands);
        // SAFETY: the targets are alive, were created as targets, and cover the area.
        unsafe {
            device.cmd_begin_rendering(commands, &info);
            device.cmd_set_viewport(commands, 0, &[viewport]);
            device.cmd_set_scissor(commands, 0, &[area]);
        }

        Ok((formats, depth.is_some()))
    }

    fn draw(&mut self, draw: &Draw) -> Result<()> {
        let (device, commands) = (&self.context.device, self.batch.commands);
        let (first, count) = (draw.range.start, draw.range.len() as u32);

        if self.bound.cull.replace(draw.cull) != Some(draw.cull) {
            // SAFETY: the cull mode is dynamic in every raster pipeline.
            unsafe { device.cmd_set_cull_mode(commands, convert::cull_mode(draw.cull)) };
        }

        let Some((handle, format)) = draw.indices else {
            // SAFETY: a raster pipeline and all of its state are bound.
            unsafe { device.cmd_draw(commands, count, draw.instances, first, 0) };
            return Ok(());
        };

        let buffer = self.resources.buffer(handle)?;
        if u64::from(draw.range.end) * format.bytes() > buffer.size {
            return Err(invalid("a draw runs past the end of its indices"));
        }

        // SAFETY: a raster pipeline and all of its state are bound, and the indices exist.
        unsafe {
            if self.bound.indices.replace((handle, format)) != draw.indices {
                device.cmd_bind_index_buffer(commands, *buffer.raw, 0, convert::index_type(format));
            }
            device.cmd_draw_indexed(commands, count, draw.instances, first, 0, 0);
        }

        Ok(())
    }

    fn bind(
        &mut self,
        handle: Handle<alcedo_gpu::Pipeline>,
        targets: Option<&Targets>,
        arguments: &[ShaderArgument; MAX_ARGUMENTS],
    ) -> Result<()> {
        let pipeline = match self.bound.pipeline {
            Some((bound, pipeline)) if bound == handle => pipeline,
            _ => self.bind_pipeline(handle, targets)?,
        };

        for (space, &argument) in arguments.iter().enumerate() {
            let before = self.bound.arguments[space].replace(argument);

            if before.is_none_or(|before| before.views != argument.views) {
                self.bind_set(pipeline, space, argument)?;
            }
            if before.is_none_or(|before| before.constants != argument.constants) {
                self.bind_set(pipeline, space + MAX_ARGUMENTS, argument)?;
            }
        }

        Ok(())
    }

    fn bind_pipeline(
        &mut self,
        handle: Handle<alcedo_gpu::Pipeline>,
        targets: Option<&Targets>,
    ) -> Result<&'a Pipeline> {
        let pipeline = self.resources.pipeline(handle)?;
        if pipeline.targets.as_ref() != targets {
            let (name, own) = (&pipeline.name, &pipeline.targets);
            return Err(invalid(format!(
                "'{name}' draws into {own:?}, not {targets:?}"
            )));
        }

        let (device, commands) = (&self.context.device, self.batch.commands);
        // SAFETY: the pipeline is alive, and suits the targets.
        unsafe { device.cmd_bind_pipeline(commands, pipeline.bind_point(), *pipeline.raw) };

        self.bound.pipeline = Some((handle, pipeline));
        self.bound.arguments = Default::default();
        Ok(pipeline)
    }

    fn bind_set(
        &mut self,
        pipeline: &Pipeline,
        index: usize,
        argument: ShaderArgument,
    ) -> Result<()> {
        let layout = pipeline.layout.sets.get(index);
        let Some(layout) = layout.filter(|layout| !layout.bindings.is_empty()) else {
            return Ok(());
        };
        let missing = || invalid(format!("'{}' needs {}", pipeline.name, layout.bindings[0]));

        let (set, offset) = if index < MAX_ARGUMENTS {
            let views = self.resources.views(argument.views.ok_or_else(missing)?)?;
            (views.set(layout, self.resources, self.descriptors)?, None)
        } else {
            let offset = argument.constants.map(|own| self.data.start + own.offset());
            let offset = offset
                .filter(|at| self.data.contains(at))
                .ok_or_else(missing)?;
            (
                self.constants.set(layout, self.descriptors)?,
                Some(offset as u32),
            )
        };

        // SAFETY: the set has the layout that the pipeline expects there, and a whole constant
        // buffer fits after the offset.
        unsafe {
            self.context.device.cmd_bind_descriptor_sets(
                self.batch.commands,
                pipeline.bind_point(),
                *pipeline.layout.raw,
                index as u32,
                &[set],
                offset.as_slice(),
            );
        }

        Ok(())
    }
}

fn attachment<T>(
    texture: &Texture,
    as_depth: bool,
    load: Load<T>,
    clear_value: impl FnOnce(T) -> vk::ClearValue,
) -> Result<vk::RenderingAttachmentInfo<'static>> {
    if !texture.desc.target || texture.desc.format.is_depth() != as_depth {
        return Err(invalid("a texture was not created as that kind of target"));
    }

    let layout = if as_depth {
        vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
    } else {
        vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL
    };
    let info = vk::RenderingAttachmentInfo::default()
        .image_view(*texture.view)
        .image_layout(layout)
        .store_op(vk::AttachmentStoreOp::STORE);

    Ok(match load {
        Load::Clear(value) => info
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .clear_value(clear_value(value)),
        _ => info.load_op(vk::AttachmentLoadOp::LOAD),
    })
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::Invalid(cause.into())
}
