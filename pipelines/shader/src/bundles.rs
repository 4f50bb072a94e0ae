//! The files that DXC's preprocessor is given. It opens at most 1,000, so later sources share them.
//!
//! A bundle is a chain of `#if`s, of which a macro that is set before each `#include` picks one.

use std::collections::{BTreeMap, HashMap};

use crate::diagnostics::file_name;
use crate::includes::{Edge, directives};
use crate::lexer::{blank_comments, tokens};

/// The number of the first source that may be bundled, and how many share a bundle.
const FIRST_BUNDLED: usize = 256;
const BUNDLE_SIZE: usize = 16;

const CHOICE: &str = "ALCEDO_BUNDLED_FILE";

pub(crate) struct Files {
    /// By the names under which DXC asks for them.
    pub(crate) texts: BTreeMap<String, String>,
    /// The file and name of each include that no edge covers. DXC asks for `/?` and its index.
    pub(crate) unknown: Vec<(usize, String)>,
}

pub(crate) fn files(sources: Vec<String>, edges: &[Edge]) -> Files {
    // An include whose name comes from a macro is looked for beside its file, so that stays apart.
    let is_bundled = |(number, text): (usize, &String)| {
        let includes = |line: &&str| directive(line).next() == Some("include");
        number >= FIRST_BUNDLED
            && blank_comments(text).lines().filter(includes).count() == directives(text).len()
    };
    let bundled = Vec::from_iter(sources.iter().enumerate().map(is_bundled));
    let include = |to: usize| match bundled[to] {
        true => format!(
            "#undef {CHOICE}\n#define {CHOICE} {to}\n#include \"{}\"\n",
            bundle(to)
        ),
        false => format!("#include \"{}\"\n", file_name(to)),
    };

    let targets = HashMap::<_, _>::from_iter(edges.iter().map(|it| ((it.from, &*it.name), it.to)));
    let (mut texts, mut unknown) = (BTreeMap::<_, String>::new(), Vec::new());

    for (from, mut text) in sources.into_iter().enumerate() {
        let mut chosen = HashMap::new();

        for directive in directives(&text).into_iter().rev() {
            let name = match targets.get(&(from, &directive.name)) {
                Some(&to) if bundled[to] => {
                    chosen.insert(directive.line, to);
                    bundle(to)
                }
                Some(&to) => file_name(to),
                None => {
                    unknown.push((from, directive.name));
                    format!("/?{}", unknown.len() - 1)
                }
            };
            text.replace_range(directive.span, &format!("\"{name}\""));
        }

        if bundled[from] || !chosen.is_empty() {
            text = with_choices(&text, from, &chosen, bundled[from]);
        }
        match bundled[from] {
            true => {
                let chain = texts
                    .entry(bundle(from))
                    .or_insert("#if 0\n#endif\n".into());
                let end = chain.len() - "#endif\n".len();
                chain.insert_str(end, &format!("#elif {CHOICE} == {from}\n{text}\n"));
            }
            false => drop(texts.insert(file_name(from), text)),
        }
    }

    for Edge { from, name, to } in edges {
        let relay = texts.entry(format!("/@{from}/{name}"));
        relay.or_insert_with(|| include(*to));
    }
    Files { texts, unknown }
}

fn bundle(number: usize) -> String {
    format!("/bundle{}", number / BUNDLE_SIZE)
}

/// Sets the macro before the includes of bundles, which are given by line, and keeps every line's
/// number. In a bundle, `#pragma once` becomes a guard.
fn with_choices(text: &str, file: usize, chosen: &HashMap<usize, usize>, bundled: bool) -> String {
    let mark = |line: usize| format!("#line {} \"{}\"\n", line + 1, file_name(file));
    let once = format!("ALCEDO_ENTERED_{file}");
    let code = blank_comments(text);

    let mut edited = match bundled {
        true => format!("#ifndef {once}\n{}", mark(0)),
        false => String::new(),
    };
    let mut is_adrift = false;

    for (number, (line, code)) in text.lines().zip(code.lines()).enumerate() {
        let words = Vec::from_iter(directive(code).take(2));
        if let Some(to) = chosen.get(&number) {
            edited += &format!("#undef {CHOICE}\n#define {CHOICE} {to}\n{}", mark(number));
        }

        match words[..] {
            ["pragma", "once"] if bundled => {
                let after = line.split_once("once").map_or("", |(_, after)| after);
                edited += &format!("#define {once}{after}\n");
            }
            _ => edited.extend([line, "\n"]),
        }

        // The lines that were added to a branch count even if it is skipped, and its marks do not.
        is_adrift |= matches!(words[..], ["else" | "elif" | "endif", ..]);
        if is_adrift && !line.ends_with('\\') {
            edited += &mark(number + 1);
            is_adrift = false;
        }
    }

    edited + if bundled { "\n#endif" } else { "" }
}

/// The tokens after a line's `#`.
fn directive(line: &str) -> impl Iterator<Item = &str> {
    tokens(line.trim_start().strip_prefix('#').unwrap_or_default())
}
