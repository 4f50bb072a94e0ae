//! The action that expands includes and macros.

use std::collections::BTreeMap;

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{Failure, Job, decode_text_or_warn};
use serde::{Deserialize, Serialize};

use crate::bundles::{self, Files};
use crate::diagnostics::{self, Message, Place, split_name};
use crate::entries::{Function, functions};
use crate::includes::Edge;
use crate::lexer::{blank_comments, mentions};
use crate::precision::{self, Precision, names_narrow_type};
use crate::worker::{Invocation, Reply, Request, Workers};

pub(crate) const OPERATION: &str = "preprocess";

/// The inputs are the files, in order of number.
#[derive(Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) edges: Vec<Edge>,
    pub(crate) defines: BTreeMap<String, String>,
    pub(crate) profile: String,
    pub(crate) language: Option<u32>,
    /// Whether the options give `half` 16 bits.
    pub(crate) is_narrow: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Preprocessed {
    /// It reached an include that the settings do not cover.
    Wants {
        from: usize,
        name: String,
        place: Option<Place>,
    },
    Failed(Vec<Message>),
    Done(Box<Expanded>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Expanded {
    /// The text with `__spirv__` defined.
    pub(crate) spirv: Text,
    /// The text without it.
    pub(crate) dxil: Text,
    pub(crate) functions: Option<Vec<Function>>,
    pub(crate) warnings: Vec<Message>,
    /// Whether the result may differ for another profile.
    pub(crate) reads_profile: bool,
    pub(crate) precision: Precision,
}

/// Text with no blank lines and no line markers, so that comments cannot change it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Text {
    pub(crate) blob: Digest,
    /// The file and line that each of its lines came from.
    origins: Vec<(usize, u32)>,
}

impl Text {
    /// Where a place in this text is in the sources.
    pub(crate) fn origin(&self, place: Place) -> Option<Place> {
        // A missing `}` is noticed after the last line.
        let index = (place.line as usize)
            .min(self.origins.len())
            .checked_sub(1)?;
        let (file, line) = self.origins[index];

        Some(Place {
            file,
            line,
            ..place
        })
    }
}

impl Format for Preprocessed {
    const KIND: &'static str = "preprocessed-shader";
    const VERSION: u32 = 2;

    fn links(&self) -> Vec<Link> {
        match self {
            Self::Done(done) => vec![Link::Blob(done.spirv.blob), Link::Blob(done.dxil.blob)],
            _ => Vec::new(),
        }
    }
}

pub(crate) fn run(job: &Job, workers: &Workers) -> Result<Digest, Failure> {
    let settings: Settings = job.settings()?;

    // The plan has read them too, and has given any warning.
    let sources = job
        .inputs()
        .iter()
        .map(|&it| decode_text_or_warn(&job.read(it)?, drop));
    let Files { texts, unknown } =
        bundles::files(sources.collect::<Result<_, _>>()?, &settings.edges);

    let contains = |word: &str| texts.values().any(|text| text.contains(word));
    let (reads_profile, reads_target) = (contains("__SHADER_TARGET_"), contains("__spirv__"));
    let tests_precision = |text: &String| {
        text.contains(precision::MACRO) && mentions(&blank_comments(text), &[precision::MACRO])
    };
    let reads_precision = texts
        .values()
        .chain(settings.defines.values())
        .any(tests_precision);

    let expand = |spirv: bool, precision: Precision| {
        let invocation = invocation(&settings, &texts, spirv, precision);
        let reply = workers.ask(job, &Request::Preprocess(invocation))?;

        Ok::<_, Failure>(interpret(reply, &unknown))
    };

    let mut precision = match settings.is_narrow {
        true => Precision::Narrow,
        false => Precision::Plain,
    };
    let (spirv, dxil, warnings) = loop {
        let (spirv, warnings) = match expand(true, precision)? {
            Ok(expanded) => expanded,
            Err(stopped) => return job.write_node(&stopped),
        };
        let dxil = match reads_target.then(|| expand(false, precision)).transpose()? {
            None => spirv.clone(),
            Some(Ok((text, _))) => text,
            Some(Err(stopped)) => return job.write_node(&stopped),
        };

        let is_wanting = names_narrow_type(&spirv) || (reads_target && names_narrow_type(&dxil));
        match (precision == Precision::Plain && is_wanting, reads_precision) {
            (true, true) => {
                precision = Precision::Expected;
                continue;
            }
            (true, false) => precision = Precision::Mixed,
            (false, _) => {}
        }
        break (spirv, dxil, warnings);
    };

    job.write_node(&Preprocessed::Done(Box::new(Expanded {
        functions: functions(&spirv),
        spirv: store(job, &spirv)?,
        dxil: store(job, &dxil)?,
        warnings,
        reads_profile,
        precision,
    })))
}

fn invocation(
    settings: &Settings,
    files: &BTreeMap<String, String>,
    spirv: bool,
    precision: Precision,
) -> Invocation {
    let mut arguments = vec!["-T".to_owned(), settings.profile.clone()];
    if let Some(year) = settings.language {
        arguments.extend(["-HV".to_owned(), year.to_string()]);
    }
    arguments.extend(spirv.then(|| "-spirv".to_owned()));
    arguments.extend((precision.has_narrow_types()).then(|| precision::FLAG.to_owned()));

    Invocation {
        files: files.clone(),
        defines: settings.defines.clone(),
        arguments,
        ..Invocation::default()
    }
}

fn interpret(
    reply: Reply,
    unknown: &[(usize, String)],
) -> Result<(String, Vec<Message>), Preprocessed> {
    let messages = diagnostics::parse(&reply.log, reply.output.is_none());
    if let Some(output) = reply.output {
        return Ok((String::from_utf8_lossy(&output).into_owned(), messages));
    }

    let wanted = reply
        .not_found
        .as_deref()
        .and_then(|name| match name.split_once("/?") {
            Some((_, index)) => unknown.get(index.parse::<usize>().ok()?).cloned(),
            None => split_name(name).map(|(from, name)| (from, name.to_owned())),
        });
    let not_found = messages
        .iter()
        .find(|it| it.text.ends_with("file not found"));

    Err(match wanted {
        Some((from, name)) => Preprocessed::Wants {
            from,
            name,
            place: not_found.and_then(|message| message.place),
        },
        None => Preprocessed::Failed(messages),
    })
}

fn store(job: &Job, output: &str) -> Result<Text, Failure> {
    let mut text = String::with_capacity(output.len());
    let mut origins = Vec::new();
    let (mut file, mut line) = (0, 1_u32);

    for row in output.trim_end_matches('\0').lines() {
        if let Some((number, name)) = row.strip_prefix("#line ").and_then(|it| it.split_once(' ')) {
            line = number.parse().unwrap_or(line);
            file = split_name(name).map_or(file, |(number, _)| number);
            continue;
        }

        if !row.trim().is_empty() {
            text.extend([row.trim_end(), "\n"]);
            origins.push((file, line));
        }
        line = line.saturating_add(1);
    }

    Ok(Text {
        blob: job.write(text.as_bytes())?,
        origins,
    })
}
