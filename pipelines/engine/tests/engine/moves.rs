//! A watch beside cold builds, while the ways to its files change.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use alcedo_cas::Root;
use alcedo_engine::{Report, Settings};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::toy::{Bench, Text};
use crate::watching::Live;

/// What is watched, from the sandbox's project folder. `now` is a link to `a` or `b`.
const WATCHED: &str = "now/art";

const MOVES: usize = 12;

fn relink(target: &str, link: &Path) {
    let staged = link.with_extension("new");

    symlink(target, &staged).unwrap();
    fs::rename(staged, link).unwrap();
}

fn lay_out(bench: &Bench, top: &str, mark: &str) {
    let at = |name: &str| format!("{top}/{name}");

    for name in [
        "art/own",
        "art/d/deep",
        "lib/one/x",
        "lib/two/x",
        "lib/twin",
    ] {
        bench.write(&at(&format!("{name}.leaf")), &format!("{mark} {name}"));
    }
    bench.write(&at("art/round.list"), "d/up/d/deep.leaf");
    bench.write(&at("art/out.list"), "../lib/one/x.leaf");
    bench.write(&at("lib/rules"), "");

    for (target, link) in [
        ("one", "lib/chosen"),
        ("../lib/chosen/x.leaf", "art/file.leaf"),
        ("../lib/chosen", "art/folder"),
        ("../lib/rules", "art/.alcedoignore"),
        ("..", "art/d/up"),
    ] {
        symlink(target, bench.path(&at(link))).unwrap();
    }
    fs::hard_link(
        bench.path(&at("lib/twin.leaf")),
        bench.path(&at("art/hard.leaf")),
    )
    .unwrap();
}

fn make_move(bench: &Bench, kind: usize, step: usize) {
    let (text, path) = (&format!("v{step}"), |name: &str| bench.path(name));
    let other = |link: &str, [one, two]: [&str; 2]| {
        let is_one = fs::read_link(path(link)).unwrap() == Path::new(one);
        relink(if is_one { two } else { one }, &path(link));
    };
    let toggle = |name: &str, text: &str| match path(name).exists() {
        true => fs::remove_file(path(name)).unwrap(),
        false => bench.write(name, text),
    };
    let set_aside = |name: &Path| fs::rename(name, path(&format!("../old{step}"))).unwrap();

    match kind {
        0 => other("now", ["a", "b"]),
        1 => other("now/lib/chosen", ["one", "two"]),
        2 => bench.write("now/lib/chosen/x.leaf", text),
        3 => bench.write("now/lib/twin.leaf", text),
        4 => match fs::read(path("now/lib/rules")).unwrap().is_empty() {
            true => bench.write("now/lib/rules", "own.leaf"),
            false => bench.write("now/lib/rules", ""),
        },
        5 => toggle("now/alcedo.toml", "toy.suffix = '!'"),
        6 => toggle("alcedo.toml", "toy.suffix = '?'"),
        7 => bench.write("now/art/d/deep.leaf", text),
        8 => bench.write("now/art/own.leaf", text),
        9 => {
            set_aside(&path("now/lib/one"));
            bench.write("now/lib/one/x.leaf", text);
        }
        10 => {
            let parent = path("now").canonicalize().unwrap();
            lay_out(bench, "next", text);
            set_aside(&parent);
            fs::rename(path("next"), parent).unwrap();
        }
        _ => toggle("now/art/d/alcedo.toml", ""),
    }
}

fn check_against_cold_builds(moves: &[usize]) {
    let bench = Bench::new(&[]);
    lay_out(&bench, "a", "a");
    lay_out(&bench, "b", "b");
    symlink("a", bench.path("now")).unwrap();

    let live = Live::start(&bench, WATCHED, Settings::default());
    let outcome = |report: Report| (report.root, report.errors, report.warnings);
    let mut shown = outcome(live.next());

    for (step, &kind) in moves.iter().enumerate() {
        make_move(&bench, kind, step);
        let cold = Bench::new(&[])
            .engine
            .build_folder(&bench.path(WATCHED), Settings::default());
        let cold = outcome(cold.unwrap());

        while shown != cold {
            println!(
                "after {:?}, waiting for {cold:?} at {shown:?}",
                &moves[..=step]
            );
            shown = outcome(live.next());
        }
    }
}

#[test]
fn each_move_reaches_the_watch_and_so_does_an_edit_after_it() {
    check_against_cold_builds(&Vec::from_iter((0..MOVES).flat_map(|kind| [kind, 2, 7, 8])));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(13), ..Default::default()
    })]

    #[test]
    fn any_moves_end_as_a_cold_build_does(moves in prop::collection::vec(0..MOVES, 4..12)) {
        check_against_cold_builds(&moves);
    }
}

#[test]
fn no_root_mixes_two_exports_however_soon_one_follows_the_other() {
    const FILES: usize = 400;
    const PAUSES: [u64; 8] = [15, 20, 30, 50, 150, 255, 275, 300];

    let bench = Bench::new(&[]);

    // A machine that is busy enough makes the exporter pause, and that is two saves to any watcher.
    let stalled = RefCell::new(BTreeSet::new());
    let export = |version: usize| {
        for file in 0..FILES {
            let (start, text) = (Instant::now(), format!("{version} {file}"));
            fs::write(bench.path(&format!("{file}.leaf")), text).unwrap();

            if start.elapsed() > Duration::from_millis(6 + file as u64 / 4) {
                stalled.borrow_mut().insert(version);
            }
        }
    };
    export(0);

    let live = Live::start(&bench, "", Settings::default());
    let cas = bench.engine.cas();
    let version_of = |report: Report| {
        let root: Root = cas.get_node(report.root.unwrap()).unwrap();
        let texts = root.entries(cas).unwrap().into_iter();
        let texts = texts.map(|entry| cas.get_node::<Text>(entry.digest).unwrap().text);

        let version = |text: String| text.split(' ').next().unwrap().parse::<usize>().unwrap();
        let versions = Vec::from_iter(texts.map(version));
        assert_eq!(versions.len(), FILES);

        let versions = BTreeSet::from_iter(versions);
        let (oldest, newest) = (*versions.first().unwrap(), *versions.last().unwrap());
        assert!(
            oldest == newest || stalled.borrow().contains(&newest),
            "{versions:?}"
        );
        oldest
    };
    assert_eq!(version_of(live.next()), 0);

    for (version, pause) in (1..).zip(PAUSES) {
        export(version);
        std::thread::sleep(Duration::from_millis(pause));
    }
    export(PAUSES.len() + 1);
    while version_of(live.next()) <= PAUSES.len() {}
}

#[test]
fn a_source_that_never_rests_does_not_keep_the_others_from_being_published() {
    let bench = Bench::new(&[("a.leaf", "a"), ("busy.txt", "0"), ("s.list", "busy.txt")]);
    let live = Live::start(&bench, "", Settings::default());
    live.next();

    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for count in (0..30_000).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                bench.write("busy.txt", &count.to_string());
                std::thread::sleep(Duration::from_millis(3));
            }
        });

        bench.write("a.leaf", "saved");
        while !bench.shown(&live.next()).contains("SAVED") {}
        is_done.store(true, Ordering::Relaxed);
    });
}
