//! The radiance of the G-buffer's surfaces, and of the sky between them.

use alcedo_gpu::{Buffer, Filter, Format, SamplerDesc, Texture, Wrap};
use alcedo_graph::{Graph, PassBuilder, Resource};

use super::gbuffer::GBuffer;
use crate::frame::{Frame, FrameConstants};
use crate::program::{Program, Run};

pub(super) const PROGRAM: Program = Program::Compute("lighting.hlsl#cs_main");
pub(super) const RADIANCE: Format = Format::Rgba16Float;

pub(crate) fn lighting(
    graph: &mut Graph<'_>,
    frame: &Frame<'_>,
    illumination: &Illumination,
    gbuffer: &GBuffer,
) -> Resource<Texture> {
    let mut radiance = graph.texture("radiance", frame.screen(RADIANCE));

    illumination
        .bind(graph.pass("lighting"))
        .read(gbuffer.color)
        .read(gbuffer.normal)
        .read(gbuffer.emissive)
        .read(gbuffer.depth)
        .write(&mut radiance)
        .run(&frame.programs[PROGRAM], frame.pixels());

    radiance
}

/// What shading.hlsli reads.
pub(crate) struct Illumination {
    constants: FrameConstants,
    lights: Resource<Buffer>,
    sky_specular: Resource<Texture>,
    sky_harmonics: Resource<Buffer>,
    brdf_table: Resource<Texture>,
    shadow_map: Resource<Texture>,
}

impl Illumination {
    pub(crate) fn new(
        graph: &mut Graph<'_>,
        frame: &Frame<'_>,
        shadow_map: Resource<Texture>,
    ) -> Self {
        let world = frame.world;

        Self {
            constants: frame.constants,
            lights: graph.import("lights", *world.lights.buffer),
            sky_specular: graph.import("sky", *world.sky.map.specular),
            sky_harmonics: graph.import("sky harmonics", *world.sky.map.harmonics),
            brdf_table: graph.import("BRDF table", *world.shaders.brdf_table),
            shadow_map,
        }
    }

    /// Fills the first registers of a pass that shades.
    pub(crate) fn bind<'g, 'a>(&self, pass: PassBuilder<'g, 'a>) -> PassBuilder<'g, 'a> {
        let linear_clamp = SamplerDesc::new(Filter::Linear, Wrap::Clamp);

        pass.constants(&self.constants)
            .read(self.lights)
            .read(self.sky_specular)
            .read(self.sky_harmonics)
            .read(self.brdf_table)
            .read(self.shadow_map)
            .sampler(linear_clamp)
            .sampler(linear_clamp.comparing())
    }
}
