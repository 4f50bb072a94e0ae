//! A module's declarations, by their ids.

use std::collections::HashMap;

use alcedo_formats::shader::{Binding, BindingKind};
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, Dim, Op, StorageClass, Word};

/// An id, and one of its members or itself.
pub(crate) type Target = (Word, Option<u32>);

pub(crate) struct Reflection<'a> {
    module: &'a Module,
    definitions: HashMap<Word, &'a Instruction>,
    names: HashMap<Target, &'a str>,
    /// Each with its parameters.
    decorations: HashMap<(Target, Decoration), &'a [Operand]>,
}

impl<'a> Reflection<'a> {
    pub(crate) fn of(module: &'a Module) -> Self {
        let globals = module.types_global_values.iter();
        let name = |instruction| match split_target(instruction)? {
            (target, [Operand::LiteralString(name)]) => Some((target, name.as_str())),
            _ => None,
        };
        let decoration = |instruction| match split_target(instruction)? {
            (target, [Operand::Decoration(what), rest @ ..]) => Some(((target, *what), rest)),
            _ => None,
        };

        Self {
            module,
            definitions: globals.filter_map(|it| Some((it.result_id?, it))).collect(),
            names: module.debug_names.iter().filter_map(name).collect(),
            decorations: module.annotations.iter().filter_map(decoration).collect(),
        }
    }

    /// Each bound variable, with its set and binding as DXC left them.
    pub(super) fn bindings(&self) -> impl Iterator<Item = (Word, Binding)> {
        let globals = self.module.types_global_values.iter();

        globals.filter_map(|variable| Some((variable.result_id?, self.binding(variable)?)))
    }

    /// The variable that holds them.
    pub(super) fn push_constants(&self) -> Option<Word> {
        let holds_them = |instruction: &&Instruction| {
            instruction.class.opcode == Op::Variable
                && instruction.operands[0] == Operand::StorageClass(StorageClass::PushConstant)
        };

        let mut globals = self.module.types_global_values.iter();
        globals.find(holds_them)?.result_id
    }

    /// The type of each of a variable's resources, and how many there are unless it is unbounded.
    pub(super) fn elements(&self, variable: Word) -> Option<(&'a Instruction, Option<u32>)> {
        let pointer = self.definitions.get(&variable)?.result_type?;

        self.unwrap_arrays(self.operand(self.definitions.get(&pointer)?, 1)?)
    }

    pub(super) fn has(&self, target: Target, what: Decoration) -> bool {
        self.decorations.contains_key(&(target, what))
    }

    /// The parameter of a decoration that has one number.
    pub(crate) fn number(&self, target: Target, what: Decoration) -> Option<u32> {
        literal(self.decorations.get(&(target, what))?.first()?)
    }

    pub(super) fn name(&self, id: Word) -> String {
        self.name_of((id, None)).to_owned()
    }

    pub(super) fn name_of(&self, target: Target) -> &'a str {
        self.names.get(&target).copied().unwrap_or_default()
    }

    /// The definition of the id that is an operand.
    pub(crate) fn operand(&self, of: &Instruction, index: usize) -> Option<&'a Instruction> {
        let id = of.operands.get(index)?.id_ref_any()?;

        self.definitions.get(&id).copied()
    }

    /// That of an `OpTypeArray`.
    pub(crate) fn length(&self, array: &Instruction) -> Option<u32> {
        literal(self.operand(array, 1)?.operands.first()?)
    }

    fn binding(&self, variable: &Instruction) -> Option<Binding> {
        let id = variable.result_id?;
        let set = self.number((id, None), Decoration::DescriptorSet)?;
        let binding = self.number((id, None), Decoration::Binding)?;
        let (element, count) = self.elements(id)?;

        let mut found = Binding::new(self.name(id), self.kind(variable, element)?, binding, set);
        found.count = count;
        Some(found)
    }

    fn unwrap_arrays(&self, outer: &'a Instruction) -> Option<(&'a Instruction, Option<u32>)> {
        let length = match outer.class.opcode {
            Op::TypeRuntimeArray => None,
            Op::TypeArray => self.length(outer),
            _ => return Some((outer, Some(1))),
        };

        let (element, inner) = self.unwrap_arrays(self.operand(outer, 0)?)?;
        Some((element, length.zip(inner).map(|(a, b)| a.saturating_mul(b))))
    }

    fn kind(&self, variable: &Instruction, element: &Instruction) -> Option<BindingKind> {
        Some(match element.class.opcode {
            Op::TypeSampler => BindingKind::Sampler,
            Op::TypeSampledImage => BindingKind::CombinedTextureSampler,
            Op::TypeAccelerationStructureKHR => BindingKind::AccelerationStructure,
            Op::TypeImage => {
                let is_storage = *element.operands.get(5)? == Operand::LiteralBit32(2);

                match (element.operands.get(1)?, is_storage) {
                    (Operand::Dim(Dim::DimSubpassData), _) => BindingKind::InputAttachment,
                    (Operand::Dim(Dim::DimBuffer), false) => BindingKind::TexelBuffer,
                    (Operand::Dim(Dim::DimBuffer), true) => BindingKind::WritableTexelBuffer,
                    (_, false) => BindingKind::Texture,
                    (_, true) => BindingKind::WritableTexture,
                }
            }
            _ => self.buffer_kind(variable, element.result_id?),
        })
    }

    fn buffer_kind(&self, variable: &Instruction, block: Word) -> BindingKind {
        let is_storage = variable.operands[0] == Operand::StorageClass(StorageClass::StorageBuffer)
            || self.has((block, None), Decoration::BufferBlock);
        let is_read_only = self.has((block, Some(0)), Decoration::NonWritable);

        match (is_storage, is_read_only) {
            (false, _) => BindingKind::Constants,
            (true, true) => BindingKind::Buffer,
            (true, false) => BindingKind::WritableBuffer,
        }
    }
}

pub(super) fn literal(operand: &Operand) -> Option<u32> {
    match *operand {
        Operand::LiteralBit32(number) => Some(number),
        _ => None,
    }
}

/// What a name or a decoration is for, and its other operands.
fn split_target(instruction: &Instruction) -> Option<(Target, &[Operand])> {
    match &instruction.operands[..] {
        [Operand::IdRef(id), Operand::LiteralBit32(member), rest @ ..] => {
            Some(((*id, Some(*member)), rest))
        }
        [Operand::IdRef(id), rest @ ..] => Some(((*id, None), rest)),
        _ => None,
    }
}
