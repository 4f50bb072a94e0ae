//! Turning a constant buffer into push constants.
//!
//! DXIL has push constants in a constant buffer, but DXC packs SPIR-V's as it does a structured
//! buffer. So they are compiled as a constant buffer, which then changes its storage class.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Capability, Decoration, Op, StorageClass, Word};

const CLASS: Operand = Operand::StorageClass(StorageClass::PushConstant);

pub(super) fn convert(module: &mut Module, variable: Word, has_16_bits: bool) -> Option<()> {
    let globals = &mut module.types_global_values;
    let index = globals
        .iter()
        .position(|it| it.result_id == Some(variable))?;
    let mut declaration = globals.remove(index);

    // From each type of pointer into it to one of the new class.
    let (bound, mut types) = (&mut module.header.as_mut()?.bound, HashMap::new());
    let mut retype = |pointer: &mut Instruction| {
        let old = pointer.result_type?;
        if let Entry::Vacant(slot) = types.entry(old) {
            let mut new = globals.iter().find(|it| it.result_id == Some(old))?.clone();
            (new.result_id, new.operands[0]) = (Some(*bound), CLASS);

            slot.insert(*bound);
            globals.push(new);
            *bound += 1;
        }

        pointer.result_type = Some(types[&old]);
        pointer.result_id
    };

    let mut pointers = HashSet::from([retype(&mut declaration)?]);
    let blocks = module.functions.iter_mut().flat_map(|it| &mut it.blocks);
    for instruction in blocks.flat_map(|block| &mut block.instructions) {
        if let (
            Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject,
            [Operand::IdRef(base), ..],
        ) = (instruction.class.opcode, &instruction.operands[..])
            && pointers.contains(base)
        {
            pointers.extend(retype(instruction));
        }
    }

    declaration.operands[0] = CLASS;
    globals.push(declaration);

    module.annotations.retain(|annotation| {
        use Decoration::{Binding, DescriptorSet};
        !matches!(
            annotation.operands[..],
            [Operand::IdRef(id), Operand::Decoration(Binding | DescriptorSet), _] if id == variable
        )
    });
    if has_16_bits {
        super::require(module, Capability::StoragePushConstant16);
    }
    Some(())
}
