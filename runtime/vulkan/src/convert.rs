//! The GPU layer's terms in Vulkan's.

use alcedo_gpu::{BindingKind, Cull, Error, Filter, Format, IndexFormat, Result, Wrap};
use ash::vk;

pub(crate) fn error(result: vk::Result) -> Error {
    match result {
        vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
            Error::OutOfMemory(None)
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
        Format::R32Uint => vk::Format::R32_UINT,
        Format::R16Unorm => vk::Format::R16_UNORM,
        Format::Rgba16Unorm => vk::Format::R16G16B16A16_UNORM,
        Format::R16Float => vk::Format::R16_SFLOAT,
        Format::Rg16Float => vk::Format::R16G16_SFLOAT,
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
        BindingKind::Texture | BindingKind::TextureTable => vk::DescriptorType::SAMPLED_IMAGE,
        BindingKind::Structure => vk::DescriptorType::ACCELERATION_STRUCTURE_KHR,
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
