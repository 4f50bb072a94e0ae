//! The passes of a project's graph file. Their HLSL is the project's.

use alcedo_formats::graph::{Input, MAX_CONSTANTS, Origin, Pass};
use alcedo_gpu::{Buffer, Draw, Filter, Load, SamplerDesc, Texture, TextureDesc, Wrap};
use alcedo_graph::{Graph, Partition, Resource, Schedule, Scope, TransferFilter};
use bytemuck::NoUninit;

use super::gbuffer::GBuffer;
use super::tensors::model;
use crate::error::Result;
use crate::frame::{Frame, Radiance};
use crate::program::Run;
use crate::resident::{Effect, Effects, ShaderEffect, texel_format};

/// What docs/graph.md promises in `b0`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Constants {
    size: [u32; 2],
    earlier_samples: u32,
    frame: u32,
    values: [f32; MAX_CONSTANTS],
}

/// A resource of the file, as the frame's graph has it.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Texture(Resource<Texture>),
    Buffer(Resource<Buffer>),
}

/// Reads the [`Radiance`] and the [`GBuffer`] in a scope, and sets the radiance anew.
pub(crate) fn effects<'a>(
    graph: &mut Graph<'a>,
    frame: &Frame<'a>,
    scope: &mut Scope<'_>,
) -> Result<()> {
    let Some(effects) = &frame.world.effects else {
        return Ok(());
    };
    let Some(mut slots) = slots(graph, frame, effects, scope) else {
        return Ok(());
    };

    for (pass, program) in effects.graph.passes.iter().zip(&effects.programs) {
        let program = match program {
            Effect::Shader(shader) => shader,
            Effect::Model(own) => {
                model(
                    graph,
                    frame.view.size,
                    (&effects.graph, pass),
                    own,
                    &mut slots,
                )?;
                continue;
            }
        };
        if !pass.split {
            effect(graph, frame, effects, pass, program, &mut slots);
            continue;
        }

        // A shader may read any texel, so each device needs all of its inputs. It has the assets.
        for &read in pass.reads.iter().filter(|&&it| effects.image(it).is_none()) {
            slots[read].transfer(graph, Partition::All, TransferFilter::AllDevices);
        }
        graph.on(Schedule::AllDevices, Partition::Isolated, |graph| {
            effect(graph, frame, effects, pass, program, &mut slots);
        });
        for &written in &pass.writes {
            slots[written].transfer(graph, Partition::Isolated, TransferFilter::PrimaryDevice);
        }
    }

    if let Slot::Texture(output) = slots[effects.graph.output] {
        scope.set(Radiance(output));
    }
    Ok(())
}

/// There are none if the scope lacks something that the file reads.
fn slots<'a>(
    graph: &mut Graph<'a>,
    frame: &Frame<'_>,
    effects: &'a Effects,
    scope: &Scope<'_>,
) -> Option<Vec<Slot>> {
    let resources = &effects.graph.resources;
    let desc = |index| desc_of(frame, effects, index);
    let is_remembered = |index| {
        resources
            .iter()
            .any(|it| it.origin == Origin::Previous(index))
    };

    // An edit of the file may change the kind of shader that writes it.
    let history = |graph: &mut Graph<'a>, index: usize| {
        Some(graph.history_pair(&resources[index].name, desc(index)?.target().writable()))
    };

    Option::from_iter(resources.iter().enumerate().map(|(index, resource)| {
        Some(Slot::Texture(match resource.origin {
            Origin::Frame(input) => frame_input(scope, input)?,
            Origin::Texture(..) if is_remembered(index) => history(graph, index)?[1],
            Origin::Texture(..) => graph.texture(&resource.name, desc(index)?),
            Origin::Previous(current) => history(graph, current)?[0],
            Origin::Buffer(bytes) => {
                let mut buffer = graph.buffer(&resource.name, bytes.into());
                graph.upload("clear", &mut buffer, vec![0; bytes as usize]);
                return Some(Slot::Buffer(buffer));
            }
            _ => graph.import(&resource.name, effects.image(index)?),
        }))
    }))
}

/// That of a texture that a pass writes.
fn desc_of(frame: &Frame<'_>, effects: &Effects, resource: usize) -> Option<TextureDesc> {
    match effects.graph.resources[resource].origin {
        Origin::Texture(texel, size) => Some(TextureDesc::new(
            texel_format(texel),
            size.of(frame.view.size),
        )),
        _ => None,
    }
}

fn frame_input(scope: &Scope<'_>, input: Input) -> Option<Resource<Texture>> {
    let gbuffer = scope.get::<GBuffer>();

    match input {
        Input::Radiance => scope.get::<Radiance>().map(|it| it.0),
        Input::Depth => gbuffer.map(|it| it.depth),
        Input::Color => gbuffer.map(|it| it.color),
        Input::Normal => gbuffer.map(|it| it.normal),
        Input::Emissive => gbuffer.map(|it| it.emissive),
        _ => None,
    }
}

fn effect<'a>(
    graph: &mut Graph<'a>,
    frame: &Frame<'_>,
    effects: &'a Effects,
    pass: &'a Pass,
    program: &ShaderEffect,
    slots: &mut [Slot],
) {
    let [width, height] =
        desc_of(frame, effects, pass.writes[0]).map_or(frame.view.size, |desc| desc.size);
    let constants = Constants {
        size: [width, height],
        earlier_samples: frame.past.samples,
        frame: frame.number,
        values: std::array::from_fn(|index| pass.constants.get(index).copied().unwrap_or(0.0)),
    };

    // What a compute shader leaves unwritten would be whatever had the memory before. Clearing it
    // as a target would tie the pass to the graphics queue, so zeros are copied in.
    for &written in pass.writes.iter().filter(|_| program.is_compute) {
        if let (Slot::Texture(texture), Some(desc)) =
            (&mut slots[written], desc_of(frame, effects, written))
        {
            let zeros = graph.history(&effects.zeros_keys[written], desc);
            graph.copy("clear", zeros, texture);
        }
    }

    let mut builder = graph
        .pass(&pass.name)
        .constants(&constants)
        .sampler(SamplerDesc::new(Filter::Nearest, Wrap::Clamp))
        .sampler(SamplerDesc::new(Filter::Linear, Wrap::Clamp));

    for &read in &pass.reads {
        builder = match slots[read] {
            Slot::Texture(texture) => builder.read(texture),
            Slot::Buffer(buffer) => builder.read(buffer),
        };
    }
    for &written in &pass.writes {
        builder = match &mut slots[written] {
            Slot::Texture(texture) if program.is_compute => builder.write(texture),
            Slot::Texture(texture) => builder.color(texture, Load::Clear([0.0; 4])),
            Slot::Buffer(buffer) => builder.write(buffer),
        };
    }

    if program.is_compute {
        builder.run(&program.linked, pass.threads.unwrap_or([width, height, 1]));
    } else {
        let triangle = Draw::new(program.linked.handle(), 0..3);
        builder.draw(|draws| draws.push(triangle));
    }
}

impl Slot {
    fn transfer(&mut self, graph: &mut Graph<'_>, partition: Partition, to: TransferFilter) {
        match self {
            Self::Texture(texture) => graph.transfer(texture, partition, partition, to),
            Self::Buffer(buffer) => graph.transfer(buffer, partition, partition, to),
        }
    }
}
