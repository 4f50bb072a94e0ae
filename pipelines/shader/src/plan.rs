//! Planning a shader file: its permutations, their entry points, and what to say of each.

use std::collections::BTreeMap;

use alcedo_cas::Digest;
use alcedo_engine::{Action, Failure, Plan, Source, all};
use alcedo_formats::shader::Stage;

use crate::compile::{self, Compiled};
use crate::diagnostics::Message;
use crate::entries::{Function, declared_stage, has_stage_extension, stage_of_name};
use crate::includes::Includes;
use crate::options::{Permutation, ShaderOptions};
use crate::pipeline::NAME;
use crate::preprocess::{self, Expanded, Preprocessed, Text};

/// What a compile costs, in the units of pixels that textures are measured in.
const COST: u64 = 1 << 18;

const STRAY_ATTRIBUTE: &str = "each [shader] must be on a function's body, outside any namespace";

/// Builds a shader file for the source being planned, with `macros` added to those of its options.
/// Returns each entry point of each permutation, under the part of its name that follows the `#`.
pub async fn specialise(
    plan: &Plan,
    file: &Source,
    macros: &BTreeMap<String, String>,
) -> Result<Vec<(String, Digest)>, Failure> {
    let options: ShaderOptions = plan.options(NAME, &file.path)?;
    options.check()?;

    let includes = Includes::of(plan, file, &options.include).await?;
    if includes.is_glsl {
        plan.warn_in(&file.path, "not built: it is GLSL, and Alcedo builds HLSL");
        return Ok(Vec::new());
    }

    let variants = options.permutations().into_iter().map(|mut permutation| {
        permutation.defines.extend(macros.clone());

        Variant {
            plan,
            options: &options,
            includes: includes.clone(),
            permutation,
        }
    });

    let built = all(variants.map(Variant::build)).await;
    Ok(built
        .map_err(|failure| failure.in_file(&file.path))?
        .concat())
}

/// One permutation of one file.
#[derive(Clone)]
struct Variant<'a> {
    plan: &'a Plan,
    options: &'a ShaderOptions,
    includes: Includes,
    permutation: Permutation,
}

impl Variant<'_> {
    async fn build(mut self) -> Result<Vec<(String, Digest)>, Failure> {
        let path = &self.includes.files[0].path;
        let hint = self.options.stage.or_else(|| stage_of_name(path));

        let expanded = match self.expand(hint.unwrap_or(Stage::Library)).await? {
            Ok(expanded) => expanded,
            // A header need not make sense alone. Whatever includes it reports its errors.
            Err(_) if hint.is_none() && !self.includes.may_have_entries => return Ok(Vec::new()),
            Err(failure) => return Err(failure),
        };
        self.report(&expanded.warnings, None)?;

        let entries = match &expanded.functions {
            Some(functions) => self.entries(functions, hint)?,
            None if hint.is_none() && !self.includes.may_have_entries => Vec::new(),
            None => {
                // Mostly this is a syntax error, and the compiler can say where.
                self.entry("", Stage::Library, &expanded).await?;
                return Err(Failure::new(STRAY_ATTRIBUTE));
            }
        };
        let builds = entries
            .iter()
            .map(|(name, stage)| self.clone().entry(name, *stage, &expanded));
        all(builds).await
    }

    fn entries(
        &self,
        functions: &[Function],
        hint: Option<Stage>,
    ) -> Result<Vec<(String, Stage)>, Failure> {
        let mut entries = Vec::new();
        for Function { name, declared, .. } in functions {
            let Some(declared) = declared else { continue };
            let unknown = || Failure::new(format!("`{name}` has the unknown stage \"{declared}\""));

            entries.push((name.clone(), declared_stage(declared).ok_or_else(unknown)?));
        }
        if !entries.is_empty() {
            return Ok(entries);
        }

        let name = self.options.entry.as_deref().unwrap_or("main");
        let function = functions.iter().find(|function| function.name == name);
        let by_threads = function
            .filter(|it| it.has_thread_count)
            .map(|_| Stage::Compute);
        let is_promised = has_stage_extension(&self.includes.files[0].path);

        match (function, hint.or(by_threads)) {
            (Some(_), Some(stage)) => entries.push((name.to_owned(), stage)),
            (Some(_), None) => self.warn(format!(
                "not built: nothing says which stage `{name}` is for; add [shader(\"…\")], or \
                 `stage` to a rule in alcedo.toml"
            )),
            (None, Some(_)) if is_promised => {
                return Err(Failure::new(format!(
                    "it has no function `{name}`; add [shader(\"…\")], or `entry` to a rule in \
                     alcedo.toml"
                )));
            }
            (None, Some(_)) if !functions.is_empty() => self.warn(format!(
                "not built: it has no function `{name}` and no [shader(\"…\")]"
            )),
            (None, _) => {}
        }

        Ok(entries)
    }

    async fn entry(
        mut self,
        name: &str,
        stage: Stage,
        shared: &Expanded,
    ) -> Result<(String, Digest), Failure> {
        let own = match shared.reads_profile {
            true => Some(self.expand(stage).await??),
            false => None,
        };
        let Expanded {
            spirv,
            dxil,
            precision,
            ..
        } = own.as_ref().unwrap_or(shared);

        let settings = compile::Settings {
            stage,
            entry: if stage == Stage::Library { "" } else { name }.to_owned(),
            model: self.options.model.clone(),
            language: self.options.language,
            layout: self.options.layout,
            arguments: self.options.arguments,
            precision: *precision,
        };
        let part = match self.permutation.name.as_str() {
            "" => name.to_owned(),
            permutation => format!("{name}/{permutation}"),
        };

        let action = Action::new(NAME, compile::OPERATION, &settings);
        let output = self
            .plan
            .run(action.inputs([spirv.blob, dxil.blob]).cost(COST))
            .await;
        let compiled: Compiled = self
            .plan
            .read_node(output.map_err(|it| it.within(&part))?)?;

        self.report(&compiled.spirv_messages, Some(spirv))?;
        self.report(&compiled.dxil_messages, Some(dxil))?;
        Ok((part, compiled.shader.ok_or_else(silent)?))
    }

    /// Preprocesses, finding each include that it stops at. The inner error is the text's fault.
    async fn expand(&mut self, stage: Stage) -> Result<Result<Expanded, Failure>, Failure> {
        loop {
            let settings = preprocess::Settings {
                edges: self.includes.edges.clone(),
                defines: self.permutation.defines.clone(),
                profile: compile::profile(stage, &self.options.model),
                language: self.options.language,
                is_narrow: self.options.half_bits == 16,
            };
            let files = self.includes.files.iter().map(|file| file.digest);
            let action = Action::new(NAME, preprocess::OPERATION, &settings).inputs(files);

            let messages = match self
                .plan
                .read_node(self.plan.run(action.cost(COST)).await?)?
            {
                Preprocessed::Done(expanded) => return Ok(Ok(*expanded)),
                Preprocessed::Failed(messages) => messages,
                Preprocessed::Wants { from, name, place } => {
                    let text = match self.includes.add(self.plan, from, &name).await {
                        Ok(true) => continue,
                        Ok(false) => format!("cannot find the include `{name}`"),
                        Err(failure) => failure.message().to_owned(),
                    };

                    vec![Message {
                        place,
                        ..Message::error(text)
                    }]
                }
            };

            return Ok(Err(self
                .report(&messages, None)
                .err()
                .unwrap_or_else(silent)));
        }
    }

    fn warn(&self, message: impl ToString) {
        self.plan.warn_in(&self.includes.files[0].path, message);
    }

    /// Passes on warnings, and fails with the errors. Their places are in `text`, if it is given.
    fn report(&self, messages: &[Message], text: Option<&Text>) -> Result<(), Failure> {
        let files = &self.includes.files;
        let locate = |message: &Message| {
            let place = message
                .place
                .and_then(|it| text.map_or(Some(it), |text| text.origin(it)))?;
            Some((&files.get(place.file)?.path, place.line, place.column))
        };

        let (errors, warnings): (Vec<_>, Vec<_>) = messages.iter().partition(|it| it.is_error);
        for warning in warnings {
            match locate(warning) {
                Some((file, line, _)) => self
                    .plan
                    .warn_in(file, format!("line {line}: {}", warning.text)),
                None => self.warn(&warning.text),
            }
        }

        let Some((first, later)) = errors.split_first() else {
            return Ok(());
        };
        let mut said = first.text.clone();
        if !self.permutation.name.is_empty() {
            said += &format!(" (with {})", self.permutation.name);
        }
        for error in later {
            let place =
                locate(error).map(|(file, line, column)| format!("{file}:{line}:{column}: "));
            said += &format!("\n  {}{}", place.unwrap_or_default(), error.text);
        }

        Err(match locate(first) {
            Some((file, line, column)) => Failure::new(said).at(line, column).in_file(file),
            None => Failure::new(said),
        })
    }
}

fn silent() -> Failure {
    Failure::new("DXC failed without saying why")
}
