//! Moving SPIR-V's bindings to where shader arguments expect them.
//!
//! HLSL has four kinds of register in each space, where Vulkan has one range of numbers in each
//! set. So `t` moves up by 1000, `s` by 2000 and `u` by 3000. A `b` register keeps its number and
//! moves to a set of its own, so that constants can change without a new set of resources.

use std::collections::HashMap;

use alcedo_engine::Failure;
use alcedo_formats::shader::Binding;
use rspirv::dr::{Module, Operand};
use rspirv::spirv::{Decoration, Word};

use super::Facts;

/// DXC's name for the constant buffer that holds the globals outside any other.
pub(crate) const GLOBALS: &str = "$Globals";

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

/// From a binding as DXC left it to the one in the table.
pub(super) fn place(mut binding: Binding, facts: Facts) -> Result<Binding, Failure> {
    let arguments = facts.arguments;
    let (mark, register) = match binding.name == GLOBALS {
        true => (1, facts.globals),
        false => (binding.binding / MARK, binding.binding % MARK),
    };

    // A counter has no register and no mark, so it gets a range.
    let index = match mark.checked_sub(1) {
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

/// Moves each variable to its place, and returns the table.
pub(super) fn apply(
    module: &mut Module,
    placed: Vec<(Word, Binding)>,
) -> Result<Vec<Binding>, Failure> {
    let placed = HashMap::<_, _>::from_iter(placed);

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

    let mut table = Vec::from_iter(placed.into_values());
    table.sort_by(|a, b| (a.set, a.binding, &a.name).cmp(&(b.set, b.binding, &b.name)));
    check_overlaps(&table)?;
    Ok(table)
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
