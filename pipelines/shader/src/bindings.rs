//! Moving SPIR-V's bindings to where shader arguments expect them, and listing them.
//!
//! HLSL has four kinds of register in each space, where Vulkan has one range of numbers in each
//! set. So `t` moves up by 1000, `s` by 2000 and `u` by 3000. A `b` register keeps its number and
//! moves to a set of its own, so that constants can change without a new set of resources.

use std::collections::HashMap;

use alcedo_engine::Failure;
use alcedo_formats::shader::{Binding, BindingKind};
use rspirv::binary::Assemble;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Decoration, Dim, ExecutionMode, Op, StorageClass, Word};

/// How many registers of each letter fit in a space.
const RANGE: u32 = 1000;

/// SPIR-V does not say which register a binding came from, or whether `[[vk::binding]]` chose it.
/// So DXC is asked to add a multiple of this for each letter, which it does not do to the latter.
const MARK: u32 = 1 << 24;

/// The letters, in order of their marks and of their ranges.
const LETTERS: [char; 4] = ['b', 't', 's', 'u'];

pub(crate) fn marking_flags() -> Vec<String> {
    let shift = |(letter, index): (char, u32)| {
        let mark = (index * MARK).to_string();
        [format!("-fvk-{letter}-shift"), mark, "all".to_owned()]
    };

    let shifts = LETTERS.into_iter().zip(1..).flat_map(shift);
    shifts
        .chain(["-fvk-auto-shift-bindings".to_owned()])
        .collect()
}

pub(crate) struct Patched {
    pub(crate) spirv: Vec<u8>,
    pub(crate) bindings: Vec<Binding>,
    pub(crate) push_constants: bool,
    pub(crate) threads: Option<[u32; 3]>,
}

/// Patches a module that was compiled with [`marking_flags`], for `arguments` shader arguments.
pub(crate) fn patch(spirv: &[u8], arguments: u32) -> Result<Patched, Failure> {
    let mut module = rspirv::dr::load_bytes(spirv)
        .map_err(|error| Failure::new(format!("DXC made SPIR-V that cannot be read: {error}")))?;
    let reflection = Reflection::of(&module);

    let mut placed = HashMap::new();
    for (id, declared) in reflection.bindings() {
        placed.insert(id, place(declared, arguments)?);
    }

    let mut bindings: Vec<Binding> = placed.values().cloned().collect();
    bindings.sort_by(|a, b| (a.set, a.binding, &a.name).cmp(&(b.set, b.binding, &b.name)));
    check_overlaps(&bindings)?;

    let push_constants = module.types_global_values.iter().any(|instruction| {
        instruction.class.opcode == Op::Variable
            && instruction.operands[0] == Operand::StorageClass(StorageClass::PushConstant)
    });
    let threads = module.execution_modes.iter().find_map(thread_count);

    for annotation in &mut module.annotations {
        if let [
            Operand::IdRef(id),
            Operand::Decoration(what),
            Operand::LiteralBit32(number),
        ] = annotation.operands.as_mut_slice()
            && let Some(binding) = placed.get(id)
        {
            match what {
                Decoration::DescriptorSet => *number = binding.set,
                Decoration::Binding => *number = binding.binding,
                _ => {}
            }
        }
    }

    let words = module.assemble();
    Ok(Patched {
        spirv: words.iter().flat_map(|word| word.to_le_bytes()).collect(),
        bindings,
        push_constants,
        threads,
    })
}

fn place(mut binding: Binding, arguments: u32) -> Result<Binding, Failure> {
    let (mark, register) = (binding.binding / MARK, binding.binding % MARK);

    // DXC places these two itself, without a mark. A counter has no register, so it gets a range.
    let index = match mark.checked_sub(1) {
        None if binding.name == "$Globals" => 0,
        None if binding.name.starts_with("counter.") => 4,
        Some(index @ 0..4) => index,
        _ => {
            binding.explicit = true;
            return Ok(binding);
        }
    };

    let (name, space) = (&binding.name, binding.space);
    let letter = LETTERS.get(index as usize).copied().unwrap_or('u');
    if space >= arguments {
        return Err(Failure::new(format!(
            "`{name}` is in space{space}, but there are only {arguments} shader arguments; move \
             it, or raise `arguments` under [shader] in alcedo.toml"
        )));
    }
    if register >= RANGE && letter != 'b' {
        return Err(Failure::new(format!(
            "`{name}` is in register {letter}{register}, but a space holds only {letter}0 to \
             {letter}{}",
            RANGE - 1
        )));
    }

    binding.register = register;
    binding.binding = register + index * RANGE;
    binding.set = if letter == 'b' {
        space + arguments
    } else {
        space
    };
    Ok(binding)
}

/// Resources that `[[vk::binding]]` puts in one place are aliases on purpose. No others are.
fn check_overlaps(sorted: &[Binding]) -> Result<(), Failure> {
    let clash = sorted
        .array_windows()
        .find(|[a, b]| (a.set, a.binding) == (b.set, b.binding) && !(a.explicit && b.explicit));

    match clash {
        None => Ok(()),
        Some([a, b]) => Err(Failure::new(format!(
            "`{}` and `{}` would both be binding {} of set {}; move one of them",
            a.name, b.name, a.binding, a.set
        ))),
    }
}

fn thread_count(mode: &Instruction) -> Option<[u32; 3]> {
    use Operand::LiteralBit32 as Number;

    match mode.operands[..] {
        [
            _,
            Operand::ExecutionMode(ExecutionMode::LocalSize),
            Number(x),
            Number(y),
            Number(z),
        ] => Some([x, y, z]),
        _ => None,
    }
}

/// A module's declarations, by their ids.
struct Reflection<'a> {
    module: &'a Module,
    definitions: HashMap<Word, &'a Instruction>,
}

impl<'a> Reflection<'a> {
    fn of(module: &'a Module) -> Self {
        let globals = module.types_global_values.iter();

        Self {
            module,
            definitions: globals.filter_map(|it| Some((it.result_id?, it))).collect(),
        }
    }

    /// Each bound variable, with its set and binding as DXC left them.
    fn bindings(&self) -> impl Iterator<Item = (Word, Binding)> {
        let globals = self.module.types_global_values.iter();

        globals.filter_map(|variable| Some((variable.result_id?, self.binding(variable)?)))
    }

    fn binding(&self, variable: &Instruction) -> Option<Binding> {
        let id = variable.result_id?;
        let number = |what| match self.decoration(id, what)? {
            [Operand::LiteralBit32(number)] => Some(*number),
            _ => None,
        };
        let (set, binding) = (
            number(Decoration::DescriptorSet)?,
            number(Decoration::Binding)?,
        );

        let pointer = self.definitions.get(&variable.result_type?)?;
        let (element, count) = self.unwrap_arrays(self.operand(pointer, 1)?)?;

        let mut found = Binding::new(self.name(id), self.kind(variable, element)?, binding, set);
        found.count = count;
        Some(found)
    }

    fn unwrap_arrays(&self, outer: &'a Instruction) -> Option<(&'a Instruction, Option<u32>)> {
        let length = match outer.class.opcode {
            Op::TypeRuntimeArray => None,
            Op::TypeArray => match self.operand(outer, 1)?.operands[..] {
                [Operand::LiteralBit32(length)] => Some(length),
                _ => None,
            },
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
            || self.decoration(block, Decoration::BufferBlock).is_some();
        let is_read_only = self.module.annotations.iter().any(|annotation| {
            matches!(
                annotation.operands[..],
                [Operand::IdRef(id), _, Operand::Decoration(Decoration::NonWritable)] if id == block
            )
        });

        match (is_storage, is_read_only) {
            (false, _) => BindingKind::Constants,
            (true, true) => BindingKind::Buffer,
            (true, false) => BindingKind::WritableBuffer,
        }
    }

    /// The parameters of a decoration, if `id` has it.
    fn decoration(&self, id: Word, what: Decoration) -> Option<&'a [Operand]> {
        let head = [Operand::IdRef(id), Operand::Decoration(what)];
        let mut annotations = self.module.annotations.iter();

        annotations.find_map(|annotation| annotation.operands.strip_prefix(&head))
    }

    fn name(&self, id: Word) -> String {
        let name = self
            .module
            .debug_names
            .iter()
            .find_map(|it| match &it.operands[..] {
                [Operand::IdRef(named), Operand::LiteralString(name)] if *named == id => Some(name),
                _ => None,
            });

        name.cloned().unwrap_or_default()
    }

    fn operand(&self, instruction: &Instruction, index: usize) -> Option<&'a Instruction> {
        let id = instruction.operands.get(index)?.id_ref_any()?;

        self.definitions.get(&id).copied()
    }
}
