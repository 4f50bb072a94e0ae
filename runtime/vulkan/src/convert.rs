//! The GPU layer's terms in Vulkan's.

use alcedo_gpu::{Access, BindingKind, Cull, Error, Filter, Format, IndexFormat, Result, Wrap};
use ash::vk;

pub(crate) fn error(result: vk::Result) -> Error {
    match result {
        vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
            Error::OutOfMemory
        }
        vk::Result::ERROR_DEVICE_LOST => Error::DeviceLost,
        other => Error::Driver(other.to_string()),
    }
}

/// For a variant that is newer than this backend.
pub(crate) fn unknown(what: impl std::fmt::Debug) -> Error {
    Error::Unsupported(format!("{what:?}"))
}

pub(crate) fn format(format: Format) -> Result<vk::Format> {
    Ok(match format {
        Format::R8Unorm => vk::Format::R8_UNORM,
        Format::Rg8Unorm => vk::Format::R8G8_UNORM,
        Format::Rgba8Unorm => vk::Format::R8G8B8A8_UNORM,
        Format::Rgba8Srgb => vk::Format::R8G8B8A8_SRGB,
        Format::R32Float => vk::Format::R32_SFLOAT,
        Format::Rgba16Float => vk::Format::R16G16B16A16_SFLOAT,
        Format::Rgba32Float => vk::Format::R32G32B32A32_SFLOAT,
        Format::Depth32Float => vk::Format::D32_SFLOAT,
        Format::Bc1Unorm => vk::Format::BC1_RGBA_UNORM_BLOCK,
        Format::Bc1Srgb => vk::Format::BC1_RGBA_SRGB_BLOCK,
        Format::Bc3Unorm => vk::Format::BC3_UNORM_BLOCK,
        Format::Bc3Srgb => vk::Format::BC3_SRGB_BLOCK,
        Format::Bc4Unorm => vk::Format::BC4_UNORM_BLOCK,
        Format::Bc5Unorm => vk::Format::BC5_UNORM_BLOCK,
        Format::Bc6hUfloat => vk::Format::BC6H_UFLOAT_BLOCK,
        Format::Bc7Unorm => vk::Format::BC7_UNORM_BLOCK,
        Format::Bc7Srgb => vk::Format::BC7_SRGB_BLOCK,
        other => return Err(unknown(other)),
    })
}

pub(crate) fn descriptor_type(kind: BindingKind) -> Result<vk::DescriptorType> {
    Ok(match kind {
        BindingKind::Constants => vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC,
        BindingKind::Texture => vk::DescriptorType::SAMPLED_IMAGE,
        BindingKind::Sampler => vk::DescriptorType::SAMPLER,
        BindingKind::WritableTexture => vk::DescriptorType::STORAGE_IMAGE,
        BindingKind::Buffer | BindingKind::WritableBuffer => vk::DescriptorType::STORAGE_BUFFER,
        other => return Err(unknown(other)),
    })
}

pub(crate) fn cull_mode(cull: Cull) -> vk::CullModeFlags {
    match cull {
        Cull::None => vk::CullModeFlags::NONE,
        Cull::Back => vk::CullModeFlags::BACK,
        Cull::Front => vk::CullModeFlags::FRONT,
    }
}

pub(crate) fn index_type(format: IndexFormat) -> vk::IndexType {
    match format {
        IndexFormat::U16 => vk::IndexType::UINT16,
        IndexFormat::U32 => vk::IndexType::UINT32,
    }
}

pub(crate) fn filter(filter: Filter) -> vk::Filter {
    match filter {
        Filter::Nearest => vk::Filter::NEAREST,
        Filter::Linear => vk::Filter::LINEAR,
    }
}

pub(crate) fn address_mode(wrap: Wrap) -> Result<vk::SamplerAddressMode> {
    Ok(match wrap {
        Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
        Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
        Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
        other => return Err(unknown(other)),
    })
}

/// One side of a barrier.
#[derive(Clone, Copy)]
pub(crate) struct Scope {
    stages: vk::PipelineStageFlags2,
    access: vk::AccessFlags2,
    layout: vk::ImageLayout,
}

type Stage = vk::PipelineStageFlags2;
type Flags = vk::AccessFlags2;

impl Scope {
    const SHADERS: u64 = Stage::VERTEX_SHADER.as_raw()
        | Stage::FRAGMENT_SHADER.as_raw()
        | Stage::COMPUTE_SHADER.as_raw();

    pub(crate) const READ: Self = Self {
        stages: Stage::from_raw(Self::SHADERS | Stage::VERTEX_INPUT.as_raw()),
        access: Flags::from_raw(Flags::SHADER_READ.as_raw() | Flags::INDEX_READ.as_raw()),
        layout: vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL,
    };
    pub(crate) const COPY_FROM: Self = Self {
        stages: Stage::TRANSFER,
        access: Flags::TRANSFER_READ,
        layout: vk::ImageLayout::TRANSFER_SRC_OPTIMAL,
    };
    pub(crate) const COPY_TO: Self = Self {
        stages: Stage::TRANSFER,
        access: Flags::TRANSFER_WRITE,
        layout: vk::ImageLayout::TRANSFER_DST_OPTIMAL,
    };
    pub(crate) const HOST: Self = Self {
        stages: Stage::HOST,
        access: Flags::HOST_READ,
        layout: vk::ImageLayout::GENERAL,
    };
    /// Its stage is the one at which a swapchain's semaphores are waited for and signalled.
    pub(crate) const PRESENT: Self = Self {
        stages: Stage::ALL_COMMANDS,
        access: Flags::NONE,
        layout: vk::ImageLayout::PRESENT_SRC_KHR,
    };

    pub(crate) fn of(access: Access) -> Result<Self> {
        Ok(match access {
            Access::Read => Self::READ,
            Access::Write => Self {
                stages: Stage::from_raw(Self::SHADERS),
                access: Flags::SHADER_READ | Flags::SHADER_WRITE,
                layout: vk::ImageLayout::GENERAL,
            },
            Access::ColorTarget => Self {
                stages: Stage::COLOR_ATTACHMENT_OUTPUT,
                access: Flags::COLOR_ATTACHMENT_READ | Flags::COLOR_ATTACHMENT_WRITE,
                layout: vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
            },
            Access::DepthTarget => Self {
                stages: Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS,
                access: Flags::DEPTH_STENCIL_ATTACHMENT_READ
                    | Flags::DEPTH_STENCIL_ATTACHMENT_WRITE,
                layout: vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
            },
            other => return Err(unknown(other)),
        })
    }

    /// The same, for an image whose contents need not survive.
    pub(crate) fn discarded(mut self) -> Self {
        self.layout = vk::ImageLayout::UNDEFINED;
        self
    }

    pub(crate) fn memory_barrier(self, after: Self) -> vk::MemoryBarrier2<'static> {
        vk::MemoryBarrier2::default()
            .src_stage_mask(self.stages)
            .src_access_mask(self.access)
            .dst_stage_mask(after.stages)
            .dst_access_mask(after.access)
    }

    /// A barrier on every mip and layer of an image.
    pub(crate) fn image_barrier(
        self,
        after: Self,
        image: vk::Image,
        aspect: vk::ImageAspectFlags,
    ) -> vk::ImageMemoryBarrier2<'static> {
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .level_count(vk::REMAINING_MIP_LEVELS)
            .layer_count(vk::REMAINING_ARRAY_LAYERS);

        vk::ImageMemoryBarrier2::default()
            .src_stage_mask(self.stages)
            .src_access_mask(self.access)
            .old_layout(self.layout)
            .dst_stage_mask(after.stages)
            .dst_access_mask(after.access)
            .new_layout(after.layout)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(image)
            .subresource_range(range)
    }
}
