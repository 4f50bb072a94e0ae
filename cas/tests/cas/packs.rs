use std::fs;

use alcedo_cas::{Cas, Digest, Entry, Pack, Root};
use proptest::prelude::*;

use crate::{Holder, noise, seeded};

fn project(cas: &Cas, bytes: &[u8]) -> Digest {
    let holder = cas
        .put_node(&Holder(vec![cas.put(bytes).unwrap()]))
        .unwrap();
    let mut root = Root::default();
    root.edit(cas, [Entry::new("asset", "holder", holder)], [])
        .unwrap();

    cas.put_node(&root).unwrap()
}

#[test]
fn a_patch_holds_only_what_changed_and_needs_its_base() {
    let folder = tempfile::tempdir().unwrap();
    let [base, patch] = ["base", "patch"].map(|name| folder.path().join(name));
    let cas = Cas::memory();

    let mut bytes = noise(3, 3 << 20);
    let old = project(&cas, &bytes);
    bytes[1 << 20] ^= 1;
    let new = project(&cas, &bytes);

    let channel = Pack::project_channel();
    Pack::write(&cas, &base, &[(channel.clone(), old)], &[]).unwrap();
    let summary = Pack::write(&cas, &patch, &[(channel.clone(), new)], &[old]).unwrap();
    assert_eq!(summary.bytes, fs::metadata(&patch).unwrap().len());
    assert!(summary.bytes < 600 << 10, "{summary:?}");

    let opened = Pack::open(&[&base, &patch]).unwrap();
    assert_eq!(opened.refs().get(&channel).unwrap(), Some(new));
    assert!(opened.get(Digest::of(&bytes)).unwrap() == bytes);
    assert!(opened.verify().unwrap().problems.is_empty());

    let message = Pack::open(&[&patch]).err().unwrap().to_string();
    assert!(
        message.contains(&format!("patch for root {old}")),
        "{message}"
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_damaged_pack_gives_an_error_or_the_right_bytes(
        place: prop::sample::Index,
        flip in 1u8..,
        truncate: bool,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("pack");
        let cas = Cas::memory();
        let content = noise(4, 300);
        Pack::write(&cas, &path, &[(Pack::project_channel(), project(&cas, &content))], &[]).unwrap();

        let mut bytes = fs::read(&path).unwrap();
        let place = place.index(bytes.len());
        if truncate {
            bytes.truncate(place);
        } else {
            bytes[place] ^= flip;
        }
        fs::write(&path, bytes).unwrap();

        let read = Pack::open(&[&path]).and_then(|pack| pack.get(Digest::of(&content)));
        prop_assert!(read.map_or(true, |read| !truncate && read == content));
    }
}
