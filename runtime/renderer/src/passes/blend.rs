//! Surfaces that let light through, shaded over the rest from the farthest to the nearest.

use alcedo_gpu::{Blend, DepthTest, Load, Texture};
use alcedo_graph::{Graph, Resource};

use super::lighting::{Illumination, RADIANCE};
use crate::frame::Frame;
use crate::instance::{Instance, draw_instances};
use crate::program::{Program, Raster};

pub(super) const PROGRAM: Program = Program::Raster(Raster {
    vertex: "blend.hlsl#vs_main",
    pixel: Some("blend.hlsl#ps_main"),
    colors: &[RADIANCE],
    blend: Blend::Over,
    depth: DepthTest::Test,
});

pub(crate) fn blend<'a>(
    graph: &mut Graph<'a>,
    frame: &Frame<'a>,
    illumination: &Illumination,
    radiance: &mut Resource<Texture>,
    depth: &mut Resource<Texture>,
) {
    let program = &frame.programs[PROGRAM];
    let forward = frame.view.camera.forward();

    let mut instances: Vec<&Instance> = frame.world.instances.blended.iter().collect();
    instances.sort_by(|a, b| b.center.dot(forward).total_cmp(&a.center.dot(forward)));

    illumination
        .bind(graph.pass("blend"))
        .color(radiance, Load::Keep)
        .depth(depth, Load::Keep)
        .draw(|draws| draw_instances(draws, program, instances, Instance::hidden_faces));
}
