//! The action that compiles one entry point for every target.

use std::collections::BTreeMap;

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{Failure, Job};
use alcedo_formats::shader::{Binding, PushBlock, Shader, Stage};
use serde::{Deserialize, Serialize};

use crate::diagnostics::{self, Message, file_name};
use crate::dxil::Listing;
use crate::entries::{keep_ray_tracing_entries, profile_prefix};
use crate::flags;
use crate::lexer::mentions;
use crate::options::Layout;
use crate::precision::{self, Precision};
use crate::registers::{self, Numbered};
use crate::spirv::{self, Facts, Patched};
use crate::worker::{Invocation, Reply, Request, Workers};

pub(crate) const OPERATION: &str = "compile";

/// The error with which DXC heads those of its DXIL validator.
const INVALID: &str = "validation errors";

/// The inputs are the preprocessed texts for SPIR-V and for DXIL.
#[derive(Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) stage: Stage,
    pub(crate) entry: String,
    pub(crate) model: String,
    pub(crate) language: Option<u32>,
    pub(crate) layout: Layout,
    pub(crate) arguments: u32,
    pub(crate) precision: Precision,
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
    let settings: Settings = job.settings()?;
    let text = |input| {
        let text = String::from_utf8(job.read(job.input(input)?)?)?;

        Ok::<_, Failure>(match settings.stage {
            Stage::Library => keep_ray_tracing_entries(&text),
            _ => text,
        })
    };
    let (spirv, dxil) = (text(0)?, text(1)?);

    let mut compiler = Compiler {
        job,
        workers,
        is_for_vulkan: spirv != dxil || mentions(&dxil, &["vk"]),
        texts: registers::number(&spirv, &dxil, settings.layout == Layout::Directx),
        settings,
        compiled: Compiled::default(),
    };

    compiler.compiled.shader = compiler.shader()?;
    job.write_node(&compiler.compiled)
}

struct Compiler<'a> {
    job: &'a Job<'a>,
    workers: &'a Workers,
    settings: Settings,
    /// Whether the source says anything to Vulkan alone.
    is_for_vulkan: bool,
    texts: Numbered,
    compiled: Compiled,
}

/// The outcome of compiling for DXIL. Unless it is built, the messages say why.
enum Dxil {
    Built(Vec<u8>),
    /// The compiler refused the text.
    Refused,
    /// The compiler took it, and its validator did not.
    Invalid,
    /// It would not read the bytes or the registers that the SPIR-V does.
    Differs,
}

impl Compiler<'_> {
    fn shader(&mut self) -> Result<Option<Digest>, Failure> {
        let mut built = self.spirv_and_dxil()?;

        let other = match (self.settings.precision, &built) {
            // It may have overloads for both `half` and `float`, or give a `half` to `asuint16`.
            (Precision::Mixed, None | Some((_, Dxil::Refused))) => Some(Precision::Expected),
            (Precision::Plain, Some((_, Dxil::Differs))) => Some(Precision::Widened),
            _ => None,
        };
        let replacements = |precision: Precision| precision.replacements(&self.texts.spirv);
        if let Some(other) = other
            && replacements(other) != replacements(self.settings.precision)
        {
            let first = std::mem::replace(&mut self.settings.precision, other);
            let messages = std::mem::take(&mut self.compiled);

            match self.spirv_and_dxil()? {
                second @ Some((_, Dxil::Built(_) | Dxil::Invalid)) => built = second,
                second if built.is_none() => built = second,
                _ => (self.settings.precision, self.compiled) = (first, messages),
            }
        }

        match built {
            Some((patched, dxil)) => self.store(patched, dxil),
            None => Ok(None),
        }
    }

    fn store(&mut self, patched: Patched, dxil: Dxil) -> Result<Option<Digest>, Failure> {
        let Settings { stage, entry, .. } = &self.settings;
        let mut shader = Shader::new(*stage, entry, self.job.write(&patched.spirv)?);

        let has_other_layout = self.settings.layout != Layout::Directx;
        match dxil {
            Dxil::Built(dxil) => shader.dxil = Some(self.job.write(&dxil)?),
            Dxil::Invalid => self.excuse_dxil(),
            Dxil::Differs if has_other_layout => self.excuse_dxil(),
            Dxil::Refused | Dxil::Differs if self.is_for_vulkan => self.excuse_dxil(),
            Dxil::Refused | Dxil::Differs => return Ok(None),
        }

        match self.msl(patched.spirv, &patched.bindings) {
            Ok(msl) => shader.msl = Some(self.job.write(&msl)?),
            Err(why) => {
                let warning = Message::warning(format!("built without Metal: {why}"));
                self.compiled.spirv_messages.push(warning);
            }
        }

        shader.bindings = patched.bindings;
        shader.threads = patched.threads;
        shader.push_constants = patched.push_constants.is_some();
        shader.push_block = patched.push_constants.map(|layout| {
            let mut block = PushBlock::default();
            (block.register, block.space) =
                self.texts.push_constants.as_ref().map_or((0, 0), |it| it.1);
            block.layout = layout;
            block
        });
        self.job.write_node(&shader).map(Some)
    }

    fn spirv_and_dxil(&mut self) -> Result<Option<(Patched, Dxil)>, Failure> {
        let text = self.texts.spirv.clone();
        let Some(mut patched) = self.spirv_with_push_constants(&text)? else {
            return Ok(None);
        };

        if self.settings.precision == Precision::Expected
            && let Some(name) = precision::find_flexible(&text, &patched.narrow)
        {
            return Err(Failure::new(format!(
                "`{name}` would have 16 bits in this shader's buffer, and 32 in another's; declare \
                 it as float16_t or float, or set `half_bits = 16` under [shader] in alcedo.toml"
            )));
        }

        let dxil = self.dxil(&mut patched)?;
        Ok(Some((patched, dxil)))
    }

    /// Where there are loose globals, DXC 1.8 puts push constants among them without a word,
    /// unless they are a `ConstantBuffer`. With Direct3D's layout they are a buffer already.
    fn spirv_with_push_constants(&mut self, text: &str) -> Result<Option<Patched>, Failure> {
        let patched = self.spirv(text)?;
        let globals = patched.as_ref().and_then(Patched::globals);

        match globals.and_then(|it| Some((it, registers::wrap_push_constants(text)?))) {
            Some((_, (_, Some(wrapped)))) => self.spirv(&wrapped),
            Some((globals, (name, None))) if globals.member(&name).is_some() => {
                Err(Failure::new(format!(
                    "DXC would put the push constants `{name}` among the loose globals; declare \
                     them as a ConstantBuffer"
                )))
            }
            _ => Ok(patched),
        }
    }

    fn spirv(&mut self, text: &str) -> Result<Option<Patched>, Failure> {
        let mut flags = flags::for_spirv(text, self.settings.stage, self.settings.layout);
        let (mut reply, mut messages) = self.invoke(text, &flags, BTreeMap::new())?;
        let says = |messages: &[Message], words| messages.iter().any(|it| it.text.contains(words));

        while flags::drop_unknown(&mut flags, &reply.log) {
            (reply, messages) = self.invoke(text, &flags, BTreeMap::new())?;
        }

        // HLSL 2021 forbids `?:`, `&&` and `||` on vectors, which older shaders are full of.
        if self.settings.language.is_none() && says(&messages, "for non-scalar types use") {
            self.settings.language = Some(2018);
            (reply, messages) = self.invoke(text, &flags, BTreeMap::new())?;
        }

        let pushed = self.texts.push_constants.as_ref().map(|it| &*it.0);
        let facts = Facts {
            arguments: self.settings.arguments,
            globals: self.texts.globals,
            push_buffer: pushed.filter(|_| self.settings.layout == Layout::Directx),
            is_precise: mentions(text, &["precise"]),
        };

        // DXC's own message gives the member only by number.
        if says(&messages, "overlaps previous member") {
            flags.push(flags::UNVALIDATED.to_owned());
            if let Some(invalid) = self.invoke(text, &flags, BTreeMap::new())?.0.output {
                check_matrix_ends(&spirv::patch(&invalid, facts)?)?;
            }
        }

        self.compiled.spirv_messages = messages;
        let raw = reply.output;
        raw.map(|raw| spirv::patch(&raw, facts)).transpose()
    }

    fn dxil(&mut self, patched: &mut Patched) -> Result<Dxil, Failure> {
        let globals = patched.globals().map(|_| self.texts.globals);
        let (flags, macros) = flags::for_dxil(globals);

        let (reply, mut messages) = self.invoke(&self.texts.dxil, &flags, macros)?;
        messages.retain(|message| message.is_error && message.text != INVALID);
        self.compiled.dxil_messages = messages;

        let Some(mut container) = reply.output else {
            return Ok(match reply.log.contains(INVALID) {
                true => Dxil::Invalid,
                false => Dxil::Refused,
            });
        };

        let listing = Listing::parse(&reply.listing);
        let mut bindings = patched.bindings.iter_mut();
        let mut compared = bindings.try_for_each(|binding| listing.compare(binding));
        if let (Some((name, _)), Some(layout)) =
            (&self.texts.push_constants, &patched.push_constants)
        {
            compared = compared.and_then(|()| listing.compare_layout(name, layout));
        }

        if let Err(difference) = compared {
            self.compiled.dxil_messages.push(Message::error(difference));
            return Ok(Dxil::Differs);
        }

        hassle_rs::fake_sign_dxil_in_place(&mut container);
        Ok(Dxil::Built(container))
    }

    fn excuse_dxil(&mut self) {
        let messages = &mut self.compiled.dxil_messages;
        messages.resize_with(1, || Message::error("its validator refuses the shader"));

        messages[0].is_error = false;
        messages[0].text.insert_str(0, "built without DXIL: ");
    }

    fn msl(&self, spirv: Vec<u8>, table: &[Binding]) -> Result<Vec<u8>, String> {
        match self.settings.stage {
            Stage::Library => return Err("it has no ray-tracing stages like these".to_owned()),
            Stage::Geometry => return Err("it has no geometry stage".to_owned()),
            _ => {}
        }

        let request = Request::ToMetal(spirv, table.to_vec());
        let reply = self.workers.ask(self.job, &request);
        let reply = reply.map_err(|failure| failure.message().to_owned())?;
        reply.output.ok_or(reply.log)
    }

    fn invoke(
        &self,
        text: &str,
        flags: &[String],
        mut defines: BTreeMap<String, String>,
    ) -> Result<(Reply, Vec<Message>), Failure> {
        let (language, precision) = (self.settings.language, self.settings.precision);
        let mut arguments = vec!["-HV".to_owned(), language.unwrap_or(2021).to_string()];
        arguments.extend_from_slice(flags);
        arguments.extend((precision.has_narrow_types()).then(|| precision::FLAG.to_owned()));
        defines.extend(precision.replacements(text));

        let request = Request::Compile(Invocation {
            files: [(file_name(0), precision.with_literals(text.to_owned()))].into(),
            entry: self.settings.entry.clone(),
            profile: profile(self.settings.stage, &self.settings.model),
            arguments,
            defines,
        });

        let reply = self.workers.ask(self.job, &request)?;
        let messages = diagnostics::parse(&reply.log, reply.output.is_none());
        Ok((reply, messages))
    }
}

/// Direct3D packs a member into the last row of a `row_major` matrix, which SPIR-V forbids.
fn check_matrix_ends(patched: &Patched) -> Result<(), Failure> {
    let mut pairs = (patched.layouts()).flat_map(|layout| layout.members.array_windows());
    let packed = pairs.find(|[matrix, next]| {
        let ends_row = |offset: u32| matrix.matrix_stride != Some(16) || offset.is_multiple_of(16);
        matrix.row_major && !ends_row(next.offset) && next.offset >= matrix.offset + matrix.size
    });

    match packed {
        Some([matrix, next]) => Err(Failure::new(format!(
            "Direct3D packs `{}` into the last row of `{}`, and SPIR-V cannot; give the matrix four \
             columns, or put a member of 16 bytes after it",
            next.name, matrix.name
        ))),
        None => Ok(()),
    }
}
