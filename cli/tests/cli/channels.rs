//! History, rollback, pins, purges, and what a failing write leaves of a channel.

use std::process::Command;

use alcedo_cas::{ActionResult, Cas};
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, digest_of, noise_png};

/// Publishes a version of `a.png` to the channel `main`, and returns the root.
pub(crate) fn publish(sandbox: &Sandbox, seed: u64) -> String {
    sandbox.write("a.png", noise_png(16, seed));
    let report = sandbox.json(&["build", "project", "--channel", "main"]);

    report["root"].as_str().unwrap().to_owned()
}

pub(crate) fn error(sandbox: &Sandbox, arguments: &[&str], status: i32) -> String {
    sandbox.json_with_status(arguments, status)["error"].to_string()
}

fn channels(sandbox: &Sandbox) -> Vec<Value> {
    let listed = sandbox.json(&["ls"])["channels"].take();

    Vec::from_iter(
        listed
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["channel"].clone()),
    )
}

#[test]
fn a_channel_rolls_back_and_the_next_build_moves_it_on() {
    let sandbox = Sandbox::new();
    let first = publish(&sandbox, 1);
    assert!(error(&sandbox, &["channel", "rollback", "main"], 1).contains("no other root"));

    let [second, third] = [2, 3].map(|seed| publish(&sandbox, seed));
    let listed = sandbox.json(&["channel", "history", "main"]);
    let history = listed["history"].as_array().unwrap().iter();
    assert_eq!(listed["root"], third);
    assert!(
        history
            .map(|it| it["root"].as_str().unwrap())
            .eq([&second, &first])
    );

    sandbox.json(&["channel", "rollback", "main"]);
    assert_eq!(sandbox.json(&["ls", "main"])["root"], second);
    sandbox.json(&["channel", "rollback", "main", "--to", &first[..12]]);
    let shown = sandbox.json(&["ls", "main"]);
    assert_eq!(shown["root"], first);

    let to_a_texture = [
        "channel",
        "rollback",
        "main",
        "--to",
        digest_of(&shown, "a.png"),
    ];
    assert!(error(&sandbox, &to_a_texture, 1).contains("not a root"));

    publish(&sandbox, 3);
    assert_eq!(sandbox.json(&["ls", "main"])["root"], third);
}

#[test]
fn pins_are_listed_as_channels_and_only_unpin_changes_one() {
    let sandbox = Sandbox::new();
    let first = publish(&sandbox, 1);
    sandbox.json(&["pin", "main", "v1"]);
    publish(&sandbox, 2);
    assert_eq!(channels(&sandbox), ["main", "pins/v1"]);

    assert!(error(&sandbox, &["pin", "main", "v1"], 1).contains("unpin"));
    assert!(error(&sandbox, &["channel", "remove", "pins/v1"], 2).contains("unpin"));
    assert!(
        !sandbox
            .run(&["build", "project", "--channel", "pins/v1"])
            .status
            .success()
    );

    assert_eq!(sandbox.json(&["unpin", "v1"])["root"], first);
    assert!(error(&sandbox, &["unpin", "v1"], 1).contains("pins/v1"));
    sandbox.json(&["channel", "remove", "main"]);
    assert!(channels(&sandbox).is_empty());
}

#[test]
fn a_purged_result_is_built_again_by_builds_and_watches_that_remember_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", noise_png(16, 1));
    sandbox.write("b.png", noise_png(16, 2));
    let good = sandbox.build();
    let (a, b) = (digest_of(&good, "a.png"), digest_of(&good, "b.png"));

    let explained = sandbox.json(&["explain", "a.png"]);
    let actions = explained["builds"][0]["plans"][0]["actions"]
        .as_array()
        .unwrap();
    let action = actions.iter().find(|it| it["output"] == a).unwrap();
    let key = action["key"].as_str().unwrap();

    // A faulty machine stores the wrong texture under the key.
    let cas = Cas::open(sandbox.store()).unwrap();
    let wrong = ActionResult::new(b.parse().unwrap(), Vec::new(), Vec::new());
    cas.purge(key.parse().unwrap()).unwrap();
    cas.put_result(key.parse().unwrap(), wrong).unwrap();
    assert_eq!(digest_of(&sandbox.build(), "a.png"), b);

    let watch = sandbox.spawn(&["watch", "project", "--channel", "live", "--json"]);
    assert_eq!(digest_of(&watch.next_json(), "a.png"), b);

    assert_eq!(sandbox.json(&["purge", key])["purged"], json!([key]));
    let again = sandbox.build();
    assert_eq!(
        (&again["built"], &again["root"]),
        (&json!(1), &good["root"])
    );

    sandbox.write("c.png", noise_png(16, 3));
    assert_eq!(digest_of(&watch.next_json(), "a.png"), a);
    assert_eq!(
        sandbox.json_with_status(&["purge", a], 1)["unknown"],
        json!([a])
    );
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_blames_the_store_and_leaves_the_old_root_whole() {
    let sandbox = Sandbox::new();
    let old = publish(&sandbox, 1);

    // The source is far smaller than the texture that is made of it.
    let stripes = image::RgbImage::from_fn(96, 96, |x, y| {
        image::Rgb([x * 7 + y * 3, x * 5 + y * 11, x * 13 + y].map(|value| value as u8))
    });
    stripes.save(sandbox.project().join("a.png")).unwrap();

    // With a limit on the size of files, a write stops part-way as it does on a full disk. Each
    // larger limit lets the build get further.
    let mut failures = 0;
    for blocks in [0, 1, 2, 4, 8, 16, 32, 64, 1024] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_alcedo")])
            .args([
                "build",
                "project",
                "--channel",
                "main",
                "--store",
                "store",
                "--json",
            ])
            .current_dir(sandbox.path(""))
            .output()
            .unwrap();
        if output.status.success() {
            break;
        }

        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let message = report["error"].as_str().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(
            message.starts_with("store/") && message.contains("too large"),
            "{message}"
        );

        assert_eq!(sandbox.json(&["ls", "main"])["root"], old);
        assert_eq!(sandbox.json(&["verify"])["ok"], true);
        failures += 1;
    }

    assert!(failures > 1);
    assert_ne!(sandbox.json(&["ls", "main"])["root"], old);
    assert_eq!(sandbox.json(&["verify"])["ok"], true);
}
