//! Planning a shader file: its permutations, their entry points, and what to say of each.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use alcedo_cas::{Digest, Format};
use alcedo_engine::{
    Action, Claim, Failure, Job, Options, Pipeline, Plan, Source, SourcePath, decode_text,
};
use alcedo_formats::shader::{Shader, Stage};
use async_trait::async_trait;
use futures::future::join_all;

use crate::compile::{self, Compiled};
use crate::diagnostics::Message;
use crate::entries::{Function, declared_stage, has_stage_extension, stage_of_name};
use crate::includes::Includes;
use crate::options::{Permutation, ShaderOptions};
use crate::preprocess::{self, Expanded, Preprocessed, Text};
use crate::worker::Workers;

const NAME: &str = "shader";

/// What a compile costs, in the units of pixels that textures are measured in.
const COST: u64 = 1 << 18;

/// Builds `.hlsl` files, and HLSL in files that are named for their stage.
pub struct ShaderPipeline {
    workers: Workers,
    cache: Option<PathBuf>,
    tools: OnceLock<String>,
}

impl ShaderPipeline {
    /// A pipeline whose compilers run in `program`, which must call
    /// [`run_worker`](crate::run_worker) when it is given `arguments`.
    pub fn new(
        program: impl Into<PathBuf>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Self {
        let arguments = arguments.into_iter().map(Into::into).collect();

        Self {
            workers: Workers::new(program.into(), arguments),
            cache: None,
            tools: OnceLock::new(),
        }
    }

    /// Remembers DXC's identity in `folder`, so that the library is not hashed on every start.
    #[must_use]
    pub fn with_cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }
}

#[async_trait]
impl Pipeline for ShaderPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        1
    }

    fn tools(&self) -> String {
        let identify = || {
            let digest = crate::dxc::identity(self.workers.dxc()?, self.cache.as_deref())?;
            Some(format!("dxc {digest}"))
        };

        self.tools
            .get_or_init(|| identify().unwrap_or_default())
            .clone()
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&["hlsl"]) || has_stage_extension(path) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    fn check_options(&self, options: Options<'_>) -> Result<(), Failure> {
        options.parse::<ShaderOptions>()?.check()
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let options: ShaderOptions = plan.options(NAME, &source.path)?;
        options.check()?;

        let includes = match Includes::of(plan, source, &options.include).await {
            // Other programs give `.mesh` and `.geom` to binary files.
            Err(failure)
                if source.path.has_extension(&["mesh", "geom"])
                    && decode_text(&plan.read(source.digest)?).is_err() =>
            {
                plan.warn(format!("not built as a shader: {failure}"));
                return Ok(());
            }
            includes => includes?,
        };
        if includes.is_glsl {
            plan.warn("not built: it is GLSL, and Alcedo builds HLSL");
            return Ok(());
        }

        let variants = options
            .permutations()
            .into_iter()
            .map(|permutation| Variant {
                plan,
                options: &options,
                includes: includes.clone(),
                permutation,
            });

        // All are awaited, so that the error shown is the first one and not the quickest.
        join_all(variants.map(Variant::build))
            .await
            .into_iter()
            .collect()
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        match job.operation() {
            preprocess::OPERATION => preprocess::run(job, &self.workers),
            compile::OPERATION => compile::run(job, &self.workers),
            other => Err(Failure::new(format!(
                "no shader operation is called {other}"
            ))),
        }
    }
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
    async fn build(mut self) -> Result<(), Failure> {
        let path = &self.includes.files[0].path;
        let hint = self.options.stage.or_else(|| stage_of_name(path));

        let expanded = match self.expand(hint.unwrap_or(Stage::Library)).await? {
            Ok(expanded) => expanded,
            // A header need not make sense alone. Whatever includes it reports its errors.
            Err(_) if hint.is_none() && !self.includes.may_have_entries => return Ok(()),
            Err(failure) => return Err(failure),
        };
        self.report(&expanded.warnings, None)?;

        let entries = self.entries(&expanded.functions, hint)?;
        let builds = entries
            .iter()
            .map(|(name, stage)| self.clone().entry(name, *stage, &expanded));
        join_all(builds).await.into_iter().collect()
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
            (Some(_), None) => self.plan.warn(format!(
                "not built: nothing says which stage `{name}` is for; add [shader(\"…\")], or \
                 `stage` to a rule in alcedo.toml"
            )),
            (None, Some(_)) if is_promised => {
                return Err(Failure::new(format!(
                    "it has no function `{name}`; add [shader(\"…\")], or `entry` to a rule in \
                     alcedo.toml"
                )));
            }
            (None, Some(_)) if !functions.is_empty() => self.plan.warn(format!(
                "not built: it has no function `{name}` and no [shader(\"…\")]"
            )),
            (None, _) => {}
        }

        Ok(entries)
    }

    async fn entry(mut self, name: &str, stage: Stage, shared: &Expanded) -> Result<(), Failure> {
        let own = match shared.reads_profile {
            true => Some(self.expand(stage).await??),
            false => None,
        };
        let Expanded { spirv, dxil, .. } = own.as_ref().unwrap_or(shared);

        let settings = compile::Settings {
            stage,
            entry: if stage == Stage::Library { "" } else { name }.to_owned(),
            model: self.options.model.clone(),
            language: self.options.language,
            layout: self.options.layout,
            arguments: self.options.arguments,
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
        if let Some(shader) = compiled.shader {
            self.plan.emit(&part, Shader::KIND, shader);
        }

        Ok(())
    }

    /// Preprocesses, finding each include that it stops at. The inner error is the text's fault.
    async fn expand(&mut self, stage: Stage) -> Result<Result<Expanded, Failure>, Failure> {
        loop {
            let settings = preprocess::Settings {
                edges: self.includes.edges.clone(),
                defines: self.permutation.defines.clone(),
                profile: compile::profile(stage, &self.options.model),
                language: self.options.language,
            };
            let files = self.includes.files.iter().map(|file| file.digest);
            let action = Action::new(NAME, preprocess::OPERATION, &settings).inputs(files);

            let messages = match self
                .plan
                .read_node(self.plan.run(action.cost(COST)).await?)?
            {
                Preprocessed::Done(expanded) => return Ok(Ok(expanded)),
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

            let silent = || Failure::new("DXC failed without saying why");
            return Ok(Err(self
                .report(&messages, None)
                .err()
                .unwrap_or_else(silent)));
        }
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
                None => self.plan.warn(&warning.text),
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
