//! `alcedo.toml`: pipeline options for a whole project, for a target, and by glob.

use globset::{GlobBuilder, GlobMatcher};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue, ValueDeserializer};
use toml::{Spanned, Table, Value};
use unicode_normalization::UnicodeNormalization;

use crate::toml_text::{check_toml_size, toml_failure, unknown};
use crate::{Engine, Failure, SourcePath};

/// The name of the configuration file.
pub const CONFIG_FILE: &str = "alcedo.toml";

/// Each is compiled to an automaton of some kilobytes, and tried on every source.
const MAX_GLOBS: usize = 1 << 14;

/// One table of a pipeline's options, which knows its place in the file.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    text: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Options<'a> {
    /// Reads the table. Tables are merged, so each field of `T` needs a default.
    pub fn parse<T: DeserializeOwned>(self) -> Result<T, Failure> {
        T::deserialize(ValueDeserializer::from(self.value.clone()))
            .map_err(|error| self.blame(toml_failure(self.text, &error)))
    }

    /// Places a failure at this table, unless it has a place.
    pub fn blame(self, failure: Failure) -> Failure {
        match failure.position {
            Some(_) => failure,
            None => failure.at_offset(self.text, self.value.span().start),
        }
    }

    fn table(self) -> Result<&'a DeTable<'a>, Failure> {
        match self.value.get_ref() {
            DeValue::Table(table) => Ok(table),
            _ => Err(self.blame(Failure::new("expected a table"))),
        }
    }

    fn child(self, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { value, ..self }
    }

    fn get(self, key: &str) -> Result<Option<Self>, Failure> {
        let found = self.table()?.iter().find(|(name, _)| name.get_ref() == key);

        Ok(found.map(|(_, value)| self.child(value)))
    }
}

/// The options in force for one target, as layers that each override those before.
#[derive(Default)]
pub(crate) struct Config {
    prefix: SourcePath,
    layers: Vec<Layer>,
}

struct Layer {
    /// `None` matches every file.
    globs: Option<Vec<GlobMatcher>>,
    sections: Table,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a glob or a list of globs")]
enum Patterns {
    One(String),
    Many(Vec<String>),
}

impl Config {
    /// Reads and checks all of the file, whichever target is chosen.
    pub(crate) fn parse(
        engine: &Engine,
        text: &str,
        prefix: SourcePath,
        target: Option<&str>,
    ) -> Result<Self, Failure> {
        check_toml_size(text)?;
        let table = DeTable::parse(text).map_err(|error| toml_failure(text, &error))?;
        let value = &Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        let top = Options { text, value };

        let mut layers = vec![Layer::parse(engine, top, &["target", "rule"])?];
        let mut targets = Vec::new();

        if let Some(all) = top.get("target")? {
            for (name, value) in all.table()? {
                let layer = Layer::parse(engine, all.child(value), &[])?;
                let name: &str = name.get_ref();

                targets.push(name);
                layers.extend((Some(name) == target).then_some(layer));
            }
        }
        if let Some(name) = target.filter(|name| !targets.contains(name)) {
            let failure = unknown("target", name, &targets);
            return Err(failure.within(format_args!("there is no [target.{name}]")));
        }

        if let Some(rules) = top.get("rule")? {
            let DeValue::Array(list) = rules.value.get_ref() else {
                return Err(rules.blame(Failure::new("write each rule as [[rule]]")));
            };

            let mut globs = 0;
            for rule in list.iter().map(|value| rules.child(value)) {
                let layer = Layer::parse_rule(engine, rule, &mut globs)?;
                let only = target_of(rule, &targets)?;

                layers.extend((only.is_none() || only.as_deref() == target).then_some(layer));
            }
        }

        Ok(Self { prefix, layers })
    }

    /// The path from the folder being built to the file's folder.
    pub(crate) fn folder(&self) -> SourcePath {
        SourcePath::new(&"../".repeat(self.prefix.parts().count()))
    }

    /// The path from the file's folder to `path`.
    pub(crate) fn locate(&self, path: &SourcePath) -> SourcePath {
        self.prefix.join(path.as_str())
    }

    /// The options of pipeline `section` for the file at `path`.
    pub(crate) fn options<T: DeserializeOwned>(
        &self,
        section: &str,
        path: &SourcePath,
    ) -> Result<T, Failure> {
        let full: String = self.locate(path).as_str().nfc().collect();
        let mut merged = Table::new();

        for layer in &self.layers {
            let matches = |globs: &Vec<GlobMatcher>| globs.iter().any(|glob| glob.is_match(&full));
            if let Some(Value::Table(table)) = layer.sections.get(section)
                && layer.globs.as_ref().is_none_or(matches)
            {
                merge(&mut merged, table);
            }
        }

        T::deserialize(Value::Table(merged))
            .map_err(|error| Failure::new(error.message()).within("its options in alcedo.toml"))
    }
}

impl Layer {
    /// Reads a table whose keys are pipelines' names, or else among `other_keys`.
    fn parse(engine: &Engine, table: Options<'_>, other_keys: &[&str]) -> Result<Self, Failure> {
        let mut sections = Table::new();

        for (key, value) in table.table()? {
            let (name, options): (&str, _) = (key.get_ref(), table.child(value));

            if let Some(pipeline) = engine.pipeline(name) {
                options.table()?;
                pipeline
                    .check_options(options)
                    .map_err(|failure| options.blame(failure))?;
                sections.insert(name.to_owned(), Value::Table(options.parse()?));
            } else if !other_keys.contains(&name) {
                let mut valid = other_keys.to_vec();
                valid.extend(engine.pipelines().iter().map(|pipeline| pipeline.name()));

                return Err(unknown("key", name, &valid).at_offset(table.text, key.span().start));
            }
        }

        Ok(Self {
            globs: None,
            sections,
        })
    }

    /// `count` is how many globs the rules have had so far.
    fn parse_rule(engine: &Engine, rule: Options<'_>, count: &mut usize) -> Result<Self, Failure> {
        let mut layer = Self::parse(engine, rule, &["match", "target"])?;
        let Some(given) = rule.get("match")? else {
            return Err(rule.blame(Failure::new("a rule needs `match`, such as \"ui/**\"")));
        };

        let patterns = match given.parse()? {
            Patterns::One(pattern) => vec![pattern],
            Patterns::Many(patterns) => patterns,
        };
        *count += patterns.len();
        if *count > MAX_GLOBS {
            let why = format!("the rules can have {MAX_GLOBS} globs in all");
            return Err(given.blame(Failure::new(why)));
        }

        let globs: Result<_, _> = patterns.iter().map(|pattern| glob(pattern)).collect();

        layer.globs = Some(globs.map_err(|failure| given.blame(failure))?);
        Ok(layer)
    }
}

fn target_of(rule: Options<'_>, targets: &[&str]) -> Result<Option<String>, Failure> {
    let Some(given) = rule.get("target")? else {
        return Ok(None);
    };

    let name: String = given.parse()?;
    if !targets.contains(&name.as_str()) {
        return Err(given.blame(unknown("target", &name, targets)));
    }

    Ok(Some(name))
}

/// As in `.gitignore`, a pattern with no `/` matches at any depth, and one that ends with `/`
/// matches all that is in a folder.
fn glob(pattern: &str) -> Result<GlobMatcher, Failure> {
    // The matcher's own limits, which it enforces by panicking, are above these.
    if pattern.len() > 1024 || pattern.matches('{').count() > 32 {
        return Err(Failure::new("a glob can have 1024 bytes and 32 groups"));
    }

    let mut pattern: String = pattern.replace('\\', "/").nfc().collect();
    if !pattern.trim_end_matches('/').contains('/') {
        pattern.insert_str(0, "**/");
    }
    if pattern.ends_with('/') {
        pattern.push_str("**");
    }

    let glob = GlobBuilder::new(pattern.trim_start_matches("./").trim_start_matches('/'))
        .case_insensitive(true)
        .literal_separator(true)
        .build()?;
    Ok(glob.compile_matcher())
}

fn merge(into: &mut Table, from: &Table) {
    for (key, value) in from {
        match (into.get_mut(key), value) {
            (Some(Value::Table(old)), Value::Table(new)) => merge(old, new),
            _ => drop(into.insert(key.clone(), value.clone())),
        }
    }
}
