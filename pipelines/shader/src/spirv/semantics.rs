//! Making SPIR-V compute what the DXIL of the same HLSL does, where DXC has no flag for it.

use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{BuiltIn, Capability, Decoration, GlslStd450Op, Op, StorageClass, Word};

/// The name of each vertex number that has had its draw's base taken off. The Vulkan backend looks
/// for it, since its draws choose their vertices by that base.
const REBASED_VERTEX: &str = "SV_VertexID";

/// Direct3D numbers a draw's vertices and instances from 0. Vulkan and Metal start at its base.
const NUMBERS: [(BuiltIn, BuiltIn, &str); 2] = [
    (BuiltIn::VertexIndex, BuiltIn::BaseVertex, REBASED_VERTEX),
    (
        BuiltIn::InstanceIndex,
        BuiltIn::BaseInstance,
        "SV_InstanceID",
    ),
];

pub(super) fn follow_direct3d(module: &mut Module, is_precise: bool) {
    treat_nan_alike(module);

    for (number, base, name) in NUMBERS {
        // A shader that reads the base was written for Vulkan's numbers.
        if built_in(module, base, StorageClass::Input).is_none() {
            subtract_base(module, number, base, name);
        }
    }

    // `precise` stops one shader's arithmetic from being fused. Only this makes two shaders agree.
    if is_precise && let Some(position) = built_in(module, BuiltIn::Position, StorageClass::Output)
    {
        let operands = vec![
            Operand::IdRef(position),
            Operand::Decoration(Decoration::Invariant),
        ];
        module.annotations.push(statement(Op::Decorate, operands));
    }
}

/// In Direct3D, NaN is unequal to everything, and `min`, `max`, `clamp` and `saturate` pass it over.
fn treat_nan_alike(module: &mut Module) {
    use GlslStd450Op::{FClamp, FMax, FMin, NClamp, NMax, NMin};

    let standard = [Operand::from("GLSL.std.450")];
    let mut imports = module.ext_inst_imports.iter();
    let standard = imports.find_map(|it| it.result_id.filter(|_| it.operands == standard));

    let blocks = module.functions.iter_mut().flat_map(|it| &mut it.blocks);
    for instruction in blocks.flat_map(|block| &mut block.instructions) {
        match (instruction.class.opcode, &mut instruction.operands[..]) {
            (Op::FOrdNotEqual, operands) => {
                let operands = operands.to_vec();
                let (kind, id) = (instruction.result_type, instruction.result_id);
                *instruction = Instruction::new(Op::FUnordNotEqual, kind, id, operands);
            }
            (
                Op::ExtInst,
                [
                    Operand::IdRef(set),
                    Operand::LiteralExtInstInteger(function),
                    ..,
                ],
            ) if Some(*set) == standard => {
                let mut pairs = [(FMin, NMin), (FMax, NMax), (FClamp, NClamp)].into_iter();
                if let Some((_, defined)) = pairs.find(|pair| pair.0 as u32 == *function) {
                    *function = defined as u32;
                }
            }
            _ => {}
        }
    }
}

fn subtract_base(module: &mut Module, number: BuiltIn, base: BuiltIn, name: &str) -> Option<()> {
    let variable = built_in(module, number, StorageClass::Input)?;
    let base = declare_beside(module, variable, base)?;
    let bound = &mut module.header.as_mut()?.bound;

    for block in module.functions.iter_mut().flat_map(|it| &mut it.blocks) {
        for mut instruction in std::mem::take(&mut block.instructions) {
            if instruction.class.opcode == Op::Load
                && instruction.operands[0] == Operand::IdRef(variable)
                && let Some(result) = instruction.result_id
            {
                let (kind, loaded) = (instruction.result_type, [*bound, *bound + 1]);
                *bound += 2;

                let load = |id, from| Instruction::new(Op::Load, kind, Some(id), vec![from]);
                block.instructions.extend([
                    load(loaded[0], Operand::IdRef(variable)),
                    load(loaded[1], Operand::IdRef(base)),
                ]);

                let operands = loaded.map(Operand::IdRef).to_vec();
                instruction = Instruction::new(Op::ISub, kind, Some(result), operands);
                let label = vec![Operand::IdRef(result), name.into()];
                module.debug_names.push(statement(Op::Name, label));
            }
            block.instructions.push(instruction);
        }
    }

    Some(())
}

/// Declares one of a draw's parameters as an input of the same type as `variable`.
fn declare_beside(module: &mut Module, variable: Word, parameter: BuiltIn) -> Option<Word> {
    let mut globals = module.types_global_values.iter();
    let mut twin = globals.find(|it| it.result_id == Some(variable))?.clone();

    let bound = &mut module.header.as_mut()?.bound;
    let id = std::mem::replace(bound, *bound + 1);
    twin.result_id = Some(id);
    module.types_global_values.push(twin);

    let decoration = vec![
        Operand::IdRef(id),
        Operand::Decoration(Decoration::BuiltIn),
        Operand::BuiltIn(parameter),
    ];
    module.annotations.push(statement(Op::Decorate, decoration));
    for entry in &mut module.entry_points {
        entry.operands.push(Operand::IdRef(id));
    }

    super::require(module, Capability::DrawParameters);
    Some(id)
}

fn built_in(module: &Module, which: BuiltIn, class: StorageClass) -> Option<Word> {
    let is_of_class = |id| {
        let mut globals = module.types_global_values.iter();
        globals.any(|it| it.result_id == Some(id) && it.operands == [Operand::StorageClass(class)])
    };

    module
        .annotations
        .iter()
        .find_map(|it| match it.operands[..] {
            [Operand::IdRef(id), _, Operand::BuiltIn(found)] if found == which => {
                is_of_class(id).then_some(id)
            }
            _ => None,
        })
}

fn statement(opcode: Op, operands: Vec<Operand>) -> Instruction {
    Instruction::new(opcode, None, None, operands)
}
