//! The action that compiles one entry point for every target.

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{Failure, Job};
use alcedo_formats::shader::{Shader, Stage};
use serde::{Deserialize, Serialize};

use crate::bindings::{self, Patched};
use crate::diagnostics::{self, Message, file_name};
use crate::entries::{keep_ray_tracing_entries, profile_prefix};
use crate::lexer::{offset_in, tokens};
use crate::options::Layout;
use crate::worker::{Invocation, Request, Workers};

pub(crate) const OPERATION: &str = "compile";

/// The inputs are the preprocessed texts for SPIR-V and for DXIL.
#[derive(Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) stage: Stage,
    pub(crate) entry: String,
    pub(crate) model: String,
    pub(crate) language: Option<u32>,
    pub(crate) layout: Layout,
    pub(crate) arguments: u32,
}

/// Messages are kept out of the shader's node, which holds built data only.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Compiled {
    /// `None` if any message is an error.
    pub(crate) shader: Option<Digest>,
    /// Placed in the text for SPIR-V.
    pub(crate) spirv_messages: Vec<Message>,
    /// Placed in the text for DXIL.
    pub(crate) dxil_messages: Vec<Message>,
}

impl Format for Compiled {
    const KIND: &'static str = "compiled-shader";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        self.shader.map(Link::Node).into_iter().collect()
    }
}

pub(crate) fn profile(stage: Stage, model: &str) -> String {
    format!("{}_{}", profile_prefix(stage), model.replace('.', "_"))
}

pub(crate) fn run(job: &Job, workers: &Workers) -> Result<Digest, Failure> {
    let mut compiler = Compiler {
        job,
        workers,
        settings: job.settings()?,
        compiled: Compiled::default(),
    };

    compiler.compiled.shader = compiler.shader()?;
    job.write_node(&compiler.compiled)
}

struct Compiler<'a> {
    job: &'a Job<'a>,
    workers: &'a Workers,
    settings: Settings,
    compiled: Compiled,
}

impl Compiler<'_> {
    fn shader(&mut self) -> Result<Option<Digest>, Failure> {
        let Some(patched) = self.patched_spirv()? else {
            return Ok(None);
        };

        let Settings { stage, entry, .. } = &self.settings;
        let mut shader = Shader::new(*stage, entry, self.job.write(&patched.spirv)?);
        shader.bindings = patched.bindings;
        shader.push_constants = patched.push_constants;
        shader.threads = patched.threads;

        let text = self.text(1)?;
        match self.dxil(&text)? {
            Some(dxil) => shader.dxil = Some(self.job.write(&dxil)?),
            None if mentions(&text, &["vk"]) => self.excuse_dxil(),
            None => return Ok(None),
        }

        match self.msl(patched.spirv) {
            Ok(msl) => shader.msl = Some(self.job.write(&msl)?),
            Err(why) => {
                let warning = Message::warning(format!("built without Metal: {why}"));
                self.compiled.spirv_messages.push(warning);
            }
        }

        self.job.write_node(&shader).map(Some)
    }

    fn patched_spirv(&mut self) -> Result<Option<Patched>, Failure> {
        let (text, arguments) = (self.text(0)?, self.settings.arguments);
        let mut compile = |text: &str| {
            let raw = self.spirv(text)?;
            raw.map(|raw| bindings::patch(&raw, arguments)).transpose()
        };

        // Where there are loose globals, DXC 1.8 puts a push constant among them without a word,
        // unless it is a `ConstantBuffer`.
        let patched = compile(&text)?;
        let has_globals = |it: &Patched| it.bindings.iter().any(|one| one.name == "$Globals");
        match wrap_push_constant(&text) {
            Some(wrapped) if patched.as_ref().is_some_and(has_globals) => compile(&wrapped),
            _ => Ok(patched),
        }
    }

    fn spirv(&mut self, text: &str) -> Result<Option<Vec<u8>>, Failure> {
        // SPIR-V 1.3 is what the most tools read, so it is used unless a feature needs more.
        let traces = mentions(text, &["RaytracingAccelerationStructure", "RayQuery"]);
        let environment = match self.settings.stage {
            Stage::Library | Stage::Mesh | Stage::Amplification => "-fspv-target-env=vulkan1.2",
            _ if traces => "-fspv-target-env=vulkan1.2",
            _ => "-fspv-target-env=vulkan1.1",
        };

        let mut flags = vec!["-spirv".to_owned(), environment.to_owned()];
        flags.extend(bindings::marking_flags());
        flags.extend(match self.settings.layout {
            Layout::Vulkan => None,
            Layout::Directx => Some("-fvk-use-dx-layout".to_owned()),
            Layout::Scalar => Some("-fvk-use-scalar-layout".to_owned()),
        });

        let (mut output, mut messages) = self.invoke(text, &flags)?;

        // HLSL 2021 forbids `?:`, `&&` and `||` on vectors, which older shaders are full of.
        let is_dated = |message: &Message| message.text.contains("for non-scalar types use");
        if self.settings.language.is_none() && messages.iter().any(is_dated) {
            self.settings.language = Some(2018);
            (output, messages) = self.invoke(text, &flags)?;
        }

        self.compiled.spirv_messages = messages;
        Ok(output)
    }

    fn dxil(&mut self, text: &str) -> Result<Option<Vec<u8>>, Failure> {
        let (mut output, messages) = self.invoke(text, &["-Wno-ignored-attributes".to_owned()])?;
        self.compiled.dxil_messages = messages.into_iter().filter(|it| it.is_error).collect();

        if let Some(container) = &mut output {
            hassle_rs::fake_sign_dxil_in_place(container);
        }
        Ok(output)
    }

    /// A shader that was written for Vulkan need not be valid for Direct3D.
    fn excuse_dxil(&mut self) {
        self.compiled.dxil_messages.truncate(1);

        for message in &mut self.compiled.dxil_messages {
            message.is_error = false;
            message.text = format!("built without DXIL: {}", message.text);
        }
    }

    fn msl(&self, spirv: Vec<u8>) -> Result<Vec<u8>, String> {
        match self.settings.stage {
            Stage::Library => return Err("it has no ray-tracing stages like these".to_owned()),
            Stage::Geometry => return Err("it has no geometry stage".to_owned()),
            _ => {}
        }

        let reply = self.workers.ask(self.job, &Request::ToMetal(spirv));
        let reply = reply.map_err(|failure| failure.message().to_owned())?;
        reply.output.ok_or(reply.log)
    }

    fn text(&self, input: usize) -> Result<String, Failure> {
        let text = String::from_utf8(self.job.read(self.job.input(input)?)?)?;

        Ok(match self.settings.stage {
            Stage::Library => keep_ray_tracing_entries(&text),
            _ => text,
        })
    }

    fn invoke(
        &self,
        text: &str,
        flags: &[String],
    ) -> Result<(Option<Vec<u8>>, Vec<Message>), Failure> {
        let language = self.settings.language.unwrap_or(2021);
        let mut arguments = vec!["-HV".to_owned(), language.to_string()];
        arguments.extend_from_slice(flags);

        let is_narrow = |word: &str| {
            let types = ["float16_t", "int16_t", "uint16_t"];
            types.iter().any(|name| word.starts_with(name))
        };
        if tokens(text).any(is_narrow) {
            arguments.push("-enable-16bit-types".to_owned());
        }

        let request = Request::Compile(Invocation {
            files: [(file_name(0), text.to_owned())].into(),
            entry: self.settings.entry.clone(),
            profile: profile(self.settings.stage, &self.settings.model),
            arguments,
            ..Invocation::default()
        });

        let reply = self.workers.ask(self.job, &request)?;
        let messages = diagnostics::parse(&reply.log, reply.output.is_none());
        Ok((reply.output, messages))
    }
}

/// Turns `[[vk::push_constant]] T name;` into `[[vk::push_constant]] ConstantBuffer<T> name;`.
fn wrap_push_constant(text: &str) -> Option<String> {
    let tokens: Vec<&str> = tokens(text).collect();
    let kind = tokens.array_windows().find_map(|window| match *window {
        ["push_constant", "]", "]", kind, _, ";"] => Some(kind),
        _ => None,
    })?;

    let (before, rest) = text.split_at(offset_in(text, kind));
    Some(format!(
        "{before}ConstantBuffer<{kind}>{}",
        &rest[kind.len()..]
    ))
}

fn mentions(text: &str, words: &[&str]) -> bool {
    tokens(text).any(|token| words.contains(&token))
}
