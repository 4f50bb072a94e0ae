use std::fs;

use alcedo_cas::{Cas, Channel, Digest, Space};
use alcedo_runtime::{AssetClient, Snapshot};
use serde_json::{Value, json};

use crate::sandbox::{PATIENCE, Running, Sandbox, digest_of, messages, names, noise_png};
use crate::store::{corrupt, root, small_project};

pub(crate) fn serve(sandbox: &Sandbox, address: &str) -> (Running, String) {
    let server = sandbox.spawn(&["serve", "--listen", address, "--store", "server"]);
    let url = server.url();

    (server, url)
}

fn subscribe(url: &str, channel: &str) -> AssetClient {
    AssetClient::connect(url, channel.parse().unwrap(), Cas::memory()).unwrap()
}

/// The next snapshot, which must be this report's root, and whole.
fn expect_root(client: &AssetClient, report: &Value) -> Snapshot {
    let snapshot = client.next(PATIENCE).unwrap();

    assert_eq!(snapshot.root().to_string(), root(report));
    assert!(
        snapshot
            .cas()
            .verify_node(snapshot.root())
            .unwrap()
            .problems
            .is_empty()
    );
    snapshot
}

#[test]
fn a_service_builds_the_same_root_and_is_sent_only_the_chunks_that_it_lacks() {
    let sandbox = small_project();
    let mut large = noise_png(1024, 3);
    sandbox.write("large.png", &large);
    sandbox.write(
        "inc/a.frag",
        "#include \"../value.h\"\nfloat4 main() : SV_Target { return V; }",
    );
    sandbox.write("value.h", "#define V 1");

    let (_server, url) = serve(&sandbox, "127.0.0.1:0");
    let remote = || sandbox.json(&["build", "project", "--quality", "draft", "--server", &url]);
    let bytes = |report: &Value, field: &str| report[field].as_u64().unwrap() as usize;

    let first = remote();
    let local = sandbox.json(&["build", "project", "--quality", "draft", "--store", "other"]);
    assert_eq!(
        (&first["root"], &first["built"]),
        (&local["root"], &local["built"])
    );
    assert!(
        bytes(&first, "uploaded_bytes") > large.len()
            && bytes(&first, "downloaded_bytes") > 1 << 20
    );
    assert_eq!(sandbox.json(&["verify", root(&first)])["ok"], true);

    let second = remote();
    assert_eq!(
        ["built", "uploaded_bytes", "downloaded_bytes"].map(|it| bytes(&second, it)),
        [0; 3]
    );

    large.extend(b"bytes after the end of the picture");
    sandbox.write("large.png", &large);
    let third = remote();
    assert!((1..large.len() / 10).contains(&bytes(&third, "uploaded_bytes")));
    assert_eq!(
        (&third["root"], bytes(&third, "downloaded_bytes")),
        (&first["root"], 0)
    );
}

#[test]
fn watch_prints_only_what_changed_and_subscribers_get_each_root_whole() {
    let sandbox = small_project();
    let stale = sandbox.build();
    sandbox.write("a.png", noise_png(256, 4));

    let watch = sandbox.spawn(&["watch", "project", "--json", "--listen", "127.0.0.1:0"]);
    let url = watch.url();
    let client = subscribe(&url, "default");
    let first = watch.next_json();
    let before = expect_root(&client, &first);
    assert!(first["root"] != stale["root"] && names(&first).len() == 4);

    sandbox.write("a.png", noise_png(64, 5));
    let second = watch.next_json();
    assert_eq!(
        (names(&second), &second["built"]),
        (vec!["a.png"], &json!(1))
    );
    assert_eq!(
        expect_root(&client, &second)
            .changes_since(&before)
            .unwrap()
            .len(),
        1
    );

    // Another build of the folder is no business of this watch's subscribers.
    assert_ne!(
        sandbox.json(&["build", "project", "--quality", "draft"])["root"],
        second["root"]
    );
    expect_root(&subscribe(&url, "default"), &second);

    sandbox.write("lit.hlsl", crate::shaders::LIT.replace("0.5;", "0.5"));
    let broken = watch.next_json();
    assert!(messages(&broken, "errors").starts_with("lit.hlsl:12:"));
    assert_eq!(
        (&broken["assets"], &broken["removed"]),
        (&json!([]), &json!([]))
    );
    assert_eq!(
        expect_root(&subscribe(&url, "default"), &broken).failed_sources(),
        1
    );
}

#[test]
fn a_watch_and_a_subscriber_outlive_a_restart_of_the_service() {
    let sandbox = small_project();
    let (server, url) = serve(&sandbox, "127.0.0.1:0");
    let (client, other) = (subscribe(&url, "team/art"), subscribe(&url, "default"));

    let watch = sandbox.spawn(&[
        "watch",
        "project",
        "--json",
        "--server",
        &url,
        "--channel",
        "team/art",
    ]);
    expect_root(&client, &watch.next_json());

    sandbox.write("a.png", noise_png(64, 5));
    let edited = watch.next_json();
    assert_eq!(names(&edited), ["a.png"]);
    expect_root(&client, &edited);

    drop(server);
    watch.said("cannot reach the service");
    fs::remove_dir_all(sandbox.path("server")).unwrap();
    sandbox.write("a.png", noise_png(64, 6));

    let _server = serve(&sandbox, &url);
    let resumed = watch.next_json();
    assert_ne!(resumed["root"], edited["root"]);
    expect_root(&client, &resumed);
    assert!(other.next(Default::default()).is_none());
}

#[test]
fn a_service_never_sends_a_corrupt_blob_and_the_next_build_mends_it() {
    let sandbox = small_project();
    let (_server, url) = serve(&sandbox, "127.0.0.1:0");
    let first = sandbox.json(&["build", "project", "--server", &url, "--no-download"]);
    assert_eq!(first["downloaded_bytes"], 0);

    corrupt(&sandbox.path("server"), digest_of(&first, "a.png"), true);
    let mended = sandbox.json(&["build", "project", "--server", &url]);

    assert_eq!(
        (&mended["root"], &mended["built"]),
        (&first["root"], &json!(1))
    );
    expect_root(&subscribe(&url, "default"), &mended);
}

#[test]
fn running_out_of_watches_names_the_limit_and_polls() {
    let sandbox = Sandbox::new();
    sandbox.write("one/two/a.png", noise_png(8, 1));

    let mut command = sandbox.command(&["watch", "project", "--json"]);
    let watch = Running::start(command.env("ALCEDO_MAX_WATCHES", "1"));
    watch.said("fs.inotify.max_user_watches");
    watch.next_json();

    sandbox.write("one/two/a.png", noise_png(8, 2));
    assert_eq!(names(&watch.next_json()), ["one/two/a.png"]);
}

#[test]
fn a_service_that_is_not_there_is_an_error_that_names_it() {
    let sandbox = small_project();
    let (server, url) = serve(&sandbox, "127.0.0.1:0");

    let taken = sandbox.json_with_status(&["serve", "--listen", &url], 1);
    assert!(
        taken["error"]
            .as_str()
            .unwrap()
            .starts_with("cannot listen on")
    );

    drop(server);
    for command in ["build", "watch"] {
        let failed = sandbox.json_with_status(&[command, "project", "--server", &url], 1);
        assert!(failed["error"].as_str().unwrap().contains(&url));
    }
    assert!(AssetClient::connect(&url, Channel::default(), Cas::memory()).is_err());
}

#[test]
fn nothing_hidden_or_outside_the_project_reaches_a_service() {
    const SECRET: &str = "a key of more than the forty-eight bytes that the model needs";

    let sandbox = Sandbox::new();
    sandbox.write("good.png", noise_png(8, 1));
    crate::materials::write_panel(&sandbox, "lamp");
    let model = fs::read_to_string(sandbox.project().join("lamp.gltf")).unwrap();
    sandbox.write("lamp.gltf", model.replace("panel.bin", ".env"));
    sandbox.write(".env", SECRET);
    fs::write(sandbox.path("key"), SECRET).unwrap();
    std::os::unix::fs::symlink("../key", sandbox.project().join("link.png")).unwrap();

    let (_server, url) = serve(&sandbox, "127.0.0.1:0");
    let report = sandbox.json_with_status(&["build", "project", "--server", &url], 1);
    assert_eq!(names(&report), ["good.png"]);
    assert_eq!(messages(&report, "errors").lines().count(), 2);

    let theirs = Cas::open(sandbox.path("server")).unwrap();
    assert!(!theirs.has(Digest::of(SECRET.as_bytes())).unwrap());
}

#[test]
fn a_subscriber_in_memory_keeps_only_the_roots_that_are_still_read() {
    let sandbox = Sandbox::new();
    sandbox.write("still.png", noise_png(64, 99));
    sandbox.write("a.png", noise_png(128, 0));
    let watch = [
        "watch",
        "project",
        "--quality=draft",
        "--listen=127.0.0.1:0",
        "--json",
    ];
    let watch = sandbox.spawn(&watch);
    let client = subscribe(&watch.url(), "default");

    let first = expect_root(&client, &watch.next_json());
    let size = || first.cas().usage().unwrap()[&Space::Blobs].bytes;
    let one_root = size();

    // Versions come round again, so that what was freed must be fetched anew.
    for version in (1..8).cycle().take(30) {
        sandbox.write("a.png", noise_png(128, version));
        expect_root(&client, &watch.next_json());
        assert!(size() < 4 * one_root);
    }
    assert!(
        first
            .cas()
            .verify_node(first.root())
            .unwrap()
            .problems
            .is_empty()
    );
}
