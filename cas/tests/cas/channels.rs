use std::fs;

use alcedo_cas::{Cas, Channel, Digest, Entry, Root, Space};

use crate::gc::nothing;
use crate::{Holder, Meter, holder};

fn history(cas: &Cas) -> Vec<Digest> {
    let entries = cas.history(&Channel::default()).unwrap();

    entries.iter().map(|entry| entry.root).collect()
}

#[test]
fn history_holds_every_root_and_goes_with_its_channel() {
    let (cas, channel) = (Cas::memory(), Channel::default());
    let mut roots = Vec::from_iter((0..450).map(|seed| holder(&cas, seed, 8).0));
    for &root in &roots {
        cas.publish(&channel, root).unwrap();
        cas.publish(&channel, root).unwrap();
        cas.publish(&channel.records(), root).unwrap();
    }

    roots.reverse();
    assert_eq!(history(&cas), roots[1..]);
    assert_eq!(cas.history(&channel.records()).unwrap(), []);

    assert_eq!(cas.remove_channel(&channel).unwrap(), Some(roots[0]));
    assert_eq!(cas.refs().channels().unwrap(), []);
}

#[test]
fn a_root_that_lacks_a_blob_is_neither_published_nor_pinned() {
    let (cas, channel) = (Cas::memory(), Channel::default());
    let (good, blob) = holder(&cas, 1, 8);
    cas.publish(&channel, good).unwrap();

    let absent = Digest::of(b"absent");
    let broken = cas.put_node(&Holder(vec![blob, absent])).unwrap();
    let refusal = cas.publish(&channel, broken).unwrap_err();

    assert_eq!(refusal.lost_blob(), Some(absent));
    assert_eq!(cas.pin("v1", broken).unwrap_err().lost_blob(), Some(absent));
    assert_eq!(cas.refs().get(&channel).unwrap(), Some(good));
    assert_eq!(history(&cas), []);
}

#[test]
fn a_pin_never_moves() {
    let cas = Cas::memory();
    let (first, second) = (holder(&cas, 1, 8).0, holder(&cas, 2, 8).0);
    let pin = cas.pin("v1", first).unwrap();

    assert_eq!(cas.pin("pins/v1", first).unwrap(), pin);
    assert!(cas.pin("v1", second).is_err());
    assert!(cas.publish(&pin, second).is_err());
    assert_eq!(cas.refs().get(&pin).unwrap(), Some(first));
}

#[test]
fn publishing_an_edit_reads_the_depth_of_the_tree() {
    let (cas, meter) = Meter::cas();
    let mut root = Root::default();
    let entry = |n: u64, seed| Entry::new(n.to_string(), "holder", holder(&cas, seed, 8).0);
    let mut publish = |entries: Vec<Entry>| {
        root.edit(&cas, entries, []).unwrap();
        let digest = cas.put_node(&root).unwrap();

        meter.take();
        cas.publish(&Channel::default(), digest).unwrap();
        meter.take()[0]
    };

    publish((0..1000).map(|n| entry(n, n)).collect());

    // The root, a branch, a leaf and the asset, old and new.
    assert!(publish(vec![entry(7, 1000)]) <= 8);
}

#[test]
fn an_emptied_or_damaged_ref_fails_verify_stops_gc_and_is_mended_by_setting_it_again() {
    let unknown = format!("{}\n", Digest::of(b"one flipped digit"));

    for damage in ["", "\0\0\0\0", "3fa81c", &unknown] {
        let folder = tempfile::tempdir().unwrap();
        let cas = Cas::open(folder.path()).unwrap();
        let (root, blob) = holder(&cas, 1, 8);
        let pin = cas.pin("v1", root).unwrap();
        fs::write(folder.path().join("refs/pins+v1"), damage).unwrap();

        let problems = cas.verify().unwrap().problems;
        assert!(matches!(&problems[..], [only] if only.message.contains("pins/v1")));
        let refusal = cas.collect_garbage(nothing()).unwrap_err();
        assert!(refusal.to_string().contains("pins/v1"), "{refusal}");
        assert!(cas.has(blob).unwrap());

        if damage == unknown {
            cas.remove_channel(&pin).unwrap();
        }
        cas.pin("v1", root).unwrap();
        assert!(cas.verify().unwrap().problems.is_empty());
        assert_eq!(cas.collect_garbage(nothing()).unwrap().removed.objects, 0);
    }
}

#[test]
fn a_store_in_memory_frees_a_root_once_nothing_holds_it() {
    let cas = Cas::memory();
    let own = cas.put(b"the program's own").unwrap();
    let [(old, old_blob), (new, new_blob)] = [1, 2].map(|seed| holder(&cas, seed, 400 << 10));
    let both = cas.put_node(&Holder(vec![old_blob, new_blob])).unwrap();

    let (reader, _latest) = (cas.holding(old), cas.holding(new));
    let mut roots = vec![old, both, new];
    cas.release(&mut roots).unwrap();
    assert_eq!(roots, [old, new]);
    assert_eq!(cas.missing(&[old, old_blob, both]).unwrap(), [both]);

    drop(reader);
    cas.release(&mut roots).unwrap();
    let all = [own, old, old_blob, new, new_blob];
    assert_eq!(cas.missing(&all).unwrap(), [old, old_blob]);
    assert!(cas.usage().unwrap()[&Space::Blobs].bytes < 410 << 10);
}
