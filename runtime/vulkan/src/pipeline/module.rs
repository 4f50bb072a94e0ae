//! Shader modules. A driver trusts its SPIR-V, so what is cheap to check is checked first.

use std::collections::HashMap;
use std::ffi::CString;
use std::io::Cursor;
use std::sync::Arc;

use alcedo_gpu::{Binding, Error, Result};
use ash::vk::{self, ShaderStageFlags as Stage};

use super::layout::set_number;
use crate::context::Context;
use crate::descriptors::binding_number;
use crate::object::Object;

// The numbers are those of the SPIR-V specification.
const HEADER_WORDS: usize = 5;
const OP_NAME: u32 = 5;
const OP_ENTRY_POINT: u32 = 15;
const OP_FUNCTION_END: u32 = 56;
const OP_DECORATE: u32 = 71;
const OP_I_SUB: u32 = 130;
const OP_BITWISE_OR: u32 = 197;
/// `OpImageTexelPointer`, `OpLoad`, both access chains and `OpArrayLength`.
const OPS_THROUGH_A_POINTER: [u32; 5] = [60, 61, 65, 66, 68];
const BINDING: u32 = 33;
const DESCRIPTOR_SET: u32 = 34;
const EXECUTION_MODELS: [(u32, Stage); 7] = [
    (0, Stage::VERTEX),
    (4, Stage::FRAGMENT),
    (5, Stage::COMPUTE),
    (5313, Stage::RAYGEN_KHR),
    (5315, Stage::ANY_HIT_KHR),
    (5316, Stage::CLOSEST_HIT_KHR),
    (5317, Stage::MISS_KHR),
];

/// What the shader pipeline calls a vertex's number once it has taken the draw's base off.
const REBASED_VERTEX: &[u8] = b"SV_VertexID";

/// An opcode and its operands.
type Instruction<'a> = (u32, &'a [u32]);

pub(super) struct Module<'a> {
    name: &'a str,
    raw: Object<vk::ShaderModule>,
    entries: Vec<(CString, Stage)>,
}

impl<'a> Module<'a> {
    pub(super) fn new(
        context: &Arc<Context>,
        name: &'a str,
        spirv: &[u8],
        bindings: &[Binding],
    ) -> Result<Self> {
        let words = ash::util::read_spv(&mut Cursor::new(spirv)).unwrap_or_default();
        let Some(instructions) = instructions(&words) else {
            return Err(Error::Invalid(format!("'{name}' is not a SPIR-V shader")));
        };

        let entries = Vec::from_iter(instructions.iter().filter_map(entry_point));
        // With several entry points, one's table need not cover the others'.
        if cfg!(debug_assertions) && entries.len() == 1 {
            check_table(name, &instructions, bindings)?;
        }

        let words = with_base_vertex(&words[..HEADER_WORDS], &instructions);
        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: the code is what the shader pipeline built, which the compiler has validated.
        let raw = unsafe { context.device.create_shader_module(&info, None) };
        let raw = Object::new(context, raw)?;
        Ok(Self { name, raw, entries })
    }

    pub(super) fn stage(
        &self,
        entry: &str,
        stage: Stage,
    ) -> Result<vk::PipelineShaderStageCreateInfo<'_>> {
        let is_it = |it: &&(CString, Stage)| it.0.as_bytes() == entry.as_bytes() && it.1 == stage;
        let Some((entry, _)) = self.entries.iter().find(is_it) else {
            let name = self.name;
            let cause = format!("'{name}' has no entry point '{entry}' for {stage:?}");
            return Err(Error::Invalid(cause));
        };

        Ok(vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(*self.raw)
            .name(entry))
    }
}

/// `None` if the words are not whole instructions with a whole function among them.
fn instructions(words: &[u32]) -> Option<Vec<Instruction<'_>>> {
    let (mut rest, mut all) = (words.get(HEADER_WORDS..)?, Vec::new());

    while let Some(&first) = rest.first() {
        let (instruction, after) = rest.split_at_checked((first >> 16) as usize)?;
        all.push((first & 0xffff, instruction.get(1..)?));
        rest = after;
    }

    let has_function = all.iter().any(|it| it.0 == OP_FUNCTION_END);
    has_function.then_some(all)
}

fn entry_point(instruction: &Instruction<'_>) -> Option<(CString, Stage)> {
    let (OP_ENTRY_POINT, [model, _, name @ ..]) = *instruction else {
        return None;
    };

    let (_, stage) = EXECUTION_MODELS.into_iter().find(|it| it.0 == *model)?;
    Some((CString::new(string(name)).ok()?, stage))
}

fn string(words: &[u32]) -> Vec<u8> {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes());

    bytes.take_while(|&byte| byte != 0).collect()
}

/// The shader pipeline numbers each draw's vertices from 0, as Direct3D does. Our draws have no
/// vertex buffers, and choose their vertices by number alone, so this takes the subtraction out.
fn with_base_vertex(header: &[u32], instructions: &[Instruction<'_>]) -> Vec<u32> {
    let (mut words, mut rebased) = (header.to_vec(), Vec::new());
    let mut emit = |opcode: u32, operands: &[u32]| {
        words.push((operands.len() as u32 + 1) << 16 | opcode);
        words.extend_from_slice(operands);
    };

    for instruction in instructions {
        match *instruction {
            (OP_NAME, [id, name @ ..]) if string(name) == REBASED_VERTEX => rebased.push(*id),
            (OP_I_SUB, &[kind, id, number, _]) if rebased.contains(&id) => {
                emit(OP_BITWISE_OR, &[kind, id, number, number]);
            }
            (opcode, operands) => emit(opcode, operands),
        }
    }
    words
}

/// Checks that the binding table has every register that the code uses.
fn check_table(name: &str, instructions: &[Instruction<'_>], table: &[Binding]) -> Result<()> {
    let mut places: HashMap<u32, (usize, u32)> = HashMap::new();

    for instruction in instructions {
        match *instruction {
            (OP_DECORATE, &[id, DESCRIPTOR_SET, set]) => {
                places.entry(id).or_default().0 = set as usize
            }
            (OP_DECORATE, &[id, BINDING, number]) => places.entry(id).or_default().1 = number,
            (opcode, [_, _, pointer, ..]) if OPS_THROUGH_A_POINTER.contains(&opcode) => {
                let is_listed =
                    |place| (table.iter()).any(|it| (set_number(it), binding_number(it)) == place);

                if let Some((set, number)) = places.remove(pointer).filter(|it| !is_listed(*it)) {
                    return Err(Error::Invalid(format!(
                        "'{name}' uses binding {number} of set {set}, which its table lacks"
                    )));
                }
            }
            _ => {}
        }
    }

    Ok(())
}
