//! A project's graph, with its shaders and textures.

use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_cas::{Digest, Format as _};
use alcedo_formats::graph::{Graph, Origin, Pass, Texel};
use alcedo_formats::model::Model;
use alcedo_formats::shader::{Shader, Stage};
use alcedo_gpu::{Blend, DepthTest, Format, Handle, RasterDesc, Texture};

use super::Residents;
use super::shader::Named;
use super::texture::Image;
use crate::error::Result;
use crate::passes::post::TRIANGLE;
use crate::passes::tensors::{NETWORK, PACK, UNPACK};
use crate::program::{Linked, Program, Raster};
use crate::{Error, Predictor};

/// The graph that is used unless another is named.
const DEFAULT_NAME: &str = "post.graph";

pub(crate) struct Effects {
    pub(crate) graph: Graph,
    /// One for each pass.
    pub(crate) programs: Vec<Effect>,
    /// For each resource, the key under which the frame keeps zeros of its size.
    pub(crate) zeros_keys: Vec<String>,
    /// For each resource that is an asset.
    images: Vec<Option<Arc<Image>>>,
}

pub(crate) enum Effect {
    Shader(ShaderEffect),
    Model(ModelEffect),
}

pub(crate) struct ModelEffect {
    pub(crate) predictor: Arc<Predictor>,
    pub(crate) pack: Arc<Linked>,
    /// For each texture that it writes.
    pub(crate) unpack: Vec<Option<Arc<Linked>>>,
}

pub(crate) struct ShaderEffect {
    pub(crate) linked: Arc<Linked>,
    pub(crate) is_compute: bool,
}

impl Effects {
    pub(crate) fn image(&self, resource: usize) -> Option<Handle<Texture>> {
        self.images[resource].as_ref().map(|image| *image.texture)
    }
}

pub(crate) fn texel_format(texel: Texel) -> Format {
    texel_formats(texel)[0]
}

fn texel_formats(texel: Texel) -> &'static [Format] {
    match texel {
        Texel::Rgba8 => &[Format::Rgba8Unorm],
        Texel::Rgba32f => &[Format::Rgba32Float],
        Texel::R32f => &[Format::R32Float],
        _ => &[Format::Rgba16Float],
    }
}

impl Residents {
    /// The graph of this name, or else the default one if the project has it.
    pub(crate) fn effects(
        &self,
        name: Option<&str>,
        project: &Snapshot,
        shaders: &Snapshot,
    ) -> Result<Option<Effects>> {
        let entry = project.find(name.unwrap_or(DEFAULT_NAME))?;

        let graph: Graph = match (entry.filter(|it| it.kind == Graph::KIND), name) {
            (Some(entry), _) => project.node(entry.digest)?,
            (None, Some(name)) => return Err(Error::UnknownGraph(name.to_owned())),
            (None, None) => return Ok(None),
        };
        graph.validate()?;

        let images = graph
            .resources
            .iter()
            .map(|resource| match resource.origin {
                Origin::Asset(digest) => self.texture(project, Some(digest), &[]).map(Some),
                _ => Ok(None),
            });
        let programs = graph
            .passes
            .iter()
            .map(|pass| self.effect(&graph, pass, project, shaders));

        Ok(Some(Effects {
            zeros_keys: Vec::from_iter(
                graph
                    .resources
                    .iter()
                    .map(|it| format!("zeros for {}", it.name)),
            ),
            images: images.collect::<Result<_>>()?,
            programs: programs.collect::<Result<_>>()?,
            graph,
        }))
    }

    fn effect(
        &self,
        graph: &Graph,
        pass: &Pass,
        project: &Snapshot,
        shaders: &Snapshot,
    ) -> Result<Effect> {
        Ok(
            match project
                .cas()
                .header(pass.shader)
                .map_err(alcedo_assets::Error::from)?
                .kind
                == Model::KIND
            {
                true => Effect::Model(self.model_effect(graph, pass, project, shaders)?),
                false => Effect::Shader(self.shader_effect(graph, pass, project, shaders)?),
            },
        )
    }

    fn model_effect(
        &self,
        graph: &Graph,
        pass: &Pass,
        project: &Snapshot,
        shaders: &Snapshot,
    ) -> Result<ModelEffect> {
        let unpack = |&written: &usize| {
            let Origin::Texture(texel, _) = graph.resources[written].origin else {
                return Ok(None);
            };

            let raster = Raster {
                vertex: TRIANGLE,
                pixel: Some(UNPACK),
                colors: texel_formats(texel),
                blend: Blend::Replace,
                depth: DepthTest::Off,
            };
            self.link(Program::Raster(raster), shaders, shaders)
                .map(Some)
        };

        Ok(ModelEffect {
            predictor: self.predictor(project, shaders, &pass.name, pass.shader)?,
            pack: self.link(PACK, shaders, shaders)?,
            unpack: pass.writes.iter().map(unpack).collect::<Result<_>>()?,
        })
    }

    pub(crate) fn predictor(
        &self,
        project: &Snapshot,
        shaders: &Snapshot,
        name: &str,
        digest: Digest,
    ) -> Result<Arc<Predictor>> {
        self.predictors.get_or_load([digest, shaders.root()], || {
            let kernel = || self.link(NETWORK, shaders, shaders);

            Predictor::load(&self.gpu, kernel, project, name, digest)
        })
    }

    fn shader_effect(
        &self,
        graph: &Graph,
        pass: &Pass,
        project: &Snapshot,
        shaders: &Snapshot,
    ) -> Result<ShaderEffect> {
        let is_compute = project.node::<Shader>(pass.shader)?.stage == Stage::Compute;
        let vertex = Named::find(shaders, TRIANGLE, Stage::Vertex)?;

        let colors = pass
            .writes
            .iter()
            .filter_map(|&it| match graph.resources[it].origin {
                Origin::Texture(texel, _) => Some(texel_format(texel)),
                _ => None,
            });
        let colors = Vec::from_iter(colors);

        let key = ([vertex.digest, pass.shader], colors.clone());
        let linked = self.effects.get_or_load(key, || {
            let own = Named {
                from: project,
                name: &pass.name,
                digest: pass.shader,
                stage: if is_compute {
                    Stage::Compute
                } else {
                    Stage::Pixel
                },
            };
            let own = own.read()?;

            let pipeline = if is_compute {
                self.gpu.create_compute(&pass.name, &own.desc())?
            } else {
                let vertex = vertex.read()?;
                let desc = RasterDesc::new(vertex.desc(), Some(own.desc()), &colors);
                self.gpu.create_raster(&pass.name, &desc)?
            };

            let threads = own.threads();
            Ok(Linked { pipeline, threads })
        })?;

        Ok(ShaderEffect { linked, is_compute })
    }
}
