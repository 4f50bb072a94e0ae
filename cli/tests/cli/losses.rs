//! Damage to the store, and a full disk.

use std::fs::{self, File};
use std::process::Command;

use alcedo_cas::{Cas, Pack};
use serde_json::json;

use crate::channels::{error, publish};
use crate::sandbox::{Running, Sandbox, names, noise_png, tool};

#[test]
fn a_damaged_ref_is_named_stops_gc_and_is_mended_by_the_command_that_sets_it() {
    let sandbox = Sandbox::new();
    let [first, second] = [1, 2].map(|seed| publish(&sandbox, seed));
    sandbox.json(&["pin", &first, "v1"]);

    for (name, cure) in [
        ("pins/v1", &["pin", &first, "v1"][..]),
        ("main", &["build", "project", "--channel", "main"]),
        ("main", &["channel", "rollback", "main", "--to", &second]),
        ("pins/v1", &["unpin", "v1"]),
        ("main", &["channel", "remove", "main"]),
    ] {
        fs::write(
            sandbox.store().join("refs").join(name.replace('/', "+")),
            "",
        )
        .unwrap();
        let damaged = format!("the ref {name} is damaged");

        let checked = sandbox.json_with_status(&["verify"], 1);
        assert!(checked["problems"].to_string().contains(&damaged));
        assert!(error(&sandbox, &["gc", "--keep-unused", "0"], 1).contains(&damaged));
        assert!(error(&sandbox, &["ls", name], 1).contains(&damaged));
        sandbox.json(&["ls"]);

        sandbox.json(cure);
        assert_eq!(sandbox.json(&["verify"])["problems"], json!([]));
    }
}

#[test]
fn one_run_of_pack_mends_however_many_blobs_are_zeroed() {
    let sandbox = Sandbox::new();
    sandbox.write("in_chunks.png", noise_png(640, 99));
    for seed in 0..20 {
        sandbox.write(&format!("{seed}.png"), noise_png(16, seed));
    }
    let pack = |file| {
        sandbox.json(&[
            "pack",
            "project",
            "--quality=draft",
            "--no-renderer",
            "-o",
            file,
        ])
    };
    let sound = pack("sound.pack");

    // Sizes and times stay, so only reading shows it. Every object goes, and then every third.
    for step in [1, 3] {
        let shards = sandbox.store().join("blobs").read_dir().unwrap();
        let objects = shards.flat_map(|shard| shard.unwrap().path().read_dir().unwrap());
        for object in objects.map(Result::unwrap).step_by(step) {
            let before = object.metadata().unwrap();
            let file = File::create(object.path()).unwrap();
            file.set_len(before.len()).unwrap();
            file.set_modified(before.modified().unwrap()).unwrap();
        }

        assert_eq!(pack("mended.pack")["root"], sound["root"]);
        let mended: Cas = Pack::open(&[sandbox.path("mended.pack")]).unwrap();
        assert!(mended.verify().unwrap().problems.is_empty());
    }
}

#[test]
fn a_watch_catches_up_by_itself_once_a_full_disk_is_freed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", noise_png(16, 1));

    // With a limit on the size of files, a write fails as it does on a full disk.
    let script = "trap '' XFSZ; exec \"$0\" watch project --store store --json";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_alcedo")]);
    let watch = Running::start(shell.current_dir(sandbox.path("")));
    let limit = |bytes: &str| {
        let pid = watch.child.id().to_string();
        tool(Command::new("prlimit").args(["--pid", &pid, &format!("--fsize={bytes}:")]));
    };
    watch.next_json();

    // The first cannot be stored. The second can, but not the texture that is made of it.
    let stripes = image::RgbImage::from_fn(96, 96, |x, y| {
        image::Rgb([x * 7 + y * 3, x * 5 + y * 11, x * 13 + y].map(|value| value as u8))
    });
    let saves: [&dyn Fn(); 2] = [
        &|| {
            sandbox.write("a.png", noise_png(4, 2));
            sandbox.write("b.png", noise_png(64, 3));
        },
        &|| stripes.save(sandbox.project().join("b.png")).unwrap(),
    ];

    for save in saves {
        limit("2048");
        save();
        watch.said("too large");
        limit("unlimited");

        let cold = sandbox.json(&["build", "project", "--store", "cold"]);
        assert_eq!(names(&cold), ["a.png", "b.png"]);
        watch.json_until(|report| report["root"] == cold["root"]);
    }
}
