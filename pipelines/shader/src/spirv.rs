//! What is read from DXC's SPIR-V, and what is changed in it.

mod bindings;
mod layouts;
mod reflection;
mod semantics;

use alcedo_engine::Failure;
use alcedo_formats::shader::{Binding, BufferLayout};
use rspirv::binary::Assemble;
use rspirv::dr::{Instruction, Operand};
use rspirv::spirv::ExecutionMode;

pub(crate) use self::bindings::{GLOBALS, marking_flags};
use self::layouts::Layouts;
use self::reflection::Reflection;

/// What the module does not say of itself.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    /// The number of shader arguments.
    pub(crate) arguments: u32,
    /// The `b` register of the loose globals.
    pub(crate) globals: u32,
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
    let mut placed = Vec::new();
    for (id, mut binding) in reflection.bindings() {
        binding.layout = layouts.of(id, &binding.name)?;
        placed.push((id, bindings::place(binding, facts)?));
    }

    let push_constants = match reflection.push_constants() {
        Some(id) => layouts.of(id, &reflection.name(id))?,
        None => None,
    };
    let narrow = layouts.into_narrow();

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
