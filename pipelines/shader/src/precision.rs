//! How many bits `half` and the minimum-precision types have.
//!
//! DXC has one flag that both allows `float16_t` and narrows those. A header would then mean one
//! thing in a shader that names a 16-bit type, and another in the next.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use crate::lexer::{is_identifier, offset_in, tokens};

pub(crate) const FLAG: &str = "-enable-16bit-types";

/// Code that tests this expects `half` to follow it.
pub(crate) const MACRO: &str = "__HLSL_ENABLE_16_BIT";

/// The types that the flag narrows, each with the one of 32 bits.
const FLEXIBLE: [(&str, &str); 6] = [
    ("half", "float"),
    ("min10float", "float"),
    ("min12int", "int"),
    ("min16float", "float"),
    ("min16int", "int"),
    ("min16uint", "uint"),
];

const NARROW_TYPES: [&str; 3] = ["float16_t", "int16_t", "uint16_t"];
const NARROW_FUNCTIONS: [&str; 5] = [
    "asfloat16",
    "asint16",
    "asuint16",
    "unpack_s8s16",
    "unpack_u8u16",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Precision {
    /// There are no 16-bit types.
    Plain,
    /// The same, and the minimum-precision types are replaced, because Direct3D pads them.
    Widened,
    /// There are 16-bit types, and the flexible ones are replaced.
    Mixed,
    /// The flexible types have 16 bits, as the code expects, and no buffer may hold one.
    Expected,
    /// They have 16 bits, as the options ask.
    Narrow,
}

impl Precision {
    pub(crate) fn has_narrow_types(self) -> bool {
        !matches!(self, Self::Plain | Self::Widened)
    }

    /// The macros that replace types in `text`.
    pub(crate) fn replacements(self, text: &str) -> BTreeMap<String, String> {
        let replace = |word: &str| match self {
            Self::Widened if word.starts_with("half") => None,
            _ => Some((word.to_owned(), widened(word)?)),
        };

        match self {
            Self::Widened | Self::Mixed => tokens(text).filter_map(replace).collect(),
            _ => BTreeMap::new(),
        }
    }

    /// Gives a literal such as `0.1h` the bits of `half`.
    pub(crate) fn with_literals(self, text: String) -> String {
        let is_half = |word: &&str| {
            let digits = word.strip_suffix(['h', 'H']).unwrap_or_default();
            digits.starts_with(|it: char| it.is_ascii_digit())
        };
        if self != Self::Mixed {
            return text;
        }

        let mut edited = text.clone();
        for literal in tokens(&text).filter(is_half) {
            let end = offset_in(&text, literal) + literal.len();
            edited.replace_range(end - 1..end, "f");
        }
        edited
    }
}

pub(crate) fn names_narrow_type(text: &str) -> bool {
    tokens(text).any(|word| {
        NARROW_FUNCTIONS.contains(&word) || NARROW_TYPES.iter().any(|it| shape(word, it).is_some())
    })
}

/// The first of `names` that `text` declares with a flexible type, or a `typedef` of one.
pub(crate) fn find_flexible<'a>(text: &str, names: &'a [String]) -> Option<&'a String> {
    let (mut aliases, mut declared) = (HashSet::<&str>::new(), HashSet::<&str>::new());

    for statement in text.split([';', '{', '}', '(', ')']) {
        let words = Vec::from_iter(tokens(statement).filter(|word| is_identifier(word)));
        let is_flexible = |word: &&str| widened(word).is_some() || aliases.contains(word);

        if let Some(first) = words.iter().position(is_flexible) {
            match words[0] {
                "typedef" | "using" => aliases.extend(&words[1..]),
                _ => declared.extend(&words[first..]),
            }
        }
    }

    names.iter().find(|name| declared.contains(name.as_str()))
}

fn widened(word: &str) -> Option<String> {
    let widen = |(flexible, wide): (&str, &str)| Some(format!("{wide}{}", shape(word, flexible)?));

    FLEXIBLE.into_iter().find_map(widen)
}

/// What follows `scalar` in the name of itself, or of a vector or matrix of it.
fn shape<'a>(word: &'a str, scalar: &str) -> Option<&'a str> {
    let shape = word.strip_prefix(scalar)?;

    matches!(
        shape.as_bytes(),
        [] | [b'1'..=b'4'] | [b'1'..=b'4', b'x', b'1'..=b'4']
    )
    .then_some(shape)
}
