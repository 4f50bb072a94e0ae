//! Compute and raster pipelines.

use std::ffi::CString;
use std::io::Cursor;
use std::sync::Arc;

use alcedo_gpu::{
    Binding, BindingKind, Blend, DepthTest, Error, Format, MAX_ARGUMENTS, RasterDesc, Result,
    ShaderDesc,
};
use ash::prelude::VkResult;
use ash::vk;

use crate::context::Context;
use crate::convert;
use crate::descriptors::{Descriptors, SetLayout};
use crate::object::Object;

/// The formats of the colour targets, and whether there is a depth target.
pub(crate) type Targets = (Vec<Format>, bool);

pub(crate) struct Pipeline {
    pub(crate) name: String,
    pub(crate) raw: Object<vk::Pipeline>,
    pub(crate) layout: Layout,
    /// What a raster pipeline draws into.
    pub(crate) targets: Option<Targets>,
}

impl Pipeline {
    pub(crate) fn compute(
        context: &Arc<Context>,
        descriptors: &Descriptors,
        name: &str,
        shader: &ShaderDesc<'_>,
    ) -> Result<Self> {
        let layout = Layout::new(context, descriptors, name, shader.bindings)?;
        let stage = Stage::new(context, name, shader, vk::ShaderStageFlags::COMPUTE)?;
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(stage.info())
            .layout(*layout.raw);

        let cache = vk::PipelineCache::null();
        // SAFETY: the module and the layout come from one built shader, and both are alive.
        let created = unsafe {
            context
                .device
                .create_compute_pipelines(cache, &[info], None)
        };

        Ok(Self {
            name: name.to_owned(),
            raw: Object::new(context, only(created))?,
            layout,
            targets: None,
        })
    }

    pub(crate) fn raster(
        context: &Arc<Context>,
        descriptors: &Descriptors,
        name: &str,
        desc: &RasterDesc<'_>,
    ) -> Result<Self> {
        use vk::ShaderStageFlags as Flags;

        let layout = Layout::new(context, descriptors, name, &desc.bindings())?;
        let mut stages = vec![Stage::new(context, name, &desc.vertex, Flags::VERTEX)?];
        if let Some(pixel) = &desc.pixel {
            stages.push(Stage::new(context, name, pixel, Flags::FRAGMENT)?);
        }

        let created = create_raster(context, desc, &stages, *layout.raw)?;
        Ok(Self {
            name: name.to_owned(),
            raw: created,
            layout,
            targets: Some((desc.colors.to_vec(), desc.depth != DepthTest::Off)),
        })
    }

    pub(crate) fn bind_point(&self) -> vk::PipelineBindPoint {
        match self.targets {
            Some(_) => vk::PipelineBindPoint::GRAPHICS,
            None => vk::PipelineBindPoint::COMPUTE,
        }
    }
}

/// The views of each space, then the constant buffer of each, up to the last set in use.
pub(crate) struct Layout {
    pub(crate) raw: Object<vk::PipelineLayout>,
    pub(crate) sets: Vec<Arc<SetLayout>>,
}

impl Layout {
    fn new(
        context: &Arc<Context>,
        descriptors: &Descriptors,
        name: &str,
        bindings: &[Binding],
    ) -> Result<Self> {
        let mut groups: Vec<Vec<Binding>> = Vec::new();
        for binding in bindings {
            let is_constants = binding.kind == BindingKind::Constants;
            let set = binding.space as usize + if is_constants { MAX_ARGUMENTS } else { 0 };

            groups.resize(groups.len().max(set + 1), Vec::new());
            groups[set].push(*binding);
        }

        let (needed, limit) = (
            groups.len(),
            context.adapter.limits.max_bound_descriptor_sets,
        );
        if needed > limit as usize {
            return Err(Error::Unsupported(format!(
                "the {needed} descriptor sets of '{name}': its limit is {limit}"
            )));
        }

        let sets = groups.into_iter().map(|group| descriptors.layout(group));
        let sets: Vec<_> = sets.collect::<Result<_>>()?;
        let handles: Vec<_> = sets.iter().map(|set| *set.raw).collect();
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&handles);

        // SAFETY: the set layouts are alive, and within the device's limit.
        let raw = unsafe { context.device.create_pipeline_layout(&info, None) };
        let raw = Object::new(context, raw)?;
        Ok(Self { raw, sets })
    }
}

struct Stage {
    module: Object<vk::ShaderModule>,
    entry: CString,
    flags: vk::ShaderStageFlags,
}

impl Stage {
    fn new(
        context: &Arc<Context>,
        name: &str,
        shader: &ShaderDesc<'_>,
        flags: vk::ShaderStageFlags,
    ) -> Result<Self> {
        let words = ash::util::read_spv(&mut Cursor::new(shader.spirv));
        let (Ok(words), Ok(entry)) = (words, CString::new(shader.entry)) else {
            return Err(Error::Invalid(format!("'{name}' is not a SPIR-V shader")));
        };

        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: the code is what the shader pipeline built, which the compiler has validated.
        let module = unsafe { context.device.create_shader_module(&info, None) };

        Ok(Self {
            module: Object::new(context, module)?,
            entry,
            flags,
        })
    }

    fn info(&self) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.flags)
            .module(*self.module)
            .name(&self.entry)
    }
}

fn create_raster(
    context: &Arc<Context>,
    desc: &RasterDesc<'_>,
    stages: &[Stage],
    layout: vk::PipelineLayout,
) -> Result<Object<vk::Pipeline>> {
    let stages: Vec<_> = stages.iter().map(Stage::info).collect();
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);

    let viewport = vk::PipelineViewportStateCreateInfo::default()
        .viewport_count(1)
        .scissor_count(1);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default()
        .front_face(vk::FrontFace::COUNTER_CLOCKWISE)
        .line_width(1.0);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[
        vk::DynamicState::VIEWPORT,
        vk::DynamicState::SCISSOR,
        vk::DynamicState::CULL_MODE,
    ]);

    let depth = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(desc.depth != DepthTest::Off)
        .depth_write_enable(desc.depth == DepthTest::TestAndWrite)
        .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
    let blends = vec![blend_state(desc.blend)?; desc.colors.len()];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);

    let formats = desc.colors.iter().copied().map(convert::format);
    let formats: Vec<_> = formats.collect::<Result<_>>()?;
    let mut targets = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
    if desc.depth != DepthTest::Off {
        targets.depth_attachment_format = vk::Format::D32_SFLOAT;
    }

    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&vertex_input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .dynamic_state(&dynamic)
        .depth_stencil_state(&depth)
        .color_blend_state(&blend)
        .layout(layout)
        .push_next(&mut targets);

    let cache = vk::PipelineCache::null();
    // SAFETY: the modules and the layout are alive, and the layout covers both shaders.
    let created = unsafe {
        context
            .device
            .create_graphics_pipelines(cache, &[info], None)
    };
    Object::new(context, only(created))
}

fn blend_state(blend: Blend) -> Result<vk::PipelineColorBlendAttachmentState> {
    let state = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA);

    match blend {
        Blend::Replace => Ok(state),
        Blend::Over => Ok(state
            .blend_enable(true)
            .src_color_blend_factor(vk::BlendFactor::ONE)
            .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
            .src_alpha_blend_factor(vk::BlendFactor::ONE)
            .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)),
        other => Err(convert::unknown(other)),
    }
}

fn only(
    created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
) -> VkResult<vk::Pipeline> {
    created.map(|all| all[0]).map_err(|(_, result)| result)
}
