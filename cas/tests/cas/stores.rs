use std::fs;
use std::sync::Arc;

use alcedo_cas::{Cas, Channel, LocalStore, MemoryStore, Space, conformance};

use crate::{Holder, noise};

#[test]
fn the_memory_store_conforms() {
    let store = Arc::new(MemoryStore::default());

    conformance::check_refs(store.as_ref()).unwrap();
    conformance::check_store(store).unwrap();
}

#[test]
fn the_local_store_conforms() {
    let folder = tempfile::tempdir().unwrap();
    let store = Arc::new(LocalStore::open(folder.path().join("new/störe")).unwrap());

    conformance::check_refs(store.as_ref()).unwrap();
    conformance::check_store(store).unwrap();
}

#[test]
fn a_newer_store_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("format"), "alcedo-store 2\n").unwrap();

    let message = Cas::open(folder.path()).err().unwrap().to_string();
    assert!(
        message.contains("store") && message.contains("version 2"),
        "{message}"
    );
}

#[test]
fn an_overwritten_object_is_absent_without_being_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let cas = Cas::open(folder.path()).unwrap();
    let digest = cas.put(&noise(1, 1000)).unwrap();
    let path = LocalStore::open(folder.path())
        .unwrap()
        .path(Space::Blobs.key(digest));

    let mut bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes).unwrap();
    assert!(cas.has(digest).unwrap(), "a copied store is still good");

    bytes[500] ^= 1;
    fs::write(&path, &bytes).unwrap();
    assert!(!cas.has(digest).unwrap());
}

#[test]
fn verify_finds_rot_that_left_no_trace_and_the_channel_that_it_broke() {
    let folder = tempfile::tempdir().unwrap();
    let cas = Cas::open(folder.path()).unwrap();
    let blob = cas.put(&noise(1, 1 << 20)).unwrap();
    let holder = cas.put_node(&Holder(vec![blob])).unwrap();
    cas.publish(&Channel::default(), holder).unwrap();
    assert!(cas.verify().unwrap().problems.is_empty());

    let chunk = cas.chunks(blob).unwrap().unwrap()[2].digest;
    let path = LocalStore::open(folder.path())
        .unwrap()
        .path(Space::Blobs.key(chunk));
    let modified = fs::metadata(&path).unwrap().modified().unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[9] ^= 1;
    fs::write(&path, bytes).unwrap();
    fs::File::open(&path)
        .unwrap()
        .set_modified(modified)
        .unwrap();

    let problems = cas.verify().unwrap().problems;
    let digests: Vec<_> = problems.iter().map(|problem| problem.digest).collect();
    assert_eq!(digests, [chunk, blob]);
    assert_eq!(cas.verify_node(holder).unwrap().problems.len(), 1);

    cas.put(&noise(1, 1 << 20)).unwrap();
    assert!(cas.verify().unwrap().problems.is_empty());
}

#[test]
fn a_channel_name_cannot_leave_the_store() {
    for name in ["", "../x", "/etc/x", "a b", "a+b", "a\\b", &"x".repeat(81)] {
        assert!(name.parse::<Channel>().is_err(), "{name}");
    }

    let folder = tempfile::tempdir().unwrap();
    let cas = Cas::open(folder.path().join("store")).unwrap();
    cas.publish(&"a/../../../b".parse().unwrap(), cas.put(b"").unwrap())
        .unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
