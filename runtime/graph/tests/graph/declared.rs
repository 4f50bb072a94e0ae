//! Small graphs whose right outcome can be read off them.

use alcedo_gpu::{Command, Load};
use alcedo_graph::Graph;

use crate::{Rig, desc};

const ONE: [u32; 3] = [1, 1, 1];
const BLACK: Load<[f32; 4]> = Load::Clear([0.0; 4]);

/// Passes that each read the one before, the last of which writes the output.
fn chain(rig: &Rig, length: usize) -> Graph<'static> {
    let mut graph = Graph::new();
    let mut last = graph.texture("link", desc());
    graph
        .pass("first")
        .write(&mut last)
        .dispatch(rig.pipeline(0), ONE);

    for _ in 0..length {
        let mut next = graph.texture("link", desc());
        let pass = graph.pass("middle").read(last).write(&mut next);
        pass.dispatch(rig.pipeline(1), ONE);
        last = next;
    }

    let mut output = graph.import("output", *rig.output);
    let pass = graph.pass("last").read(last).write(&mut output);
    pass.dispatch(rig.pipeline(1), ONE);
    graph
}

#[test]
fn passes_that_reach_no_import_are_culled() {
    let mut rig = Rig::new();
    let mut graph = Graph::new();
    let mut used = graph.texture("used", desc());
    let mut unused = graph.texture("unused", desc());
    let mut output = graph.import("output", *rig.output);

    graph
        .pass("cleared later")
        .color(&mut used, BLACK)
        .draw(|_| panic!("recorded"));
    graph.pass("clear").color(&mut used, BLACK).draw(|_| {});
    graph
        .pass("dead end")
        .read(used)
        .write(&mut unused)
        .dispatch(rig.pipeline(1), ONE);
    graph
        .pass("finish")
        .read(used)
        .write(&mut output)
        .dispatch(rig.pipeline(1), ONE);
    graph.submit(&mut rig.pool).unwrap();

    assert_eq!(rig.ran(), ["clear", "finish"]);
}

#[test]
fn a_long_chain_takes_turns_in_two_textures() {
    let mut rig = Rig::new();
    let before = rig.gpu.usage().bytes;

    chain(&rig, 20).submit(&mut rig.pool).unwrap();

    assert_eq!(rig.gpu.usage().bytes - before, 2 * desc().mip_bytes(0));
}

#[test]
fn a_steady_frame_creates_nothing() {
    let mut rig = Rig::new();
    chain(&rig, 5).submit(&mut rig.pool).unwrap();
    let after_first = rig.gpu.usage();

    for _ in 0..10 {
        chain(&rig, 5).submit(&mut rig.pool).unwrap();
    }

    assert_eq!(rig.gpu.usage(), after_first);
}

#[test]
fn what_frames_stop_using_is_freed() {
    let mut rig = Rig::new();
    let before = rig.gpu.usage().resources;
    chain(&rig, 5).submit(&mut rig.pool).unwrap();

    for _ in 0..5 {
        Graph::new().submit(&mut rig.pool).unwrap();
    }

    assert_eq!(rig.gpu.usage().resources, before);
}

#[test]
fn a_second_read_needs_no_barrier() {
    let mut rig = Rig::new();
    let mut graph = Graph::new();
    let mut source = graph.texture("source", desc());
    let mut output = graph.import("output", *rig.output);

    graph
        .pass("fill")
        .write(&mut source)
        .dispatch(rig.pipeline(0), ONE);
    for _ in 0..2 {
        graph
            .pass("use")
            .read(source)
            .write(&mut output)
            .dispatch(rig.pipeline(1), ONE);
    }
    graph.submit(&mut rig.pool).unwrap();

    let lists = rig.backend.take_submitted();
    let Command::Barriers(barriers) = &lists[2].commands()[0] else {
        panic!("the second write of the output has no barrier");
    };
    assert_eq!(barriers.len(), 1);
    assert_eq!(barriers[0].resource, rig.output.raw());
}

#[test]
fn mistakes_name_the_pass_and_the_resource() {
    let mut rig = Rig::new();
    let pipeline = rig.pipeline(0);
    let mut error = |graph: Graph| graph.submit(&mut rig.pool).unwrap_err().to_string();

    let mut graph = Graph::new();
    let empty = graph.texture("depth", desc());
    graph.pass("fog").read(empty).dispatch(pipeline, ONE);
    assert_eq!(
        error(graph),
        "pass 'fog' needs 'depth', which nothing has written"
    );

    let mut graph = Graph::new();
    let mut color = graph.texture("color", desc());
    graph
        .pass("light")
        .write(&mut color)
        .dispatch(pipeline, ONE);
    let lit = color;
    graph.pass("fog").write(&mut color).dispatch(pipeline, ONE);
    graph.pass("bloom").read(lit).dispatch(pipeline, ONE);
    assert_eq!(
        error(graph),
        "pass 'bloom' uses a version of 'color' that pass 'fog' has overwritten"
    );

    let mut graph = Graph::new();
    let mut color = graph.texture("color", desc());
    graph
        .pass("light")
        .write(&mut color)
        .dispatch(pipeline, ONE);
    graph
        .pass("blur")
        .read(color)
        .write(&mut color)
        .dispatch(pipeline, ONE);
    assert_eq!(
        error(graph),
        "pass 'blur' writes 'color' and also uses it in another way"
    );

    let mut graph = Graph::new();
    graph.pass("late").read(color).dispatch(pipeline, ONE);
    assert_eq!(error(graph), "pass 'late' uses a resource of another graph");
}

#[test]
fn a_refused_graph_leaves_the_pool_usable() {
    let mut rig = Rig::new();
    chain(&rig, 2).submit(&mut rig.pool).unwrap();

    let mut graph = chain(&rig, 3);
    let mut output = graph.import("output", *rig.output);
    graph
        .pass("short of inputs")
        .write(&mut output)
        .dispatch(rig.pipeline(2), ONE);

    graph.submit(&mut rig.pool).unwrap_err();
    chain(&rig, 3).submit(&mut rig.pool).unwrap();
}
