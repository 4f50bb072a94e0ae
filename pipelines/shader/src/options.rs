//! The `shader` tables of `alcedo.toml`.

use std::collections::BTreeMap;

use alcedo_engine::Failure;
use alcedo_formats::shader::Stage;
use serde::{Deserialize, Serialize};

use crate::lexer::is_identifier;

const MAX_PERMUTATIONS: usize = 4096;

/// Two sets for each, which is as many as the most generous Vulkan drivers bind.
const MAX_ARGUMENTS: u32 = 16;

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ShaderOptions {
    pub(crate) stage: Option<Stage>,
    pub(crate) entry: Option<String>,
    pub(crate) include: Vec<String>,
    defines: BTreeMap<String, Value>,
    permutations: BTreeMap<String, Vec<Value>>,
    pub(crate) arguments: u32,
    pub(crate) model: String,
    pub(crate) language: Option<u32>,
    pub(crate) layout: Layout,
    pub(crate) half_bits: u32,
}

impl Default for ShaderOptions {
    fn default() -> Self {
        Self {
            stage: None,
            entry: None,
            include: Vec::new(),
            defines: BTreeMap::new(),
            permutations: BTreeMap::new(),
            arguments: 4,
            model: "6.6".to_owned(),
            language: None,
            layout: Layout::Directx,
            half_bits: 32,
        }
    }
}

/// How buffers are laid out in the SPIR-V and for Metal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Layout {
    Vulkan,
    Directx,
    Scalar,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a number, a string, true or false")]
enum Value {
    Flag(bool),
    Whole(i64),
    Real(f64),
    Text(String),
}

impl Value {
    /// What the macro expands to. `false` leaves it undefined, which suits `#if` and `#ifdef`.
    fn text(&self) -> Option<String> {
        match self {
            Self::Flag(flag) => flag.then(|| "1".to_owned()),
            Self::Whole(number) => Some(number.to_string()),
            Self::Real(number) => Some(format!("{number:?}")),
            Self::Text(text) => Some(text.clone()),
        }
    }
}

/// One choice of a value for each permuted macro.
#[derive(Clone, Default)]
pub(crate) struct Permutation {
    /// Such as `FOG=1,TAPS=4`. Empty if nothing is permuted.
    pub(crate) name: String,
    pub(crate) defines: BTreeMap<String, String>,
}

impl Permutation {
    fn define(&mut self, name: &str, value: &Value) {
        match value.text() {
            Some(text) => self.defines.insert(name.to_owned(), text),
            None => self.defines.remove(name),
        };
    }

    fn with(&self, name: &str, value: &Value) -> Self {
        let comma = if self.name.is_empty() { "" } else { "," };
        let shown = value.text().unwrap_or_else(|| "false".to_owned());

        let mut next = self.clone();
        next.name = format!("{}{comma}{name}={shown}", self.name);
        next.define(name, value);
        next
    }
}

impl ShaderOptions {
    pub(crate) fn check(&self) -> Result<(), Failure> {
        let mut names = (self.defines.keys().chain(self.permutations.keys())).chain(&self.entry);
        if let Some(name) = names.find(|name| !is_identifier(name)) {
            return Err(Failure::new(format!("{name:?} is not an HLSL identifier")));
        }

        let values = self
            .defines
            .values()
            .chain(self.permutations.values().flatten());
        let mut texts = values.filter_map(Value::text);
        let mut counts = self.permutations.values().map(Vec::len);
        let count = counts.try_fold(1, usize::checked_mul).unwrap_or(usize::MAX);

        let problem = if texts.any(|text| text.contains(char::is_control)) {
            "the value of a macro must be one line of text".to_owned()
        } else if !(1..=MAX_PERMUTATIONS).contains(&count) {
            format!("`permutations` must give between 1 and {MAX_PERMUTATIONS} combinations")
        } else if !(1..=MAX_ARGUMENTS).contains(&self.arguments) {
            format!("`arguments` must be between 1 and {MAX_ARGUMENTS}")
        } else if !matches!(self.model.as_bytes(), [b'6', b'.', b'0'..=b'9']) {
            "`model` must be a Shader Model from \"6.0\" to \"6.9\"".to_owned()
        } else if !matches!(self.language, None | Some(2016 | 2017 | 2018 | 2021)) {
            "`language` must be 2016, 2017, 2018 or 2021".to_owned()
        } else if !matches!(self.half_bits, 16 | 32) {
            "`half_bits` must be 16 or 32".to_owned()
        } else {
            return Ok(());
        };

        Err(Failure::new(problem))
    }

    pub(crate) fn permutations(&self) -> Vec<Permutation> {
        let mut base = Permutation::default();
        for (name, value) in &self.defines {
            base.define(name, value);
        }

        self.permutations
            .iter()
            .fold(vec![base], |all, (name, values)| {
                let branch =
                    |one: Permutation| values.iter().map(move |value| one.with(name, value));
                all.into_iter().flat_map(branch).collect()
            })
    }
}
