//! Finding the resources that preprocessed text declares, and the registers that it gives them.

mod syntax;

use std::collections::HashMap;
use std::ops::Range;

use self::syntax::{Constants, Item, MAX_DEPTH, inside, items};
use crate::lexer::{code_tokens, is_identifier, offset_in};

const MODIFIERS: [&str; 7] = [
    "const",
    "extern",
    "globallycoherent",
    "reordercoherent",
    "static",
    "typedef",
    "uniform",
];

/// One global resource.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Resource {
    /// With those of the namespaces around it, and with a number after `#` if an earlier one has it.
    pub(crate) name: String,
    /// That of its registers.
    pub(crate) letter: char,
    /// `None` for an array whose length is unbounded, or is no simple expression.
    pub(crate) count: Option<u32>,
    pub(crate) register: Option<u32>,
    pub(crate) space: u32,
    /// Where its `: register(…)` is, or would go.
    pub(crate) annotation: Range<usize>,
    pub(crate) vulkan: Option<Vulkan>,
}

/// An attribute by which Vulkan finds a resource without its register.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Vulkan {
    Binding {
        binding: u32,
        set: u32,
    },
    PushConstant {
        attribute: Range<usize>,
        loose: Option<Loose>,
    },
    ShaderRecord,
}

/// Push constants that are a plain variable, which DXIL would count among the loose globals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Loose {
    /// From its attribute to its `;`.
    pub(crate) statement: Range<usize>,
    /// Its type, if that is one word.
    pub(crate) kind: Option<Range<usize>>,
}

#[derive(Default)]
pub(crate) struct Declarations {
    /// In the order of the text.
    pub(crate) resources: Vec<Resource>,
    /// From the attribute of each `[[vk::constant_id]]` that is not `static`, to the end of its type.
    pub(crate) specialisable: Vec<Range<usize>>,
}

pub(crate) fn declarations(text: &str) -> Declarations {
    let mut scanner = Scanner {
        text,
        namespaces: Vec::new(),
        aliases: HashMap::new(),
        constants: Constants::default(),
        namesakes: HashMap::new(),
        found: Declarations::default(),
    };

    let tokens = Vec::from_iter(code_tokens(text));
    scanner.scope(&tokens, 0);
    scanner.found
}

struct Scanner<'a> {
    text: &'a str,
    namespaces: Vec<&'a str>,
    /// The letter and count of each `typedef` of a resource.
    aliases: HashMap<&'a str, (char, Option<u32>)>,
    constants: Constants<'a>,
    /// How many resources have each name, which constant buffers may share.
    namesakes: HashMap<String, u32>,
    found: Declarations,
}

impl<'a> Scanner<'a> {
    fn scope(&mut self, tokens: &'a [&'a str], depth: usize) {
        if depth > MAX_DEPTH {
            return;
        }

        let mut statement = Vec::new();
        for item in items(tokens) {
            let words = Vec::from_iter(match item[0] {
                "{" => without_attributes(&statement).iter().map(|it| it[0]),
                ";" => {
                    self.statement(&std::mem::take(&mut statement), item);
                    continue;
                }
                _ => {
                    statement.push(item);
                    continue;
                }
            });

            match words[..] {
                ["namespace", name] => {
                    self.namespaces.push(name);
                    self.scope(inside(item), depth + 1);
                    self.namespaces.pop();
                }
                ["cbuffer" | "tbuffer", ..] => {
                    self.statement(&statement, item);
                    self.scope(inside(item), depth + 1);
                }
                // A function ends with its body. A struct or an initialiser goes on to a `;`.
                [.., last] if last != "=" && words.array_windows().any(opens_parameters) => {}
                _ => {
                    statement.push(item);
                    continue;
                }
            }
            statement.clear();
        }
    }

    fn statement(&mut self, statement: &[Item<'a>], end: Item<'a>) {
        let rest = without_attributes(statement);
        let attributes = &statement[..statement.len() - rest.len()];
        let modifiers = rest.iter().take_while(|it| MODIFIERS.contains(&it[0]));
        let (modifiers, rest) = rest.split_at(modifiers.count());
        let has = |word: &str| modifiers.iter().any(|it| it[0] == word);
        let Some((kind, rest)) = rest.split_first() else {
            return;
        };

        if attribute(attributes, &["constant_id"]).is_some() && !has("static") {
            let head = self.span(statement[0]).start..self.span(kind).end;
            self.found.specialisable.push(head);
        }

        let mut vulkan = self.vulkan(attributes);
        let known = self.aliases.get(kind[0]).copied();
        let known = known.or_else(|| Some((letter_of(kind[0])?, Some(1))));
        let mut declarators = without_arguments(rest);

        if let (None, Some(Vulkan::PushConstant { loose, .. })) = (known, &mut vulkan) {
            *loose = Some(Loose {
                statement: self.span(statement[0]).start..self.span(end).end,
                kind: (rest.len() == 1).then(|| self.span(kind)),
            });
            declarators = &rest[rest.len().saturating_sub(1)..];
        } else if known.is_none() {
            return self.constants.note(declarators);
        }

        let (letter, count) = known.unwrap_or(('b', Some(1)));
        for declarator in declarators.split(|item| item[0] == ",") {
            let Some(mut resource) = self.declarator(declarator, letter, count) else {
                continue;
            };

            if has("typedef") {
                let alias = (letter, resource.count);
                self.aliases.insert(declarator[0][0], alias);
            } else if !has("static") {
                resource.vulkan = vulkan.clone();

                let earlier = self.namesakes.entry(resource.name.clone()).or_default();
                if *earlier > 0 {
                    resource.name += &format!("#{earlier}");
                }
                *earlier += 1;
                self.found.resources.push(resource);
            }
        }
    }

    /// Reads such as `shadows[2 * SUNS] : register(t4, space1)`.
    fn declarator(&self, items: &[Item], letter: char, each: Option<u32>) -> Option<Resource> {
        let (name, rest) = items.split_first()?;
        let (lengths, rest) = rest.split_at(rest.iter().take_while(|it| it[0] == "[").count());
        if !is_identifier(name[0]) || rest.first().is_some_and(|it| it[0] == "(") {
            return None;
        }

        let multiply =
            |count: u32, length: &Item| count.checked_mul(self.constants.value(inside(length))?);
        let end = self.span(lengths.last().unwrap_or(name)).end;
        let mut resource = Resource {
            name: [&self.namespaces[..], name].concat().join("::"),
            letter,
            count: each.and_then(|each| lengths.iter().try_fold(each, multiply)),
            register: None,
            space: 0,
            annotation: end..end,
            vulkan: None,
        };

        for [colon, word, list] in rest.array_windows() {
            if (colon[0], word[0]) == (":", "register") {
                let number = |prefix: &str| {
                    let mut words = list.iter().map(|it| it.to_ascii_lowercase());
                    words.find_map(|it| it.strip_prefix(prefix)?.parse().ok())
                };

                // One with the wrong letter is left for the compiler to refuse.
                let mut numbers = ["b", "t", "s", "u", "c"].into_iter().filter_map(number);
                resource.register = resource.register.or(numbers.next());
                resource.space = number("space").unwrap_or(resource.space);
                resource.annotation = self.span(colon).start..self.span(list).end;
            }
        }
        Some(resource)
    }

    fn vulkan(&self, attributes: &[Item]) -> Option<Vulkan> {
        if let Some(found) = attribute(attributes, &["push_constant"]) {
            let (attribute, loose) = (self.span(found), None);
            return Some(Vulkan::PushConstant { attribute, loose });
        }
        if attribute(attributes, &["shader_record_ext", "shader_record_nv"]).is_some() {
            return Some(Vulkan::ShaderRecord);
        }

        let after = attribute(attributes, &["binding"])?;
        let after = after.split(|&word| word == "binding").nth(1)?;
        let mut numbers = inside(items(after).next()?).split(|&mark| mark == ",");
        let mut next = || numbers.next().and_then(|it| self.constants.value(it));

        Some(Vulkan::Binding {
            binding: next().unwrap_or(0),
            set: next().unwrap_or(0),
        })
    }

    fn span(&self, item: Item) -> Range<usize> {
        let last = item[item.len() - 1];

        offset_in(self.text, item[0])..offset_in(self.text, last) + last.len()
    }
}

fn opens_parameters(&[before, mark]: &[&str; 2]) -> bool {
    mark == "(" && before != "register"
}

fn without_attributes<'s, 'a>(statement: &'s [Item<'a>]) -> &'s [Item<'a>] {
    &statement[statement.iter().take_while(|it| it[0] == "[").count()..]
}

/// Passes over a template's `<…>`.
fn without_arguments<'s, 'a>(rest: &'s [Item<'a>]) -> &'s [Item<'a>] {
    let mut depth = 0;
    let last = rest.iter().position(|item| {
        depth += i32::from(item[0] == "<") - i32::from(item[0] == ">");
        depth <= 0
    });

    match last {
        Some(last) if last > 0 => &rest[last + 1..],
        _ => rest,
    }
}

/// The `[[vk::…]]` with one of these names.
fn attribute<'a>(attributes: &[Item<'a>], names: &[&str]) -> Option<Item<'a>> {
    let is_named = |words: &[&str; 4]| words[..3] == ["vk", ":", ":"] && names.contains(&words[3]);
    let mut attributes = attributes.iter().copied();

    attributes.find(|attribute| attribute.array_windows().any(is_named))
}

/// That of the registers for one of HLSL's types of resource.
fn letter_of(kind: &str) -> Option<char> {
    let writers = ["RW", "RasterizerOrdered", "Feedback", "Append", "Consume"];
    let written = writers.iter().find_map(|prefix| kind.strip_prefix(prefix));
    let plain = written.unwrap_or(kind);

    match plain.strip_suffix("Array").unwrap_or(plain) {
        "Buffer" | "ByteAddressBuffer" | "StructuredBuffer" | "Texture1D" | "Texture2D"
        | "Texture2DMS" | "Texture3D" | "TextureCube" => {
            Some(if written.is_some() { 'u' } else { 't' })
        }
        _ => match kind {
            "tbuffer" | "TextureBuffer" | "RaytracingAccelerationStructure" => Some('t'),
            "cbuffer" | "ConstantBuffer" => Some('b'),
            "sampler" | "SamplerState" | "SamplerComparisonState" => Some('s'),
            _ => None,
        },
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SAMPLE: &str = "static const uint SUNS = 2, MAPS = (SUNS + 1) * 0x2 - 1;
        typedef Texture2D<vector<float, 2> > Pair[2];
        struct Kit { Texture2D inner; }; Texture2D pick(Texture2D from);
        float4 shade(Texture2D given) : SV_Target { Texture2D local = given; return 0; }
        Pair pairs[MAPS], last : register(T9, space1);
        namespace fog { cbuffer Fog : register(space2) { float density; SamplerState wrap; } }
        static Texture2D copy = last; template<typename T = float> T zero() { return 0; }
        SamplerState old : register(s2) { Filter = POINT; };
        [[vk::binding(3, 1)]] globallycoherent RWTexture2DArray<uint> all[];
        [[vk::push_constant]] struct Push { uint at; } push;";

    #[test]
    fn only_global_resources_are_found_with_their_counts_and_registers() {
        let found = declarations(SAMPLE).resources;
        let rows = found.iter().map(|it| {
            let written = &SAMPLE[it.annotation.clone()];
            (
                &*it.name,
                it.letter,
                it.count,
                it.register,
                it.space,
                written,
            )
        });

        assert_eq!(
            Vec::from_iter(rows),
            [
                ("pairs", 't', Some(10), None, 0, ""),
                ("last", 't', Some(2), Some(9), 1, ": register(T9, space1)"),
                ("fog::Fog", 'b', Some(1), None, 2, ": register(space2)"),
                ("fog::wrap", 's', Some(1), None, 0, ""),
                ("old", 's', Some(1), Some(2), 0, ": register(s2)"),
                ("all", 'u', None, None, 0, ""),
                ("push", 'b', Some(1), None, 0, ""),
            ]
        );
        assert_eq!(
            found[5].vulkan,
            Some(Vulkan::Binding { binding: 3, set: 1 })
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn mutated_text_is_numbered_without_losing_a_line(
            edits in prop::collection::vec((0..SAMPLE.len() - 16, "[\\[\\]<>(){};:,=#\né]{0,2}"), 1..8)
        ) {
            let mut text = SAMPLE.to_owned();
            for (at, with) in edits {
                text.replace_range(text.floor_char_boundary(at)..text.ceil_char_boundary(at + 1), &with);
            }

            let numbered = crate::registers::number(&text, &text, true);
            prop_assert_eq!(numbered.spirv.lines().count(), text.lines().count());
            prop_assert_eq!(numbered.dxil.lines().count(), text.lines().count());
        }
    }
}
