//! Arrays of structs whose padding holds the next member.
//!
//! Direct3D packs a member into the padding of an array's last element, and a struct of Metal's
//! cannot. SPIRV-Cross declares an array of vectors one element short for that, and reads the last
//! from the padding that it adds after. This does the same for an array of structs.

use std::collections::HashSet;

use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, Op, Word};

use crate::spirv::Reflection;

/// A member of a struct, and the instructions that declare its type.
struct Overhang {
    holder: Word,
    member: usize,
    array: Instruction,
    length: Instruction,
    stride: u32,
}

pub(super) fn shorten(module: &mut Module) -> Option<()> {
    for mut found in overhangs(module) {
        let bound = &mut module.header.as_mut()?.bound;
        let (length, array) = (*bound, *bound + 1);
        *bound += 2;

        (found.length.result_id, found.array.result_id) = (Some(length), Some(array));
        found.array.operands[1] = Operand::IdRef(length);

        let globals = &mut module.types_global_values;
        let at = globals
            .iter()
            .position(|it| it.result_id == Some(found.holder))?;
        globals[at].operands[found.member] = Operand::IdRef(array);
        globals.splice(at..at, [found.length, found.array]);

        let stride = vec![
            Operand::IdRef(array),
            Operand::Decoration(Decoration::ArrayStride),
            Operand::LiteralBit32(found.stride),
        ];
        module
            .annotations
            .push(Instruction::new(Op::Decorate, None, None, stride));
    }

    Some(())
}

fn overhangs(module: &Module) -> Vec<Overhang> {
    let (reflection, copied) = (Reflection::of(module), copied_types(module));

    let overhang = |holder: &Instruction, member: usize| {
        let (id, array) = (holder.result_id?, reflection.operand(holder, member)?);
        let offset = |at: usize| reflection.number((id, Some(at as u32)), Decoration::Offset);
        let stride = reflection.number((array.result_id?, None), Decoration::ArrayStride)?;

        let shorter = reflection
            .length(array)?
            .checked_sub(1)
            .filter(|&it| it > 0)?;
        let room = offset(member + 1)?.checked_sub(offset(member)?)?;
        let is_of_structs = reflection.operand(array, 0)?.class.opcode == Op::TypeStruct;
        if !is_of_structs
            || room.checked_div(stride)? > shorter
            || copied.contains(&array.result_id?)
        {
            return None;
        }

        let mut length = reflection.operand(array, 1)?.clone();
        length.operands[0] = Operand::LiteralBit32(shorter);
        Some(Overhang {
            holder: id,
            member,
            array: array.clone(),
            length,
            stride,
        })
    };

    let globals = module.types_global_values.iter();
    let structs = globals.filter(|it| it.class.opcode == Op::TypeStruct);
    structs
        .flat_map(|holder| (0..holder.operands.len()).filter_map(move |at| overhang(holder, at)))
        .collect()
}

/// The types of values, and of their parts. A copy of a shortened array would lack an element.
fn copied_types(module: &Module) -> HashSet<Word> {
    let blocks = module.functions.iter().flat_map(|it| &it.blocks);
    let code = blocks.flat_map(|block| &block.instructions);
    let mut types = HashSet::from_iter(code.filter_map(|it| it.result_type));

    // A type is declared after its parts.
    for kind in module.types_global_values.iter().rev() {
        if matches!(kind.class.opcode, Op::TypeStruct | Op::TypeArray)
            && kind.result_id.is_some_and(|id| types.contains(&id))
        {
            types.extend(kind.operands.iter().filter_map(Operand::id_ref_any));
        }
    }
    types
}
