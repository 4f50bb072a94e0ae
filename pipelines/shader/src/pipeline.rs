//! The pipeline: which files it takes, and what runs its actions.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use alcedo_cas::{Digest, Format};
use alcedo_engine::{Claim, Failure, Job, Options, Pipeline, Plan, Source, SourcePath};
use alcedo_formats::shader::Shader;
use async_trait::async_trait;

use crate::entries::has_stage_extension;
use crate::options::ShaderOptions;
use crate::worker::Workers;
use crate::{compile, preprocess, specialise};

pub(crate) const NAME: &str = "shader";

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
        2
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
        // Other programs give these extensions to binary files.
        if source.path.has_extension(&["mesh", "geom"]) && plan.read_text(source).is_err() {
            plan.warn("not built: it is not HLSL text");
            return Ok(());
        }

        for (part, shader) in specialise(plan, source, &BTreeMap::new()).await? {
            plan.emit(&part, Shader::KIND, shader);
        }
        Ok(())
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
