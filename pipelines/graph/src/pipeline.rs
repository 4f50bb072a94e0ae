//! Planning a graph: outline it, build what it names, check that they fit, and link it.

use std::collections::BTreeMap;

use alcedo_cas::{Digest, Format, Link};
use alcedo_engine::{
    Action, Claim, Failure, Job, Pipeline, Plan, Source, SourcePath, all, async_trait, parse_toml,
};
use alcedo_formats::graph::{Graph, Origin};
use alcedo_formats::model::Model;
use alcedo_formats::shader::{Shader, Stage};
use alcedo_formats::texture::{Shape, Texture};
use alcedo_texture::{Role, Usage};
use toml::Spanned;

use crate::document::{self, Document, Fault, split_entry};
use crate::fit::fit;
use crate::interface::Interface;
use crate::model;
use crate::outline::{Outline, outline};

const NAME: &str = "graph";

/// Builds `.graph` files.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GraphPipeline;

#[async_trait]
impl Pipeline for GraphPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        1
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&["graph"]) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let text = plan.read_text(source)?;
        let file = File {
            plan,
            source,
            text: &text,
        };

        let document: Document = parse_toml(&text)?;
        let Outline { mut graph, order } = outline(&document).map_err(|it| file.blame(it))?;

        let programs = all(document.pass.iter().map(|it| file.program(it))).await?;
        for (index, (digest, reference, program)) in programs.into_iter().enumerate() {
            let fitted = match program {
                Program::Shader(shader, interface) => {
                    fit(&document, &mut graph, index, reference, &shader, &interface)
                }
                Program::Model(built) => model::fit(&document, &graph, index, reference, &built),
            };
            fitted.map_err(|it| file.blame(it))?;
            graph.passes[index].shader = digest;
        }

        for resource in &mut graph.resources {
            let texture = document.texture.get(&resource.name).map(Spanned::get_ref);
            if let Some((texture, image)) = texture.and_then(|it| Some((it, it.file.as_ref()?))) {
                let role = texture
                    .role
                    .as_ref()
                    .map_or(Role::Color, |it| *it.get_ref());
                resource.origin = Origin::Asset(file.texture(image, role).await?);
            }
        }

        graph.passes = order
            .into_iter()
            .map(|it| graph.passes[it].clone())
            .collect();
        let inputs = graph.links().into_iter().map(Link::digest);
        let action = Action::new(NAME, "link", &graph).inputs(inputs);

        plan.emit("", Graph::KIND, plan.run(action).await?);
        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        let graph: Graph = job.settings()?;
        graph.validate()?;

        job.write_node(&graph)
    }
}

/// What a pass runs.
enum Program {
    Shader(Shader, Interface),
    Model(Model),
}

/// The source being planned.
struct File<'f> {
    plan: &'f Plan,
    source: &'f Source,
    text: &'f str,
}

impl File<'_> {
    fn blame(&self, fault: Fault) -> Failure {
        fault.locate(self.text).in_file(&self.source.path)
    }

    async fn find(&self, place: &Spanned<String>, reference: &str) -> Result<Source, Failure> {
        let found = self.plan.find(&self.source.path, reference).await;

        found.map_err(|failure| self.blame(Fault::at(place, failure.message())))
    }

    /// With its node, and the place that names it.
    async fn program<'d>(
        &self,
        pass: &'d Spanned<document::Pass>,
    ) -> Result<(Digest, &'d Spanned<String>, Program), Failure> {
        match (&pass.get_ref().shader, &pass.get_ref().model) {
            (Some(place), None) => {
                let (digest, shader) = self.shader(place).await?;
                let interface = Interface::of(&self.plan.read(shader.spirv)?)?;
                Ok((digest, place, Program::Shader(shader, interface)))
            }
            (None, Some(place)) => {
                let file = self.find(place, place.get_ref()).await?;
                let digest = alcedo_model::build(self.plan, &file).await?;
                Ok((digest, place, Program::Model(self.plan.read_node(digest)?)))
            }
            _ => Err(self.blame(Fault::at(pass, "a pass has either a `shader` or a `model`"))),
        }
    }

    async fn shader(&self, place: &Spanned<String>) -> Result<(Digest, Shader), Failure> {
        let (reference, wanted) = split_entry(place.get_ref());
        let file = self.find(place, reference).await?;
        if !file.path.has_extension(&["hlsl", "frag", "comp"]) {
            let cause = format!("`{reference}` is not an .hlsl file");
            return Err(self.blame(Fault::at(place, cause)));
        }

        let mut entries = Vec::new();
        for (name, digest) in alcedo_shader::specialise(self.plan, &file, &BTreeMap::new()).await? {
            let shader: Shader = self.plan.read_node(digest)?;
            if matches!(shader.stage, Stage::Pixel | Stage::Compute) {
                entries.push((name, digest, shader));
            }
        }

        let names = Vec::from_iter(entries.iter().map(|it| it.0.as_str())).join(", ");
        entries.retain(|(name, ..)| wanted.is_none_or(|wanted| wanted == name));

        let cause = match (entries.pop(), entries.is_empty(), wanted) {
            (Some((_, digest, shader)), true, _) => return Ok((digest, shader)),
            _ if names.is_empty() => format!("{reference} has no pixel or compute shader"),
            (.., Some(wanted)) => {
                format!("{reference} has no pixel or compute shader `{wanted}`; it has {names}")
            }
            (.., None) => format!("choose among {names}, as in `{reference}#…`"),
        };
        Err(self.blame(Fault::at(place, cause)))
    }

    async fn texture(&self, place: &Spanned<String>, role: Role) -> Result<Digest, Failure> {
        let image = self.find(place, place.get_ref()).await?;
        let digest = alcedo_texture::build(self.plan, &image, Usage::new(role)).await?;

        match self.plan.read_node::<Texture>(digest)?.shape {
            Shape::Flat => Ok(digest),
            _ => Err(self.blame(Fault::at(
                place,
                "a pass cannot read a cube map, array or volume",
            ))),
        }
    }
}
