//! `alcedo gc`, alone and beside builds.

use std::fs::{self, File};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::channels::{error, publish};
use crate::sandbox::{Sandbox, names, noise_png};

const ALL: &[&str] = &["gc", "--keep-unused", "0", "--keep-history", "0"];

fn assert_whole(sandbox: &Sandbox, root: &str) {
    assert_eq!(sandbox.json(&["verify", root])["problems"], json!([]));
}

/// Makes every file at or below `path` a year old.
fn age(path: &Path) {
    if path.is_dir() {
        return (fs::read_dir(path).unwrap()).for_each(|entry| age(&entry.unwrap().path()));
    }

    let then = SystemTime::now() - Duration::from_secs(365 * 24 * 60 * 60);
    File::open(path).unwrap().set_modified(then).unwrap();
}

#[test]
fn gc_takes_old_roots_but_not_pins_nor_the_results_of_a_channel() {
    let sandbox = Sandbox::new();
    let pinned = publish(&sandbox, 1);
    sandbox.json(&["pin", "main", "v1"]);
    let [former, current] = [2, 3].map(|seed| publish(&sandbox, seed));
    assert_eq!(sandbox.json(&["gc"])["removed"]["objects"], 0);

    sandbox.json(&["gc", "--keep-unused", "0"]);
    assert_whole(&sandbox, &former);

    let foreseen = sandbox.json(&[ALL, &["--dry-run"]].concat());
    assert_whole(&sandbox, &former);
    assert!(foreseen["removed"]["bytes"].as_u64() > Some(0));
    assert_eq!(sandbox.json(ALL)["removed"], foreseen["removed"]);

    assert_whole(&sandbox, &pinned);
    assert!(error(&sandbox, &["channel", "rollback", "main"], 1).contains("alcedo gc"));
    let again = sandbox.json(&["build", "project", "--channel", "main"]);
    assert_eq!(
        (&again["built"], &again["root"]),
        (&json!(0), &json!(current))
    );

    sandbox.json(&["unpin", "v1"]);
    sandbox.json(&["channel", "remove", "main"]);
    assert_eq!(
        sandbox.json(ALL)["kept"],
        json!({ "objects": 0, "bytes": 0 })
    );
    assert_eq!(
        sandbox.run(&["gc", "--keep-unused", "30"]).status.code(),
        Some(2)
    );
}

#[test]
fn a_build_with_nothing_to_do_renews_its_results() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", noise_png(16, 1));
    sandbox.build();
    age(&sandbox.store());

    sandbox.build();
    sandbox.json(&["channel", "remove", "project"]);
    assert!(sandbox.json(&["gc"])["removed"]["objects"].as_u64() > Some(0));
    assert_eq!(sandbox.build()["built"], 0);
}

#[test]
fn a_broken_source_keeps_its_last_good_version_through_gc() {
    let sandbox = Sandbox::new();
    let good = sandbox.json(&["ls", &publish(&sandbox, 1)])["assets"].take();
    sandbox.write("a.png", "not a picture");

    for _ in 0..2 {
        sandbox.json(ALL);
        let report = sandbox.json_with_status(&["build", "project", "--channel", "main"], 1);
        assert_eq!(report["assets"], sandbox.json(&["ls", "main"])["assets"]);
        assert_eq!(report["assets"], good);
        assert_whole(&sandbox, "main");
    }
}

#[test]
fn a_watch_builds_again_what_gc_took_while_it_was_idle() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", noise_png(16, 1));
    let watch = sandbox.spawn(&["watch", "project", "--channel", "main", "--json"]);
    watch.next_json();

    sandbox.json(&["channel", "remove", "main"]);
    assert_eq!(sandbox.json(ALL)["kept"]["objects"], 0);

    sandbox.write("b.png", noise_png(16, 2));
    assert_eq!(names(&watch.next_json()), ["b.png"]);
    assert_eq!(names(&sandbox.json(&["ls", "main"])), ["a.png", "b.png"]);
    assert_whole(&sandbox, "main");
}

#[test]
fn builds_and_a_watch_beside_endless_gc_publish_the_right_roots_whole() {
    let sandbox = Sandbox::new();
    let write = |version: u64| sandbox.write("a.png", noise_png(64, version));
    let build = |flags: &[&str]| -> Value {
        let arguments = [&["build", "project", "--quality", "draft"], flags].concat();
        sandbox.json(&arguments)["root"].take()
    };

    sandbox.write("in_chunks.png", noise_png(320, 9));
    let expected = [0, 1, 2].map(|version| {
        write(version);
        build(&["--store", "undisturbed"])
    });

    // Versions come round again, so that builds find results that no channel holds.
    let work = || {
        let watch = [
            "watch",
            "project",
            "--quality",
            "draft",
            "--channel",
            "live",
            "--json",
        ];
        let watch = sandbox.spawn(&watch);

        for version in (0..3).cycle().take(12) {
            write(version);
            let root = &expected[version as usize];

            assert_eq!(build(&["--channel", "main"]), *root);
            watch.json_until(|report| report["root"] == *root);
            assert_whole(&sandbox, "main");
            assert_whole(&sandbox, "live");
        }
    };

    let (is_done, mut removed) = (AtomicBool::new(false), 0);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                removed += sandbox.json(ALL)["removed"]["objects"].as_u64().unwrap();
            }
        });

        let worked = scope.spawn(work).join();
        is_done.store(true, Ordering::Relaxed);
        worked.unwrap();
    });

    assert!(removed > 0);
    assert_eq!(sandbox.json(&["verify"])["problems"], json!([]));
}

#[test]
fn a_watch_keeps_the_store_within_its_size_and_its_sources_in_it() {
    const LIMIT: u64 = 3 << 20;

    let sandbox = Sandbox::new();
    sandbox.write("still.png", noise_png(128, 99));
    let pinned = publish(&sandbox, 0);
    sandbox.json(&["pin", "main", "v1"]);

    let watch = [
        "watch",
        "project",
        "--quality=draft",
        "--store-size=3MiB",
        "--json",
    ];
    let watch = sandbox.spawn(&watch);
    watch.next_json();
    for stroke in 1..40 {
        sandbox.write("a.png", noise_png(192, stroke));
        assert_eq!(names(&watch.next_json()), ["a.png"]);
    }
    drop(watch);

    let kept = sandbox.json(&["gc", "--dry-run"])["kept"]["bytes"].take();
    assert!(kept.as_u64() <= Some(LIMIT), "{kept}");
    assert_whole(&sandbox, &pinned);
    assert_eq!(sandbox.json(&["verify"])["ok"], true);

    let rebuilt = sandbox.json(&["verify", "project", "--rebuild"]);
    assert_eq!(rebuilt["rebuild"]["skipped"], json!([]));
}
