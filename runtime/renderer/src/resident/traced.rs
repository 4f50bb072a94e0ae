//! A world as rays need it: a bottom-level structure for each mesh, and everything that a hit can
//! read, in one set of views.

mod tables;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use alcedo_assets::Snapshot;
use alcedo_formats::shader::Stage;
use alcedo_gpu::{
    Buffer, Filter, Gpu, IndexFormat, Owned, Pipeline, Record, Sampler, SamplerDesc, ShaderTable,
    ShaderTableDesc, Structure, StructureDesc, TraceDesc, Triangles, Views, ViewsDesc, Wrap,
};
use alcedo_graph::{Graph, Partition, Pool, Schedule};
use rayon::prelude::*;

use self::tables::Tables;
pub(super) use self::tables::VertexPool;
use super::mesh::Vertex;
use super::shader::Named;
use super::texture::Image;
use super::{Coverage, Residents, SkyMap};
use crate::error::Result;
use crate::features::mesh::Surfaces;
use crate::passes::{sky_cells, traced_programs, translucency, visibility};
use crate::program::Programs;
use crate::stage::TRANSMISSIVE;
use crate::{Error, Mode};

pub(crate) struct Tracing {
    pub(crate) programs: Programs,
    /// In hybrid mode, one for each of the generators of visibility.hlsl.
    pub(crate) tables: Vec<Owned<ShaderTable>>,
    /// Space 1 of traced_scene.hlsli.
    pub(crate) views: Owned<Views>,
    /// By [`Surfaces::index`].
    pub(crate) models: Vec<TracedModel>,
    _library: Option<Arc<Owned<Pipeline>>>,
    _pool: Arc<VertexPool>,
    _buffers: [Owned<Buffer>; 4],
    _sampler: Owned<Sampler>,
    _white: Arc<Image>,
}

pub(crate) struct TracedModel {
    /// Of the mesh as it was modelled. There is none if it has no triangles.
    pub(crate) structure: Option<Arc<Owned<Structure>>>,
    /// What that holds, each with its primitive.
    pub(crate) geometries: Vec<(usize, Triangles)>,
    pub(crate) first_part: u32,
    /// The geometries that emit, each with its power.
    pub(crate) emitters: Vec<(u32, f32)>,
}

/// Says which device lacks what.
pub(crate) fn require_rays(gpu: &Gpu, mode: Mode) -> Result<()> {
    for device in gpu.devices().into_iter().map(|id| gpu.on(id)) {
        let feature = match device.features() {
            has if !has.ray_tracing => {
                "ray tracing (acceleration structures, ray queries and ray-tracing pipelines)"
            }
            has if has.bindless_textures == 0 => "bindless textures",
            _ => continue,
        };

        let (mode, adapter) = (mode.name(), device.adapter().name.clone());
        return Err(Error::NoRayTracing {
            mode,
            feature,
            adapter,
        });
    }
    Ok(())
}

impl Residents {
    pub(crate) fn tracing(
        &self,
        [project, shaders]: [&Snapshot; 2],
        modes: &[Mode],
        all: &[Surfaces],
        sky: &SkyMap,
    ) -> Result<Tracing> {
        let is_hybrid = modes.contains(&Mode::Hybrid);
        let programs = self.traced_programs(shaders, modes, all)?;
        let library = is_hybrid.then(|| self.library(shaders)).transpose()?;

        let meshes = BTreeMap::from_iter(all.iter().map(|it| (it.mesh.key(), &*it.mesh)));
        let key = Vec::from_iter(meshes.keys().cloned());
        let pool = self
            .pools
            .get_or_load(key, || VertexPool::new(&self.gpu, project, &meshes))?;

        let (mut graph, mut tables, mut models) = (Graph::new(), Tables::default(), Vec::new());
        let cells = self.gpu.create_buffer("sky cells", sky_cells::BYTES, &[])?;

        graph.on(
            Schedule::AllDevices,
            Partition::All,
            |graph| -> Result<()> {
                sky_cells::sky_cells(graph, &programs, sky, *cells);

                for surfaces in all {
                    let geometries = geometries(surfaces);
                    let structure = self.structure(graph, surfaces, &geometries)?;
                    let (first_part, emitters) = tables.add(surfaces, &geometries, &pool);
                    models.push(TracedModel {
                        structure,
                        geometries,
                        first_part,
                        emitters,
                    });
                }
                Ok(())
            },
        )?;
        graph.submit(&mut Pool::new(&self.gpu))?;

        let white = self.texture(project, None, &[])?;
        let ([parts, materials, layers], textures) = tables.upload(&self.gpu, *white.texture)?;
        let sampler = self.gpu.create_sampler(&trilinear())?;

        let buffers = [
            &pool.vertices,
            &pool.indices,
            &parts,
            &materials,
            &layers,
            &cells,
        ];
        let views = buffers
            .into_iter()
            .fold(ViewsDesc::new(), |views, it| views.read(**it));
        let views = self
            .gpu
            .create_views("traced scene", &views.sampler(*sampler).table(textures))?;

        Ok(Tracing {
            programs,
            tables: library
                .as_ref()
                .map_or(Ok(Vec::new()), |it| self.shader_tables(it))?,
            views,
            models,
            _library: library,
            _pool: pool,
            _buffers: [parts, materials, layers, cells],
            _sampler: sampler,
            _white: white,
        })
    }

    fn traced_programs(
        &self,
        shaders: &Snapshot,
        modes: &[Mode],
        all: &[Surfaces],
    ) -> Result<Programs> {
        let mut wanted: HashSet<_> = modes
            .iter()
            .flat_map(|&it| traced_programs(it))
            .copied()
            .collect();

        let has_glass = all
            .iter()
            .flat_map(|it| &it.materials)
            .any(|it| it.is_in(TRANSMISSIVE));
        if has_glass && modes.contains(&Mode::Hybrid) {
            wanted.insert(translucency::PROGRAM);
        }

        let link = |program| Ok((program, self.link(program, shaders, shaders)?));
        Ok(Programs(
            wanted.into_par_iter().map(link).collect::<Result<_>>()?,
        ))
    }

    fn library(&self, shaders: &Snapshot) -> Result<Arc<Owned<Pipeline>>> {
        let named = Named::find(shaders, visibility::LIBRARY, Stage::Library)?;

        self.libraries.get_or_load(named.digest, || {
            let (code, entries) = (named.read()?, visibility::shaders());
            let desc = TraceDesc::new(code.desc().spirv, code.desc().bindings, &entries);

            Ok(self.gpu.create_trace(visibility::LIBRARY, &desc)?)
        })
    }

    fn shader_tables(&self, library: &Owned<Pipeline>) -> Result<Vec<Owned<ShaderTable>>> {
        let table = |generator: usize| {
            let only = || vec![Record::new(0, &[])];
            let mut desc = ShaderTableDesc::new(**library, only(), only());

            desc.generator.shader = generator as u32;
            Ok(self.gpu.create_shader_table("visibility", &desc)?)
        };

        (0..visibility::shaders().generators.len())
            .map(table)
            .collect()
    }

    /// It is built only if no world has it.
    fn structure(
        &self,
        graph: &mut Graph<'_>,
        surfaces: &Surfaces,
        geometries: &[(usize, Triangles)],
    ) -> Result<Option<Arc<Owned<Structure>>>> {
        let triangles = Vec::from_iter(geometries.iter().map(|it| it.1));
        let key = (
            surfaces.mesh.digest,
            triangles.iter().map(|it| it.opaque).collect(),
        );

        let build = || {
            let desc = StructureDesc::Bottom(triangles);
            let structure = self
                .gpu
                .create_structure(&surfaces.mesh.digest.short(), &desc)?;

            let mut imported = graph.import("mesh", *structure);
            graph.pass("build mesh").build(&mut imported);
            Ok(structure)
        };
        (!geometries.is_empty())
            .then(|| self.structures.get_or_load(key, build))
            .transpose()
    }
}

/// Each primitive of triangles, at its finest.
fn geometries(surfaces: &Surfaces) -> Vec<(usize, Triangles)> {
    let each = surfaces
        .mesh
        .primitives
        .iter()
        .zip(&surfaces.materials)
        .enumerate();

    Vec::from_iter(each.filter_map(|(index, (primitive, material))| {
        let indices = (**primitive.indices.as_ref()?, IndexFormat::U32);
        let all = Triangles::new(*primitive.vertices, primitive.vertex_count);

        let mut triangles = all.indexed(indices, primitive.lods[0].range.end / 3);
        triangles.stride = size_of::<Vertex>() as u32;
        triangles.opaque = material.coverage == Coverage::Opaque;
        Some((index, triangles))
    }))
}

fn trilinear() -> SamplerDesc {
    let mut desc = SamplerDesc::new(Filter::Linear, Wrap::Repeat);

    desc.mip = Some(Filter::Linear);
    desc
}
