//! The files that a shader includes, by number, so that no path reaches an action.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use alcedo_engine::{Failure, Plan, Source, SourcePath};
use serde::{Deserialize, Serialize};

use crate::lexer::{blank_comments, tokens};

const MAX_INCLUDES: usize = 4096;

/// An `#include` with a literal name.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Directive {
    /// Where the name is, with its quotes or angle brackets.
    pub(crate) span: Range<usize>,
    pub(crate) name: String,
    /// Counted from 0.
    pub(crate) line: usize,
    /// The line at which its innermost branch of an `#if` starts. All in a branch are reached together.
    pub(crate) branch: Option<usize>,
    /// Whether it is under no condition but the file's include guard.
    pub(crate) is_certain: bool,
}

pub(crate) fn directives(text: &str) -> Vec<Directive> {
    let code = blank_comments(text);

    let mut found = Vec::new();
    let mut depth = -i64::from(has_guard(&code));
    let (mut end, mut branches) = (0, Vec::new());

    for (number, line) in code.split_inclusive('\n').enumerate() {
        end += line.len();
        let Some(body) = line.trim_start().strip_prefix('#').map(str::trim_start) else {
            continue;
        };

        let word = tokens(body).next();
        if matches!(word, Some("else" | "elif" | "endif")) {
            branches.pop();
        }
        if matches!(word, Some("if" | "ifdef" | "ifndef" | "else" | "elif")) {
            branches.push(number);
        }

        match word {
            Some("if" | "ifdef" | "ifndef") => depth += 1,
            Some("endif") => depth -= 1,
            // What follows the guard's own `#else` is conditional to the end.
            Some("else" | "elif") if depth <= 0 => depth = i64::from(u32::MAX),
            Some("include") => {
                let quoted = body["include".len()..].trim_start();
                let start = end - quoted.len();

                found.extend(literal(quoted).map(|name| Directive {
                    span: start..start + name.len() + 2,
                    name: name.to_owned(),
                    line: number,
                    branch: branches.last().copied(),
                    is_certain: depth <= 0,
                }));
            }
            _ => {}
        }
    }

    found
}

fn has_guard(code: &str) -> bool {
    let start: Vec<&str> = tokens(code).take(6).collect();

    matches!(start[..], ["#", "ifndef", a, "#", "define", b] if a == b)
}

fn literal(text: &str) -> Option<&str> {
    let (name, _) = match text.strip_prefix('"') {
        Some(rest) => rest.split_once('"')?,
        None => text.strip_prefix('<')?.split_once('>')?,
    };

    Some(name)
}

/// File `from` says `name` and means file `to`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) name: String,
    pub(crate) to: usize,
}

/// A shader's file, which is number 0, and all that it is known to include.
#[derive(Clone)]
pub(crate) struct Includes {
    pub(crate) files: Vec<Source>,
    numbers: HashMap<SourcePath, usize>,
    pub(crate) edges: Vec<Edge>,
    /// Whether any of the files has `[shader`, `[numthreads` or a function `main`.
    pub(crate) may_have_entries: bool,
    /// Whether the first file is GLSL, which shares its extensions with HLSL.
    pub(crate) is_glsl: bool,
    /// Where else to look, as paths from the folder being built.
    folders: Vec<SourcePath>,
    /// For each file that has been scanned, those that it enters every time that it is entered.
    always_enters: Vec<Vec<usize>>,
}

impl Includes {
    /// Follows the includes that no macro can turn off. The preprocessor tells of the rest.
    pub(crate) async fn of(
        plan: &Plan,
        main: &Source,
        folders: &[String],
    ) -> Result<Self, Failure> {
        let (base, project) = (SourcePath::default(), plan.config_folder());
        let listed = folders
            .iter()
            .map(|it| project.join(&it.replace('\\', "/")));

        let mut folders = vec![main.path.parent()];
        folders.extend(listed);
        folders.extend([base, project.clone()]);
        folders.dedup();

        let mut includes = Self {
            files: vec![main.clone()],
            numbers: [(main.path.clone(), 0)].into(),
            edges: Vec::new(),
            may_have_entries: false,
            is_glsl: false,
            folders,
            always_enters: Vec::new(),
        };
        includes.scan(plan).await?;
        Ok(includes)
    }

    /// Adds an include that the preprocessor reached. Returns whether there is such a file.
    pub(crate) async fn add(
        &mut self,
        plan: &Plan,
        from: usize,
        name: &str,
    ) -> Result<bool, Failure> {
        // The preprocessor could not follow what was found before, and would ask for ever.
        let edges = self.edges.iter().filter(|edge| edge.from == from);
        let mut known = HashSet::<_>::from_iter(edges.map(|edge| edge.name.clone()));
        if !known.insert(name.to_owned()) {
            return Ok(false);
        }

        let found = self.link(plan, from, name).await?;

        // Finding the others of its branch now saves preprocessing again for each.
        let all = directives(&plan.read_text(&self.files[from])?);
        let mut namesakes = all.iter().filter(|directive| directive.name == name);
        if let (Some(reached), None) = (namesakes.next(), namesakes.next()) {
            for other in all.iter().filter(|other| other.branch == reached.branch) {
                if known.insert(other.name.clone()) {
                    // One that cannot be had is reported when the preprocessor reaches it.
                    let _ = self.link(plan, from, &other.name).await;
                }
            }
        }

        self.scan(plan).await?;
        Ok(found.is_some())
    }

    async fn scan(&mut self, plan: &Plan) -> Result<(), Failure> {
        while let Some(file) = self.files.get(self.always_enters.len()).cloned() {
            let number = self.always_enters.len();
            let text = plan.read_text(&file)?;
            let code = blank_comments(&text);
            let words: Vec<&str> = tokens(&code).collect();

            let marks_entry =
                |it: &[&str]| matches!(it, ["[", "shader" | "numthreads"] | ["main", "("]);
            self.may_have_entries |= words.windows(2).any(marks_entry);
            self.is_glsl |= number == 0 && words.starts_with(&["#", "version"]);

            let mut entered = Vec::new();
            for directive in directives(&text).iter().filter(|one| one.is_certain) {
                // One that cannot be had is reported when the preprocessor reaches it.
                entered.extend(
                    self.link(plan, number, &directive.name)
                        .await
                        .ok()
                        .flatten(),
                );
            }

            if has_guard(&code) || words.windows(3).any(|it| it == ["#", "pragma", "once"]) {
                entered.clear();
            }
            self.always_enters.push(entered);
        }

        self.check_cycles()
    }

    /// DXC would follow a cycle 200 deep, and with two ways round it would never end.
    fn check_cycles(&self) -> Result<(), Failure> {
        let mut endless = vec![true; self.files.len()];
        let next = |endless: &[bool], file: usize| {
            let mut entered = self.always_enters[file].iter().copied();
            entered.find(|&other| endless[other])
        };

        while let Some(file) =
            (0..endless.len()).rfind(|&it| endless[it] && next(&endless, it).is_none())
        {
            endless[file] = false;
        }

        // Every endless file leads to another, so this many steps end on the cycle itself.
        let start = endless.iter().position(|&it| it);
        let mut walk = std::iter::successors(start, |&file| next(&endless, file));
        let (Some(file), Some(other)) = (walk.nth(endless.len()), walk.next()) else {
            return Ok(());
        };

        let (file, other) = (&self.files[file].path, &self.files[other].path);
        let cycle = format!("its include of {other} leads back to it; add `#pragma once`");
        Err(Failure::new(cycle).in_file(file))
    }

    async fn link(
        &mut self,
        plan: &Plan,
        from: usize,
        name: &str,
    ) -> Result<Option<usize>, Failure> {
        let Some(source) = self.find(plan, from, name).await? else {
            return Ok(None);
        };

        let known = self.numbers.get(&source.path).copied();
        let to = known.unwrap_or(self.files.len());
        if to > MAX_INCLUDES {
            return Err(Failure::new(format!(
                "it includes over {MAX_INCLUDES} files"
            )));
        }

        self.numbers.insert(source.path.clone(), to);
        self.files.extend(known.is_none().then_some(source));
        self.edges.push(Edge {
            from,
            name: name.to_owned(),
            to,
        });
        Ok(Some(to))
    }

    /// Looks beside the file that says `name`, and then in each of the folders.
    async fn find(&self, plan: &Plan, from: usize, name: &str) -> Result<Option<Source>, Failure> {
        let beside = plan.try_find(&self.files[from].path, name).await;
        let is_absolute = name.starts_with(['/', '\\']) || name.contains(':');
        if matches!(beside, Ok(Some(_))) || is_absolute {
            return beside;
        }

        for folder in &self.folders {
            let reference = plan.way_to(&self.files[0].path, folder).join(name);
            if let Ok(Some(source)) = plan.try_find(&self.files[0].path, reference.as_str()).await {
                return Ok(Some(source));
            }
        }

        beside
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SAMPLE: &str = "#ifndef A\n#define A\n # include <a.h> // é\n/*\n#include \"b.h\"\n*/\n\
                          #if X\n#include \"c//.h\"\n#endif\n// #include \"d.h\"\n#endif\n\
                          [shader(\"pixel\")] float4 main() : SV_Target { return 1; }\n";

    #[test]
    fn comments_hide_includes_and_conditions_make_them_uncertain() {
        let found: Vec<_> = directives(SAMPLE)
            .into_iter()
            .map(|it| (&SAMPLE[it.span], it.is_certain))
            .collect();

        assert_eq!(found, [("<a.h>", true), ("\"c//.h\"", false)]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn mutated_text_gives_spans_that_are_quoted_names(
            edits in prop::collection::vec((0..150_usize, "[\"<>/*#\\\\\n é(){}]{0,2}"), 1..8)
        ) {
            let mut text = SAMPLE.to_owned();
            for (at, with) in edits {
                let (from, to) = (text.floor_char_boundary(at), text.ceil_char_boundary(at + 1));
                text.replace_range(from..to, &with);
            }

            prop_assert_eq!(blank_comments(&text).len(), text.len());
            prop_assert!(crate::entries::functions(&text).iter().flatten().all(|it| text.contains(&it.name)));
            for directive in directives(&text) {
                let quoted = &text[directive.span];
                prop_assert!(quoted.starts_with(['"', '<']) && quoted.ends_with(['"', '>']));
            }
        }
    }
}
