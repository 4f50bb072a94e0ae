//! What is read from DXC's SPIR-V, and what is changed in it.

mod bindings;
mod layouts;
mod push;
mod reflection;
mod semantics;

use alcedo_engine::Failure;
use alcedo_formats::shader::{Binding, BufferLayout};
use rspirv::binary::Assemble;
use rspirv::dr::{Instruction, Module, Operand};
use rspirv::spirv::{Capability, ExecutionMode, Op};

pub(crate) use self::bindings::{GLOBALS, marking_flags};
use self::layouts::Layouts;
pub(crate) use self::reflection::Reflection;
use crate::registers::PUSH_BUFFER;

/// What the module does not say of itself.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    /// The number of shader arguments.
    pub(crate) arguments: u32,
    /// The `b` register of the loose globals.
    pub(crate) globals: u32,
    /// The constant buffer, if there is one, that stands for the push constants.
    pub(crate) push_buffer: Option<&'a str>,
    /// Whether the source says `precise`.
    pub(crate) is_precise: bool,
}

pub(crate) struct Patched {
    pub(crate) spirv: Vec<u8>,
    pub(crate) bindings: Vec<Binding>,
    pub(crate) push_constants: Option<BufferLayout>,
    pub(crate) threads: Option<[u32; 3]>,
    /// The members of buffers that hold 16-bit numbers, and the buffers whose elements are such.
    pub(crate) narrow: Vec<String>,
}

impl Patched {
    pub(crate) fn globals(&self) -> Option<&BufferLayout> {
        let globals = self.bindings.iter().find(|binding| binding.name == GLOBALS);

        globals?.layout.as_ref()
    }

    pub(crate) fn layouts(&self) -> impl Iterator<Item = &BufferLayout> {
        let bound = self.bindings.iter().flat_map(|binding| &binding.layout);

        bound.chain(&self.push_constants)
    }
}

/// Patches a module that was compiled with [`marking_flags`].
pub(crate) fn patch(spirv: &[u8], facts: Facts) -> Result<Patched, Failure> {
    let mut module = rspirv::dr::load_bytes(spirv)
        .map_err(|error| Failure::new(format!("DXC made SPIR-V that cannot be read: {error}")))?;

    let reflection = Reflection::of(&module);
    let mut layouts = Layouts::new(&reflection);
    let (mut placed, mut push_buffer) = (Vec::new(), None);
    for (id, mut binding) in reflection.bindings() {
        if facts.push_buffer == Some(&binding.name) {
            push_buffer = Some(id);
        } else {
            binding.layout = layouts.of(id, &binding.name)?;
            placed.push((id, bindings::place(binding, facts)?));
        }
    }

    let mut push_constants = None;
    if let Some(id) = push_buffer.or(reflection.push_constants()) {
        let name = reflection.name(id);
        push_constants = layouts.of(id, &name)?;

        if let Some(layout) = push_constants.as_mut().filter(|_| name == PUSH_BUFFER) {
            unwrap_struct(layout);
        }
    }

    let narrow = layouts.into_narrow();
    if let Some(id) = push_buffer {
        let mut names = push_constants.iter().flat_map(|it| &it.members);
        let has_16_bits = names.any(|it| narrow.iter().any(|own| it.name.ends_with(own)));
        push::convert(&mut module, id, has_16_bits);
    }

    let bindings = bindings::apply(&mut module, placed)?;
    semantics::follow_direct3d(&mut module, facts.is_precise);

    let words = module.assemble();
    Ok(Patched {
        spirv: words.iter().flat_map(|word| word.to_le_bytes()).collect(),
        bindings,
        push_constants,
        threads: module.execution_modes.iter().find_map(thread_count),
        narrow,
    })
}

/// From a buffer that holds one struct to that struct.
fn unwrap_struct(layout: &mut BufferLayout) {
    layout.members.retain_mut(|member| {
        let inner = member
            .name
            .split_once('.')
            .map(|(_, inner)| inner.to_owned());
        inner.map(|inner| member.name = inner).is_some()
    });
}

fn require(module: &mut Module, capability: Capability) {
    let needed = vec![Operand::Capability(capability)];

    if !module.capabilities.iter().any(|it| it.operands == needed) {
        module
            .capabilities
            .push(Instruction::new(Op::Capability, None, None, needed));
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
