//! Copies between the host and the device.

use std::sync::Arc;

use alcedo_gpu::{Error, Result};
use ash::vk;

use crate::buffer::Buffer;
use crate::context::Context;
use crate::convert::Scope;
use crate::queue::Batch;
use crate::resource::Resource;
use crate::texture::Texture;

/// A multiple of every format's block size, as the offset of a mip in a buffer must be.
const MIP_ALIGNMENT: usize = 16;

/// Records the filling of a new buffer.
pub(crate) fn upload_buffer(
    context: &Arc<Context>,
    batch: &mut Batch,
    buffer: &Buffer,
    data: &[u8],
) -> Result<()> {
    let mut staging = Buffer::for_upload(context, data.len() as u64)?;
    staging.mapped()?.copy_from_slice(data);

    let regions = [vk::BufferCopy::default().size(staging.size)];
    // SAFETY: `Gpu` has checked that the data fits, and the batch keeps the staging buffer.
    unsafe {
        context
            .device
            .cmd_copy_buffer(batch.commands, *staging.raw, *buffer.raw, &regions)
    };

    batch.barriers(&[Scope::COPY_TO.memory_barrier(Scope::READ)], &[]);
    batch.keep(staging);
    Ok(())
}

/// Records the filling of a new texture, which is ready to be read afterwards even with no mips.
pub(crate) fn upload_texture(
    context: &Arc<Context>,
    batch: &mut Batch,
    texture: &Texture,
    mips: &[&[u8]],
) -> Result<()> {
    let fresh = Scope::READ.discarded();
    if mips.is_empty() {
        batch.barriers(&[], &[texture.barrier(fresh, Scope::READ)]);
        return Ok(());
    }

    let padded = |bytes: &[u8]| bytes.len().next_multiple_of(MIP_ALIGNMENT);
    let size: usize = mips.iter().copied().map(padded).sum();
    let mut staging = Buffer::for_upload(context, size as u64)?;

    let mut regions = Vec::new();
    let mut offset = 0;
    for (mip, bytes) in (0..).zip(mips) {
        staging.mapped()?[offset..][..bytes.len()].copy_from_slice(bytes);
        regions.push(texture.copy_region(mip, offset as u64));
        offset += padded(bytes);
    }

    batch.barriers(&[], &[texture.barrier(fresh, Scope::COPY_TO)]);
    // SAFETY: `Gpu` has checked the size of each mip, and the batch keeps the staging buffer.
    unsafe {
        context.device.cmd_copy_buffer_to_image(
            batch.commands,
            *staging.raw,
            *texture.raw,
            vk::ImageLayout::TRANSFER_DST_OPTIMAL,
            &regions,
        );
    }
    batch.barriers(&[], &[texture.barrier(Scope::COPY_TO, Scope::READ)]);

    batch.keep(staging);
    Ok(())
}

/// Records a copy of a buffer, or of a texture's first mip. Keep the result until the batch has run.
pub(crate) fn download(context: &Arc<Context>, batch: &Batch, source: &Resource) -> Result<Buffer> {
    let (device, commands) = (&context.device, batch.commands);

    let copy = match source {
        Resource::Buffer(buffer) => {
            let copy = Buffer::for_download(context, buffer.size)?;
            let regions = [vk::BufferCopy::default().size(buffer.size)];

            batch.barriers(&[Scope::READ.memory_barrier(Scope::COPY_FROM)], &[]);
            // SAFETY: both buffers are alive, and of this size.
            unsafe { device.cmd_copy_buffer(commands, *buffer.raw, *copy.raw, &regions) };
            batch.barriers(&[Scope::COPY_FROM.memory_barrier(Scope::READ)], &[]);
            copy
        }
        Resource::Texture(texture) => {
            let copy = Buffer::for_download(context, texture.desc.mip_bytes(0))?;
            let regions = [texture.copy_region(0, 0)];
            let layout = vk::ImageLayout::TRANSFER_SRC_OPTIMAL;

            batch.barriers(&[], &[texture.barrier(Scope::READ, Scope::COPY_FROM)]);
            // SAFETY: both are alive, and the buffer is as large as the mip.
            unsafe {
                device.cmd_copy_image_to_buffer(
                    commands,
                    *texture.raw,
                    layout,
                    *copy.raw,
                    &regions,
                );
            }
            batch.barriers(&[], &[texture.barrier(Scope::COPY_FROM, Scope::READ)]);
            copy
        }
        _ => {
            return Err(Error::Invalid(
                "only buffers and textures hold bytes".into(),
            ));
        }
    };

    batch.barriers(&[Scope::COPY_TO.memory_barrier(Scope::HOST)], &[]);
    Ok(copy)
}
