//! Holding the DXIL to the layouts and registers of the SPIR-V, by DXC's listing of its resources.

use std::collections::HashMap;

use alcedo_formats::shader::{Binding, BindingKind, BufferLayout};

use crate::registers::Register;

/// The part of a container that describes its resources, which is quick to list as it has no code.
pub(crate) fn reflection_part(container: &[u8]) -> Option<&[u8]> {
    let word = |at: usize| {
        let bytes = container.get(at..)?.first_chunk()?;
        Some(u32::from_le_bytes(*bytes) as usize)
    };

    // The header ends with the number of parts and the place of each. A part has a name and a size.
    let mut starts = (0..word(28)?).map_while(|part| word(32 + 4 * part));
    let start = starts.find(|&start| container.get(start..start + 4) == Some(b"STAT"))?;
    container.get(start + 8..)?.get(..word(start + 4)?)
}

#[derive(Default)]
pub(crate) struct Listing<'a> {
    buffers: HashMap<&'a str, Buffer<'a>>,
    /// Each resource's name and register.
    resources: Vec<(&'a str, Register)>,
}

#[derive(Default)]
struct Buffer<'a> {
    /// The name and offset of each member that is no struct.
    leaves: Vec<(&'a str, u32)>,
    /// That of a structured buffer.
    stride: Option<u32>,
}

impl<'a> Listing<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let (mut listing, mut buffer) = (Self::default(), "");
        let comments = text.lines().filter_map(|line| line.strip_prefix(';'));
        let mut lines = comments.map(str::trim);

        for line in lines.by_ref().take_while(|&it| it != "Resource Bindings:") {
            let headings = ["cbuffer ", "tbuffer ", "Resource bind info for "];

            if let Some(name) = headings.iter().find_map(|it| line.strip_prefix(it)) {
                buffer = name;
            } else if let Some((declaration, numbers)) = line.split_once("; Offset:") {
                let buffer = listing.buffers.entry(buffer).or_default();
                buffer.add(declaration, numbers);
            }
        }

        listing.resources = lines.filter_map(parse_resource).collect();
        listing
    }

    /// Says how a resource differs. One that Vulkan finds by other means is given its register.
    pub(crate) fn compare(&self, binding: &mut Binding) -> Result<(), String> {
        let (name, letter) = (binding.name.clone(), binding.kind.letter());
        let mut namesakes = self.resources.iter().filter(|it| it.0 == name);

        // Resources in two namespaces can share a name.
        if let (Some(&(_, register)), None) = (namesakes.next(), namesakes.next()) {
            if binding.explicit || binding.kind == BindingKind::CombinedTextureSampler {
                (binding.register, binding.space) = register;
            } else if (binding.register, binding.space) != register {
                let show = |(number, space)| format!("{letter}{number} of space{space}");
                let (ours, theirs) = (show((binding.register, binding.space)), show(register));

                return Err(format!(
                    "`{name}` would be {theirs} in the DXIL and {ours} in the SPIR-V; declare it \
                     outside any struct, with one register"
                ));
            }

            if let Some(layout) = &binding.layout {
                self.compare_layout(&name, layout)?;
            }
        }
        Ok(())
    }

    /// Says which member lies elsewhere.
    pub(crate) fn compare_layout(&self, name: &str, layout: &BufferLayout) -> Result<(), String> {
        let Some(Buffer { leaves, stride }) = self.buffers.get(name) else {
            return Ok(());
        };
        let mut leaves = &leaves[..];

        for (index, member) in layout.members.iter().enumerate() {
            let next = layout.members.get(index + 1);
            let within = next.and_then(|next| next.name.strip_prefix(&member.name));
            let own = member.name.rsplit('.').next();

            // The listing has no names for bit fields.
            if within.is_some_and(|rest| rest.starts_with('.')) {
                continue;
            }
            let Some(at) = leaves.iter().position(|leaf| Some(leaf.0) == own) else {
                continue;
            };

            if leaves[at].1 != member.offset {
                return Err(format!(
                    "`{}` would be at byte {} in the DXIL and {} in the SPIR-V; change the type of \
                     the member before it, or pad that to a multiple of 16 bytes",
                    member.name, leaves[at].1, member.offset
                ));
            }
            leaves = &leaves[at + 1..];
        }

        match *stride {
            Some(stride) if stride != layout.size => Err(format!(
                "an element of `{name}` would be {stride} bytes in the DXIL and {} in the SPIR-V; \
                 pad it to a multiple of 16 bytes",
                layout.size
            )),
            _ => Ok(()),
        }
    }
}

impl<'a> Buffer<'a> {
    /// Reads such as `float3 up[2];` and `12`, or `} $Element;` and `0 Size: 32`.
    fn add(&mut self, declaration: &'a str, numbers: &str) {
        let mut numbers = numbers.split_whitespace().filter_map(|it| it.parse().ok());
        let name = declaration.split([';', '[']).next().unwrap_or_default();
        let name = name.rsplit(' ').next().unwrap_or_default();

        let offset = numbers.next().filter(|_| !declaration.starts_with('}'));
        self.leaves.extend(offset.map(|offset| (name, offset)));
        if name == "$Element" {
            self.stride = numbers.next();
        }
    }
}

/// Reads such as `sky  texture  f32  cube  T0  t3,space1  1`. An `unbounded` has no space before it.
fn parse_resource(line: &str) -> Option<(&str, Register)> {
    let mut columns = line.split_whitespace();
    let name = columns.next()?;
    let place = columns.nth(4)?.trim_end_matches("unbounded");

    let place = place.strip_prefix('c').unwrap_or(place);
    let (register, space) = place.split_once(",space").unwrap_or((place, "0"));

    Some((
        name,
        (register.get(1..)?.parse().ok()?, space.parse().ok()?),
    ))
}
