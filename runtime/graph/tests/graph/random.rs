//! Seeded random graphs.

use std::collections::HashMap;

use alcedo_gpu::{
    Access, Command, CommandList, Draw, Error, Format, Load, Owned, Pipeline, RasterDesc,
    RawHandle, ShaderDesc,
};
use alcedo_graph::Graph;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{MAX_READS, Rig, desc, reads};

/// Texture 0 is the imported output, and the rest are transient.
const TEXTURES: usize = 6;

#[derive(Debug, Clone, Copy)]
enum Style {
    Dispatch,
    ClearAndDraw,
    DrawOver,
}

#[derive(Debug, Clone)]
struct Step {
    reads: Vec<usize>,
    writes: usize,
    style: Style,
}

/// Passes that read only what earlier ones wrote.
fn steps() -> impl Strategy<Value = Vec<Step>> {
    let styles = [Style::Dispatch, Style::ClearAndDraw, Style::DrawOver];
    let reads = vec(0..TEXTURES, 0..=MAX_READS as usize);
    let step = (reads, 0..TEXTURES, prop::sample::select(styles.to_vec()));

    vec(step, 1..30).prop_map(|raw| {
        let mut written = vec![0];
        let mut steps = Vec::new();

        for (mut reads, writes, mut style) in raw {
            reads.retain(|read| *read != writes && written.contains(read));
            if matches!(style, Style::DrawOver) && !written.contains(&writes) {
                style = Style::ClearAndDraw;
            }

            written.push(writes);
            steps.push(Step {
                reads,
                writes,
                style,
            });
        }

        steps
    })
}

fn raster_pipelines(rig: &Rig) -> Vec<Owned<Pipeline>> {
    let create = |count| {
        let bindings = reads(count);
        let shader = ShaderDesc::new("main", &[], &bindings);
        let desc = RasterDesc::new(shader, None, &[Format::R32Float]);
        rig.gpu.create_raster("draw", &desc).unwrap()
    };

    (0..=MAX_READS).map(create).collect()
}

/// Runs the steps as a graph. Each pass's constants hold its number.
fn run(rig: &mut Rig, raster: &[Owned<Pipeline>], steps: &[Step]) -> Vec<CommandList> {
    let mut graph = Graph::new();
    let mut textures = vec![graph.import("output", *rig.output)];
    textures.extend((1..TEXTURES).map(|_| graph.texture("transient", desc())));

    for (number, step) in steps.iter().enumerate() {
        let mut pass = graph.pass("step").constants(&(number as u8));
        for &read in &step.reads {
            pass = pass.read(textures[read]);
        }

        let written = &mut textures[step.writes];
        let draw = Draw::new(*raster[step.reads.len()], 0..3);
        let load = match step.style {
            Style::Dispatch => {
                pass.write(written)
                    .dispatch(rig.pipeline(step.reads.len()), [1, 1, 1]);
                continue;
            }
            Style::ClearAndDraw => Load::Clear([0.0; 4]),
            Style::DrawOver => Load::Keep,
        };
        pass.color(written, load).draw(|draws| draws.push(draw));
    }

    graph.submit(&mut rig.pool).unwrap();
    rig.backend.take_submitted()
}

/// The passes that the output depends on, found forwards as sets where the graph walks backwards.
fn contributors(steps: &[Step]) -> Vec<usize> {
    let mut sources = vec![Vec::new(); TEXTURES];

    for (number, step) in steps.iter().enumerate() {
        let mut set = vec![number];
        for &read in &step.reads {
            set.extend(&sources[read]);
        }
        if !matches!(step.style, Style::ClearAndDraw) {
            set.extend(&sources[step.writes]);
        }

        set.sort();
        set.dedup();
        sources[step.writes] = set;
    }

    sources.swap_remove(0)
}

/// The GPU resource that a pass's list writes: the one that its barriers ready for writing.
fn written_by(list: &CommandList) -> RawHandle {
    let Command::Barriers(barriers) = &list.commands()[0] else {
        panic!("a write has no barrier");
    };

    let write = barriers.iter().find(|b| b.after != Access::Read);
    write.unwrap().resource
}

/// The lists without their `skip`th barrier, or `None` if they have too few.
fn without_barrier(lists: &[CommandList], skip: usize) -> Option<Vec<CommandList>> {
    let mut copy = CommandList::new("copy");
    let mut seen = 0;

    for command in lists.iter().flat_map(CommandList::commands).cloned() {
        match command {
            Command::Barriers(mut barriers) => {
                barriers.retain(|_| {
                    seen += 1;
                    seen != skip + 1
                });
                copy.barriers(barriers);
            }
            Command::Render(pass) => copy.render(pass),
            Command::Dispatch(dispatch) => copy.dispatch(dispatch),
            other => panic!("unexpected {other:?}"),
        }
    }

    (seen > skip).then(|| vec![copy])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn frames_on_one_pool_have_no_hazard_and_run_just_what_they_need(frames in vec(steps(), 1..5)) {
        let mut rig = Rig::new();
        let raster = raster_pipelines(&rig);

        for steps in &frames {
            let lists = run(&mut rig, &raster, steps);
            let numbers = lists.iter().filter_map(|list| list.data().first());
            let ran: Vec<usize> = numbers.map(|&number| number.into()).collect();

            prop_assert_eq!(ran, contributors(steps));
        }
    }

    #[test]
    fn sharing_memory_never_loses_contents_that_are_still_needed(steps in steps()) {
        let mut rig = Rig::new();
        let raster = raster_pipelines(&rig);
        let mut homes = HashMap::from([(0, rig.output.raw())]);
        let mut tenants = HashMap::from([(rig.output.raw(), 0)]);

        for list in run(&mut rig, &raster, &steps) {
            let Some(&number) = list.data().first() else { continue };
            let step = &steps[usize::from(number)];
            let written = written_by(&list);

            for read in &step.reads {
                prop_assert_eq!(tenants[&homes[read]], *read);
                prop_assert_ne!(homes[read], written);
            }
            if matches!(step.style, Style::DrawOver) {
                prop_assert_eq!(tenants[&written], step.writes);
            }

            homes.insert(step.writes, written);
            tenants.insert(written, step.writes);
        }
    }

    #[test]
    fn every_barrier_is_needed(steps in steps()) {
        for skip in 0.. {
            // A second frame starts in the states that it ends in, so its lists can be run again.
            let mut rig = Rig::new();
            let raster = raster_pipelines(&rig);
            run(&mut rig, &raster, &steps);
            let lists = run(&mut rig, &raster, &steps);
            prop_assert!(rig.gpu.submit(&lists).is_ok());

            let Some(broken) = without_barrier(&lists, skip) else { break };
            let outcome = rig.gpu.submit(&broken).and_then(|_| rig.gpu.read(*rig.output));
            prop_assert!(matches!(outcome, Err(Error::Hazard(_))), "{:?}", outcome);
        }
    }
}
