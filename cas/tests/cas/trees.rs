use std::collections::BTreeMap;

use alcedo_cas::{Cas, Digest, Entry, Proof, Root};
use proptest::prelude::*;
use serde_json::Value;

use crate::{Meter, seeded};

fn entry(name: u32, content: u32) -> Entry {
    Entry::new(
        format!("props/{name}.png"),
        "texture",
        Digest::of(&content.to_le_bytes()),
    )
}

fn root_of(cas: &Cas, entries: impl IntoIterator<Item = Entry>) -> Root {
    let mut root = Root::default();
    root.edit(cas, entries, []).unwrap();
    root
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_history_gives_the_tree_of_its_contents_and_diff_lists_each_step(
        steps in prop::collection::vec((0u32..300, 0u32..200, prop::option::of(0u32..3)), 1..8),
    ) {
        let cas = Cas::memory();
        let mut root = Root::default();
        let mut model = BTreeMap::new();

        for (start, count, content) in steps {
            let (before, model_before) = (root.clone(), model.clone());
            let touched = (start..start + count).map(|name| entry(name, content.unwrap_or(0)));

            if content.is_some() {
                model.extend(touched.clone().map(|entry| (entry.name.clone(), entry)));
                root.edit(&cas, touched.clone(), []).unwrap();
            } else {
                touched.clone().for_each(|entry| drop(model.remove(&entry.name)));
                root.edit(&cas, [], touched.clone().map(|entry| entry.name)).unwrap();
            }

            prop_assert_eq!(&root, &root_of(&cas, model.values().cloned()));
            prop_assert_eq!(root.entries(&cas).unwrap(), Vec::from_iter(model.values().cloned()));

            let mut expected: Vec<_> = touched.map(|entry| entry.name).collect();
            expected.retain(|name| model.get(name) != model_before.get(name));
            expected.sort();
            let changes = before.diff(&cas, &root).unwrap();
            prop_assert_eq!(Vec::from_iter(changes.into_iter().map(|change| change.name)), expected);
        }
    }
}

#[test]
fn an_edit_a_diff_and_a_proof_cost_the_depth_of_the_tree() {
    let (cas, meter) = Meter::cas();
    let old = root_of(&cas, (0..20_000).map(|name| entry(name, name)));
    let mut new = old.clone();
    meter.take();

    // 20,000 entries in pages of 128, 16 to a branch, make three levels.
    new.edit(&cas, [entry(1234, 0)], []).unwrap();
    assert_eq!(meter.take()[..2], [3, 3]);

    assert_eq!(old.diff(&cas, &new).unwrap().len(), 1);
    assert_eq!(meter.take()[..2], [6, 0]);

    let digest = cas.put_node(&new).unwrap();
    let proof = Proof::new(&cas, digest, "props/1234.png").unwrap().unwrap();
    proof.check(digest).unwrap();
    assert!(
        proof.hashes() <= 20_000usize.ilog2() as usize + 2,
        "{}",
        proof.hashes()
    );
}

#[test]
fn every_entry_has_a_proof_and_no_other_name_has() {
    let cas = Cas::memory();

    for count in [1, 2, 3, 7, 128, 129] {
        let root = root_of(&cas, (0..count).map(|name| entry(name, name)));
        let digest = cas.put_node(&root).unwrap();

        for entry in root.entries(&cas).unwrap() {
            let proof = Proof::new(&cas, digest, entry.name.as_str())
                .unwrap()
                .unwrap();
            proof.check(digest).unwrap();
            assert_eq!(
                root.find(&cas, entry.name.as_str()).unwrap(),
                Some(proof.asset)
            );
        }

        assert_eq!(Proof::new(&cas, digest, "absent").unwrap(), None);
    }
}

#[test]
fn a_proof_with_any_part_changed_fails() {
    let cas = Cas::memory();
    let digest = cas
        .put_node(&root_of(&cas, (0..500).map(|name| entry(name, name))))
        .unwrap();
    let proof = Proof::new(&cas, digest, "props/7.png").unwrap().unwrap();
    let other = Value::from(Digest::of(b"other").to_string());

    for (pointer, value) in [
        ("/asset/name", "props/8.png".into()),
        ("/asset/kind", "mesh".into()),
        ("/asset/digest", other.clone()),
        ("/root", other.clone()),
        ("/root_node", "00".into()),
        ("/levels", Value::Array(Vec::new())),
        ("/levels/0/siblings", Value::Array(Vec::new())),
        ("/levels/0/siblings/0", other.clone()),
        ("/levels/1/siblings/1", other),
        ("/levels/1/index", 1000.into()),
        ("/levels/1/width", 0.into()),
        ("/levels/1/width", u64::MAX.into()),
    ] {
        let mut json = serde_json::to_value(&proof).unwrap();
        *json.pointer_mut(pointer).unwrap() = value;

        let forged: Proof = serde_json::from_value(json).unwrap();
        assert!(forged.check(digest).is_err(), "{pointer}");
    }
}
