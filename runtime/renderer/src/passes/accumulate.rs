//! The running mean of a still view's frames.

use alcedo_gpu::Texture;
use alcedo_graph::{Graph, Resource};

use crate::frame::Frame;
use crate::program::{Program, Run};

pub(super) const PROGRAM: Program = Program::Compute("accumulate.hlsl#cs_main");

pub(crate) fn accumulate(
    graph: &mut Graph<'_>,
    frame: &Frame<'_>,
    radiance: Resource<Texture>,
    mean: &mut Resource<Texture>,
) {
    let [width, height] = frame.view.size;

    graph
        .pass("accumulate")
        .constants(&[width, height, frame.sample])
        .read(radiance)
        .write(mean)
        .run(&frame.programs[PROGRAM], frame.pixels());
}
