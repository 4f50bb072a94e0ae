//! Which functions of a file are entry points, and of which stage.

use alcedo_engine::SourcePath;
use alcedo_formats::shader::Stage;
use serde::{Deserialize, Serialize};

use crate::lexer::{code_tokens, is_identifier, offset_in, tokens};

/// A function outside any braces.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Function {
    pub(crate) name: String,
    /// The text of its `[shader("…")]`.
    pub(crate) declared: Option<String>,
    pub(crate) has_thread_count: bool,
}

/// The functions that preprocessed `text` defines, in order. `None` if some may have been missed,
/// because its brackets do not pair up or a `[shader]` is on no function outside them.
pub(crate) fn functions(text: &str) -> Option<Vec<Function>> {
    let tokens: Vec<&str> = code_tokens(text).collect();

    let mut functions = Vec::new();
    let (mut name, mut declared, mut has_thread_count) = (None, None, false);
    let mut open = Vec::new();

    for (at, &token) in tokens.iter().enumerate() {
        match (open.len(), &tokens[at..]) {
            (1, [word, "(", stage, ")", "]", ..]) if word.eq_ignore_ascii_case("shader") => {
                declared = Some(stage.trim_matches('"').to_ascii_lowercase());
            }
            (1, [word, "(", ..]) if word.eq_ignore_ascii_case("numthreads") => {
                has_thread_count = true;
            }
            (0, [word, "(", ..]) if is_identifier(word) && *word != "register" => {
                name.get_or_insert(*word);
            }
            (0, ["{" | ";", ..]) => {
                let function = name.take().map(|name| Function {
                    name: name.to_owned(),
                    declared: declared.clone(),
                    has_thread_count,
                });

                functions.extend(function.filter(|_| token == "{"));
                (declared, has_thread_count) = (None, false);
            }
            _ => {}
        }

        match token {
            "(" => open.push(")"),
            "[" => open.push("]"),
            "{" => open.push("}"),
            ")" | "]" | "}" if open.pop() != Some(token) => return None,
            _ => {}
        }
    }

    let is_attribute =
        |[a, b, c]: &&[&str; 3]| (*a, *c) == ("[", "(") && b.eq_ignore_ascii_case("shader");
    let attributes = tokens.array_windows().filter(is_attribute).count();
    let attached = functions.iter().filter(|it| it.declared.is_some()).count();

    (open.is_empty() && attached == attributes).then_some(functions)
}

/// Blanks the `[shader("…")]` of each function that is no part of a ray-tracing library. DXC 1.8
/// aborts on a SPIR-V library that mixes the two.
pub(crate) fn keep_ray_tracing_entries(text: &str) -> String {
    let tokens: Vec<&str> = tokens(text).collect();
    let mut kept = text.to_owned();

    for window in tokens.array_windows::<6>() {
        if let [open @ "[", word, "(", stage, ")", close @ "]"] = *window
            && word.eq_ignore_ascii_case("shader")
            && declared_stage(&stage.trim_matches('"').to_ascii_lowercase()) != Some(Stage::Library)
        {
            let span = offset_in(text, open)..offset_in(text, close) + 1;
            let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
            kept.replace_range(
                span.clone(),
                &String::from_iter(text[span].bytes().map(blank)),
            );
        }
    }

    kept
}

/// The stage that `[shader("…")]` means.
pub(crate) fn declared_stage(text: &str) -> Option<Stage> {
    Some(match text {
        "vertex" => Stage::Vertex,
        "hull" => Stage::Hull,
        "domain" => Stage::Domain,
        "geometry" => Stage::Geometry,
        "pixel" => Stage::Pixel,
        "compute" => Stage::Compute,
        "amplification" => Stage::Amplification,
        "mesh" => Stage::Mesh,
        "raygeneration" | "intersection" | "anyhit" | "closesthit" | "miss" | "callable" => {
            Stage::Library
        }
        _ => return None,
    })
}

/// Each stage's profile prefix, its file extensions, and the words that end its files' names.
const NAMES: &[(Stage, &str, &[&str], &[&str])] = &[
    (Stage::Vertex, "vs", &["vert"], &["vertex"]),
    (Stage::Hull, "hs", &["tesc"], &["hull"]),
    (Stage::Domain, "ds", &["tese"], &["domain"]),
    (Stage::Geometry, "gs", &["geom"], &["geometry"]),
    (Stage::Pixel, "ps", &["frag"], &["pixel", "fragment", "fs"]),
    (Stage::Compute, "cs", &["comp"], &["compute"]),
    (Stage::Amplification, "as", &["task"], &["amplification"]),
    (Stage::Mesh, "ms", &["mesh"], &[]),
    (
        Stage::Library,
        "lib",
        &["rgen", "rmiss", "rchit", "rahit", "rint", "rcall"],
        &[],
    ),
];

pub(crate) fn profile_prefix(stage: Stage) -> &'static str {
    let row = NAMES.iter().find(|row| row.0 == stage);

    row.map_or("lib", |row| row.1)
}

pub(crate) fn has_stage_extension(path: &SourcePath) -> bool {
    NAMES.iter().any(|row| path.has_extension(row.2))
}

/// The stage that a name such as `blur.comp`, `blur.cs.hlsl`, `blur_cs.hlsl`, `BlurCS.hlsl` or
/// `ComputeShader.hlsl` suggests.
pub(crate) fn stage_of_name(path: &SourcePath) -> Option<Stage> {
    if let Some(row) = NAMES.iter().find(|row| path.has_extension(row.2)) {
        return Some(row.0);
    }

    let stem = path.stem();
    let stem = ["Shader", "_shader"]
        .iter()
        .fold(stem, |it, end| it.trim_end_matches(end));
    let ends_with = |word: &&str| {
        let Some((head, tail)) = stem.split_at_checked(stem.len().wrapping_sub(word.len())) else {
            return false;
        };
        let starts_a_word = head.is_empty()
            || head.ends_with(['.', '_', '-', ' '])
            || tail.starts_with(|c: char| c.is_ascii_uppercase());

        starts_a_word && tail.eq_ignore_ascii_case(word)
    };

    let mut rows = NAMES.iter();
    let row = rows.find(|row| [row.1].iter().chain(row.2).chain(row.3).any(ends_with));
    row.map(|row| row.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_give_the_stage() {
        let cases = [
            ("a.VERT", Some(Stage::Vertex)),
            ("a.frag.hlsl", Some(Stage::Pixel)),
            ("BlurCS.hlsl", Some(Stage::Compute)),
            ("FXAAPS.hlsl", Some(Stage::Pixel)),
            ("lit_ps.hlsl", Some(Stage::Pixel)),
            ("VertexShader.hlsl", Some(Stage::Vertex)),
            ("maps.hlsl", None),
            ("é.hlsl", None),
        ];

        for (name, stage) in cases {
            assert_eq!(stage_of_name(&name.into()), stage, "{name}");
        }
    }

    #[test]
    fn attributes_belong_to_the_function_that_follows() {
        let found = functions(
            r#"cbuffer C : register(b0) { float4 x; }
               float declared_only(float a);
               struct S { float method() { return 1; } };
               [RootSignature("CBV(b0)")] [shader("compute")] [numthreads(8, 8, 1)]
               void run(uint3 id : SV_DispatchThreadID) { [unroll(2)] for (;;) {} }
               vector<float, 4> main() : SV_Target { return x; }"#,
        )
        .unwrap();

        let summary: Vec<_> = found
            .iter()
            .map(|it| {
                (
                    it.name.as_str(),
                    it.declared.as_deref(),
                    it.has_thread_count,
                )
            })
            .collect();
        assert_eq!(
            summary,
            [("run", Some("compute"), true), ("main", None, false)]
        );
    }
}
