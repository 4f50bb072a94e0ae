//! Writing a register into each declaration that has none, so that every target sees the same.
//!
//! DXC would number them in the order of the text for SPIR-V, but for DXIL only those that an entry
//! point uses. Here they follow the text, and an array takes a register for each of its elements.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::declarations::{Declarations, Loose, Resource, Vulkan, declarations};
use crate::lexer::tokens;

/// The constant buffer that holds push constants which are a plain variable.
pub(crate) const PUSH_BUFFER: &str = "alcedo_push_constants";

/// A register's number, and its space.
pub(crate) type Register = (u32, u32);

/// A shader's texts, with the same lines as before.
pub(crate) struct Numbered {
    pub(crate) spirv: String,
    pub(crate) dxil: String,
    /// The `b` register of space 0 that is left for the loose globals.
    pub(crate) globals: u32,
    /// The constant buffer that stands for the push constants, and its register.
    pub(crate) push_constants: Option<(String, Register)>,
}

/// With `hides_push_constants`, the SPIR-V's text has them as a constant buffer too.
pub(crate) fn number(spirv: &str, dxil: &str, hides_push_constants: bool) -> Numbered {
    let for_spirv = declarations(spirv);
    let own = (dxil != spirv).then(|| declarations(dxil));
    let for_dxil = own.as_ref().unwrap_or(&for_spirv);

    // What Vulkan finds by other means comes last, where it moves nothing else.
    let mut resources = Vec::from_iter(for_spirv.resources.iter().chain(&for_dxil.resources));
    resources.sort_by_key(|it| {
        (
            it.register.is_none(),
            it.vulkan.is_some(),
            it.count.is_none(),
        )
    });
    let plain = resources.partition_point(|it| it.register.is_some() || it.vulkan.is_none());

    let mut registers = Registers::default();
    registers.place(&resources[..plain]);
    let globals = registers.take('b', (0, 0), Some(1)).0;
    registers.place(&resources[plain..]);

    let (mut edits, mut push_constants) = (Vec::new(), None);
    for resource in &for_spirv.resources {
        match &resource.vulkan {
            None => edits.extend(registers.edits(resource)),
            Some(Vulkan::PushConstant { attribute, loose }) => {
                let own = resource
                    .name
                    .rsplit("::")
                    .next()
                    .filter(|_| loose.is_none());
                let name = own.unwrap_or(PUSH_BUFFER).to_owned();
                push_constants = Some((name, registers.placed[&*resource.name]));

                if hides_push_constants {
                    edits.extend(registers.edits(resource));
                    edits.push((attribute.clone(), String::new()));
                }
            }
            Some(_) => {}
        }
    }

    Numbered {
        spirv: edit(spirv, edits),
        dxil: edit(dxil, dxil_edits(dxil, for_dxil, &registers)),
        globals,
        push_constants,
    }
}

/// The name of push constants that are a plain variable, and the text with them as a
/// `ConstantBuffer` if their type is one word.
pub(crate) fn wrap_push_constants(text: &str) -> Option<(String, Option<String>)> {
    let mut resources = declarations(text).resources.into_iter();

    resources.find_map(|resource| match resource.vulkan? {
        Vulkan::PushConstant {
            loose: Some(Loose { kind, .. }),
            ..
        } => {
            let wrap = |kind: Range<usize>| {
                let wrapped = format!("ConstantBuffer<{}>", &text[kind.clone()]);
                edit(text, [(kind, wrapped)])
            };
            Some((resource.name, kind.map(wrap)))
        }
        _ => None,
    })
}

#[derive(Default)]
struct Registers<'a> {
    /// By letter and space, the first of each run that is taken, and its last.
    taken: HashMap<(char, u32), BTreeMap<u32, u32>>,
    placed: HashMap<&'a str, Register>,
}

impl<'a> Registers<'a> {
    fn place(&mut self, resources: &[&'a Resource]) {
        for resource in resources {
            let Resource { letter, count, .. } = **resource;

            let register = match (resource.register, &resource.vulkan) {
                (Some(number), _) => self.reserve(letter, (number, resource.space), count),
                _ if self.placed.contains_key(&*resource.name) => continue,
                (None, &Some(Vulkan::Binding { binding, set })) => {
                    self.take(letter, (binding, set), count)
                }
                (None, _) => self.take(letter, (0, resource.space), count),
            };
            self.placed.insert(&resource.name, register);
        }
    }

    /// Takes the first free run from `start` on. One of no known length goes after all others.
    fn take(&mut self, letter: char, (mut start, space): Register, count: Option<u32>) -> Register {
        for (&first, &last) in self.taken.entry((letter, space)).or_default().iter() {
            if count.is_some_and(|count| start.saturating_add(count) <= first) {
                break;
            }
            start = start.max(last.saturating_add(1));
        }

        self.reserve(letter, (start, space), count)
    }

    /// An array of no known length gets one. If it reaches another resource, DXC names them both.
    fn reserve(&mut self, letter: char, (first, space): Register, count: Option<u32>) -> Register {
        let last = first.saturating_add(count.unwrap_or(1).max(1) - 1);
        let runs = self.taken.entry((letter, space)).or_default();

        // Joining it to the run before keeps a search short.
        let before = runs.range(..=first).next_back();
        let before = before.filter(|(_, end)| first <= end.saturating_add(1));
        let (start, end) = before.map_or((first, last), |(&start, &end)| (start, end));
        runs.insert(start, end.max(last));

        (first, space)
    }

    /// What writes a resource's register into its declaration.
    fn edits(&self, resource: &Resource) -> Vec<(Range<usize>, String)> {
        let (number, space) = self.placed[&*resource.name];
        let register = format!(" : register({}{number}, space{space})", resource.letter);

        match &resource.vulkan {
            Some(Vulkan::PushConstant {
                loose: Some(Loose { statement, .. }),
                ..
            }) => {
                let Range { start, end } = *statement;
                vec![
                    (start..start, format!("cbuffer {PUSH_BUFFER}{register} {{ ")),
                    (resource.annotation.clone(), String::new()),
                    (end..end, " }".to_owned()),
                ]
            }
            _ if resource.register.is_some() => Vec::new(),
            _ => vec![(resource.annotation.clone(), register)],
        }
    }
}

/// DXIL knows no `vk::`, and would read specialisation constants from the loose globals.
fn dxil_edits(text: &str, found: &Declarations, all: &Registers) -> Vec<(Range<usize>, String)> {
    let mut edits = Vec::from_iter(found.resources.iter().flat_map(|it| all.edits(it)));

    // DXC leaves room for each among the SPIR-V's loose globals, so the DXIL's need the same.
    for (number, head) in found.specialisable.iter().enumerate() {
        let kind = tokens(&text[head.clone()]).last().unwrap_or_default();
        let replacement = format!("{kind} alcedo_unused_{number}; static const {kind}");
        edits.push((head.clone(), replacement));
    }
    edits
}

/// Replaces spans, and keeps their line ends.
fn edit(text: &str, edits: impl IntoIterator<Item = (Range<usize>, String)>) -> String {
    let mut edits = Vec::from_iter(edits);
    edits.sort_by_key(|(span, _)| span.start);

    let (mut edited, mut copied) = (String::with_capacity(text.len()), 0);
    for (span, replacement) in edits {
        let Some(between) = text.get(copied..span.start) else {
            continue;
        };
        let lost = text[span.clone()].matches('\n').count();
        let lost = lost.saturating_sub(replacement.matches('\n').count());

        edited.extend([between, &replacement, &"\n".repeat(lost)]);
        copied = span.end;
    }

    edited + &text[copied..]
}
