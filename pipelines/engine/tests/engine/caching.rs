use std::fs;
use std::time::Duration;

use alcedo_cas::{Digest, LocalStore, Root, Space};
use alcedo_engine::{History, Project, Quality, Settings};
use futures::executor::block_on;

use crate::toy::{Bench, keeping, lines};

const FILES: &[(&str, &str)] = &[
    ("a.leaf", "a"),
    ("b.leaf", "b"),
    ("s.list", "a.leaf\nb.leaf"),
];

#[test]
fn a_second_build_runs_nothing_and_an_edit_runs_only_what_it_reaches() {
    let bench = Bench::new(FILES);
    let (first, second) = (bench.build(), bench.build());
    assert_eq!((first.built, first.cached), (3, 0));
    assert_eq!(
        (second.built, second.cached, second.root),
        (0, 3, first.root)
    );

    bench.write("a.leaf", "x");
    let third = bench.build();
    assert_eq!((third.built, third.cached), (2, 1));
    assert_eq!(bench.shown(&third), "a.leaf=X b.leaf=B s.list=X+B");
}

#[test]
fn an_output_that_comes_out_unchanged_stops_the_rebuild() {
    let bench = Bench::new(FILES);
    let first = bench.build();

    bench.write("a.leaf", "a  ");
    let second = bench.build();
    assert_eq!((second.built, second.root), (1, first.root));
}

#[test]
fn a_rename_is_free_and_equal_files_run_once() {
    let bench = Bench::new(&[("a.leaf", "same"), ("b.leaf", "same")]);
    assert_eq!(bench.build().built, 1);
    assert_eq!(bench.toy.started.lock().len(), 1);

    fs::rename(bench.path("a.leaf"), bench.path("c.leaf")).unwrap();
    let report = bench.build();
    assert_eq!(
        (report.built, bench.shown(&report).as_str()),
        (0, "b.leaf=SAME c.leaf=SAME")
    );
}

#[test]
fn other_tools_run_everything_again() {
    let bench = Bench::new(FILES);
    bench.build();

    *bench.toy.tools.lock() = "newer".to_owned();
    assert_eq!(bench.build().built, 3);
}

#[test]
fn a_cache_hit_warns_too() {
    let bench = Bench::new(&[("a.leaf", "odd")]);
    bench.build();

    fs::rename(bench.path("a.leaf"), bench.path("b.leaf")).unwrap();
    assert_eq!(lines(&bench.build().warnings), ["b.leaf: it is odd"]);
    assert_eq!(lines(&bench.build().warnings), ["b.leaf: it is odd"]);
}

#[test]
fn unchanged_files_are_not_read_but_a_same_size_edit_with_the_old_mtime_is() {
    let bench = Bench::new(FILES);
    let reads = || {
        let folder = bench.folder("");
        let report = bench.build_with(&folder, Settings::default());
        (folder.files_read(), bench.shown(&report))
    };

    // A stamp is trusted only once it is a tick old.
    crate::toy::wait_until(|| reads().0 == 0);

    let modified = fs::metadata(bench.path("a.leaf"))
        .unwrap()
        .modified()
        .unwrap();
    bench.write("a.leaf", "z");
    let file = fs::File::options()
        .write(true)
        .open(bench.path("a.leaf"))
        .unwrap();
    file.set_modified(modified).unwrap();
    std::thread::sleep(Duration::from_millis(30));

    assert_eq!(reads().1, "a.leaf=Z b.leaf=B s.list=Z+B");
}

#[test]
fn edits_within_one_tick_are_all_seen() {
    let bench = Bench::new(&[]);
    let folder = bench.folder("");

    for round in 100..400 {
        bench.write("a.leaf", &round.to_string());
        let seen = folder.scan().unwrap().changed[0].digest;
        assert_eq!(seen, Digest::of(round.to_string().as_bytes()));
    }
}

#[test]
fn a_source_saved_after_the_scan_is_built_as_it_was_scanned() {
    let bench = Bench::new(&[("a.leaf", "old")]);
    let folder = bench.folder("");
    let delta = folder.scan().unwrap();
    bench.write("a.leaf", "new");

    let mut project = Project::new(&bench.engine, folder, Settings::default());
    assert_eq!(
        bench.shown(&block_on(project.build(delta)).unwrap()),
        "a.leaf=OLD"
    );
    assert_eq!(bench.shown(&bench.build()), "a.leaf=NEW");
}

#[test]
fn any_one_blob_that_is_lost_or_overwritten_is_made_again() {
    let bench = Bench::new(FILES);
    let first = bench.build();
    let store = LocalStore::open(bench.top.path().join("store")).unwrap();

    for digest in bench.engine.cas().digests().unwrap() {
        let file = store.path(Space::Blobs.key(digest));

        for damage in [|file| fs::remove_file(file), |file| fs::write(file, "rot")] {
            let _ = damage(file.clone());
            let report = bench.build();

            assert_eq!(report.root, first.root);
            assert_eq!(bench.shown(&report), "a.leaf=A b.leaf=B s.list=A+B");
        }
    }
}

#[test]
fn a_bad_source_or_a_panic_fails_alone_and_names_the_culprit_once() {
    let bench = Bench::new(&[
        ("bad.leaf", "bad"),
        ("boom.leaf", "panic"),
        ("good.leaf", "good"),
        ("one.list", "bad.leaf"),
        ("two.list", "bad.leaf"),
    ]);

    for report in [bench.build(), bench.build()] {
        assert_eq!(bench.shown(&report), "good.leaf=GOOD");
        assert_eq!(
            lines(&report.errors),
            [
                "bad.leaf: it is bad (needed by one.list and 1 more)",
                "boom.leaf: Alcedo has a bug that this file brings out: on purpose"
            ]
        );
    }
}

#[test]
fn a_channel_keeps_the_last_good_version_but_not_one_of_another_quality() {
    let bench = Bench::new(FILES);
    let good = bench.build_with(&bench.folder(""), keeping());

    bench.write("a.leaf", "bad");
    for _ in 0..2 {
        let kept = bench.build_with(&bench.folder(""), keeping());
        assert_eq!(bench.shown(&kept), bench.shown(&good));

        let root: Root = bench.engine.cas().get_node(kept.root.unwrap()).unwrap();
        assert_eq!([Root::ERRORS, Root::STALE].map(|it| root.count(it)), [1, 1]);
    }

    let mut draft = keeping();
    draft.quality = Quality::Draft;
    assert_eq!(bench.shown(&bench.build_with(&bench.folder(""), draft)), "");
}

#[test]
fn a_broken_source_never_shows_the_last_good_asset_of_another_project() {
    let bench = Bench::new(&[]);
    let build = |origin: &str, files: &[(&str, &str)]| {
        let mut settings = keeping();
        (settings.channel, settings.origin) = (Some(Default::default()), origin.to_owned());

        bench.shown(&bench.engine.build_files(files.to_vec(), settings).unwrap())
    };

    build("chess", &[("a.leaf", "pawn"), ("b.leaf", "common")]);
    for _ in 0..2 {
        let shown = build("golf", &[("a.leaf", "bad"), ("b.leaf", "common")]);
        assert_eq!(shown, "b.leaf=COMMON");
    }

    // It was this project's own when it was last good.
    let shown = build("golf", &[("a.leaf", "bad"), ("b.leaf", "bad")]);
    assert_eq!(shown, "b.leaf=COMMON");
}

#[test]
fn history_says_why_and_what_depends_on_it() {
    let bench = Bench::new(FILES);
    bench.build();
    bench.write("a.leaf", "x");
    bench.build();

    let history = History::open(bench.engine.cas(), &bench.folder("").channel()).unwrap();
    let [plan] = &history.explain("a.leaf")[..] else {
        panic!()
    };
    assert_eq!(plan.reason, "`a.leaf`, used by s.list, changed");

    let ran = plan
        .actions
        .iter()
        .filter(|it| it.ran)
        .map(|it| it.about.as_str());
    assert_eq!(Vec::from_iter(ran), ["a.leaf", "s.list"]);

    let dependents = history
        .dependents(&history.assets("a.leaf").unwrap())
        .unwrap();
    assert_eq!(
        Vec::from_iter(dependents.iter().map(|it| it.name.as_str())),
        ["s.list"]
    );
}
