use std::collections::BTreeSet;
use std::sync::Arc;

use alcedo_cas::Root;
use alcedo_engine::{Delta, Error, Files, Project, Settings};
use futures::executor::block_on;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::toy::{Bench, Text};

#[test]
fn a_used_file_is_built_once_for_each_variant_and_not_on_its_own() {
    let bench = Bench::new(&[("a.leaf", "a"), ("one.list", "a.leaf|x")]);
    assert_eq!(bench.shown(&bench.build()), "a.leaf=Ax one.list=Ax");

    bench.write("two.list", "a.leaf|y");
    assert_eq!(
        bench.shown(&bench.build()),
        "a.leaf=Ax a.leaf#x=Ax a.leaf#y=Ay one.list=Ax two.list=Ay"
    );

    bench.write("one.list", "");
    bench.write("two.list", "");
    assert_eq!(bench.shown(&bench.build()), "a.leaf=A one.list= two.list=");
}

#[test]
fn a_name_is_found_however_many_other_uses_come_and_go() {
    let bench = Bench::new(&[("wall_y.leaf", "a")]);
    let look_up = |one: &str, two: &str| {
        bench.write("one.list", one);
        bench.write("two.list", two);
        let (report, cas) = (bench.build(), bench.engine.cas());
        let root: Root = cas.get_node(report.root.unwrap()).unwrap();
        assert_eq!(root.entries(cas).unwrap(), report.assets);
        assert_eq!(root.len(), report.assets.len() as u64);

        ["", "#x", "#y"].map(|part| {
            let entry = root.find(cas, &format!("wall_y.leaf{part}")).unwrap();
            entry.map_or(String::new(), |entry| {
                assert_eq!(entry.kind, "text");
                cas.get_node::<Text>(entry.digest).unwrap().text
            })
        })
    };

    assert_eq!(look_up("", "wall_y.leaf|y"), ["Ay", "", "Ay"]);
    assert_eq!(
        look_up("wall_y.leaf|x", "wall_y.leaf|y"),
        ["Ay", "Ax", "Ay"]
    );
    assert_eq!(look_up("wall_y.leaf|x", ""), ["Ax", "Ax", ""]);
}

#[test]
fn a_project_must_start_from_a_complete_delta() {
    let bench = Bench::new(&[]);
    let files = Arc::new(Files::new(bench.engine.cas(), [("a.leaf", "a")]));
    let mut project = Project::new(&bench.engine, files, Settings::default());

    assert!(matches!(
        block_on(project.build(Delta::default())),
        Err(Error::Aborted(_))
    ));
}

/// A file, and its new text or its removal.
pub(crate) fn edits() -> impl Strategy<Value = Vec<(String, Option<String>)>> {
    let leaf = (
        "(d/)?[ab]\\.leaf",
        prop::option::weighted(0.7, "x|y|odd|bad"),
    );
    let list = (
        "[st]\\.list",
        prop::option::weighted(0.8, "((d/)?[abA]\\.leaf(\\|[uv])?\n){0,2}"),
    );
    let config = (
        "alcedo\\.toml",
        prop::option::of("\\[toy\\]\nsuffix = '[12]'"),
    );

    prop::collection::vec(prop_oneof![4 => leaf, 4 => list, 1 => config], 1..16)
}

pub(crate) fn apply(bench: &Bench, (name, text): &(String, Option<String>)) {
    match text {
        Some(text) => bench.write(name, text),
        None => drop(std::fs::remove_file(bench.path(name))),
    }
}

/// What a build with no history makes of the project.
pub(crate) fn from_scratch(bench: &Bench) -> (String, BTreeSet<String>) {
    let fresh = Bench::new(&[]);
    let report = fresh
        .engine
        .build_folder(&bench.path(""), Settings::default())
        .unwrap();

    (fresh.shown(&report), failed(&report))
}

/// The sources that failed. Which of two faults a source stops at is a matter of timing.
pub(crate) fn failed(report: &alcedo_engine::Report) -> BTreeSet<String> {
    let errors = report.errors.iter();
    let planned = errors.flat_map(|it| it.needed_by.iter().chain([&it.source]));

    planned
        .map(ToString::to_string)
        .filter(|it| it.ends_with(".list"))
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(7), ..Default::default() })]

    #[test]
    fn any_history_of_builds_ends_as_a_fresh_build_does(edits in edits()) {
        let bench = Bench::new(&[]);

        for edit in &edits {
            apply(&bench, edit);
            let report = bench.build();
            prop_assert_eq!((bench.shown(&report), failed(&report)), from_scratch(&bench));
        }
    }
}
