//! From SPIR-V to Metal Shading Language, with SPIRV-Cross.

mod arrays;

use std::num::NonZeroU32;

use alcedo_formats::shader::{Binding, BindingKind};
use rspirv::binary::Assemble;
use spirv_cross2::compile::CompilableTarget;
use spirv_cross2::compile::msl::{
    ArgumentBuffersTier, BindTarget, MAX_ARGUMENT_BUFFERS, MslVersion, ResourceBinding,
};
use spirv_cross2::targets::Msl;
use spirv_cross2::{Compiler, Module, SpirvCrossError};

/// The buffer index of the push constants, which follows those of the sets.
const PUSH_CONSTANTS: u32 = MAX_ARGUMENT_BUFFERS;

/// Each descriptor set becomes an argument buffer, in device storage so that it may be unbounded.
pub(crate) fn translate(spirv: &[u8], table: &[Binding]) -> Result<Vec<u8>, SpirvCrossError> {
    if let Some(Binding { name, set, .. }) = table.iter().find(|it| it.set >= PUSH_CONSTANTS) {
        return Err(SpirvCrossError::UnsupportedSpirv(format!(
            "`{name}` is in set {set}, and there are {MAX_ARGUMENT_BUFFERS} argument buffers"
        )));
    }

    let invalid =
        |error: rspirv::binary::ParseState| SpirvCrossError::InvalidSpirv(error.to_string());
    let mut module = rspirv::dr::load_bytes(spirv).map_err(invalid)?;
    arrays::shorten(&mut module);
    let words = module.assemble();

    let mut compiler = Compiler::<Msl>::new(Module::from_words(&words))?;
    for set in 0..MAX_ARGUMENT_BUFFERS {
        compiler.set_argument_buffer_device_address_space(set, true)?;
    }

    let stage = compiler.execution_model()?;
    let pushed = (ResourceBinding::PushConstantBuffer, target(PUSH_CONSTANTS));
    for (resource, target) in ids(table).into_iter().chain([pushed]) {
        compiler.add_resource_binding(stage, resource, &target)?;
    }

    let mut options = Msl::options();
    options.version = MslVersion::new(3, 0, 0);
    options.argument_buffers = true;
    options.argument_buffers_tier = ArgumentBuffersTier::Tier2;
    options.texture_buffer_native = true;

    Ok(compiler.compile(&options)?.to_string().into_bytes())
}

/// A resource's id is its binding, unless the array before it reaches that far.
fn ids(table: &[Binding]) -> Vec<(ResourceBinding, BindTarget)> {
    let mut ids = Vec::new();

    for set in table.chunk_by(|a, b| a.set == b.set) {
        let mut free = 0;

        for aliases in set.chunk_by(|a, b| a.binding == b.binding) {
            let Binding { set, binding, .. } = aliases[0];
            let counts = aliases
                .iter()
                .filter_map(|alias| NonZeroU32::new(alias.count?));

            let mut target = target(binding.max(free));
            target.count = counts.max();
            let count = target.count.map_or(1, NonZeroU32::get);

            if aliases[0].kind == BindingKind::CombinedTextureSampler {
                target.sampler = target.texture.saturating_add(count);
            }
            free = target.sampler.saturating_add(count);
            ids.push((ResourceBinding::Qualified { set, binding }, target));
        }
    }

    ids
}

fn target(id: u32) -> BindTarget {
    BindTarget {
        buffer: id,
        texture: id,
        sampler: id,
        count: None,
    }
}
