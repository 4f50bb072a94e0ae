use std::collections::{BTreeMap, HashSet};

use alcedo_cas::{Cas, Channel, Link};
use alcedo_engine::{Engine, History, Limits, Report};

use crate::toy::{Bench, keeping};

fn build(engine: &Engine, files: &BTreeMap<String, String>) -> Report {
    let mut settings = keeping();
    settings.channel = Some(Channel::default());

    engine.build_files(files.clone(), settings).unwrap()
}

fn pages(cas: &Cas) -> HashSet<Link> {
    let top = cas.refs().get(&Channel::default().records()).unwrap();

    HashSet::from_iter(cas.header(top.unwrap()).unwrap().links)
}

#[test]
fn an_edit_rewrites_one_page_of_the_records_and_none_is_lost_as_pages_split_and_empty() {
    let toy = Bench::new(&[]).toy;
    let engine = Engine::new(Cas::memory(), vec![toy], Limits::default()).unwrap();
    let file = |n: usize| (format!("{n:04}.leaf"), n.to_string());

    let mut files = BTreeMap::from_iter((0..1000).step_by(2).map(file));
    build(&engine, &files);
    let before = pages(engine.cas());

    files.insert("0500.leaf".into(), "edited".into());
    build(&engine, &files);
    // The page and the root.
    assert_eq!(
        (
            before.len(),
            pages(engine.cas()).difference(&before).count()
        ),
        (5, 2)
    );

    files.extend((0..1000).skip(1).step_by(2).map(file));
    build(&engine, &files);
    files.retain(|name, _| !("0000".."0300").contains(&name.as_str()) && name.as_str() < "0800");
    build(&engine, &files);

    let history = History::open(engine.cas(), &Channel::default()).unwrap();
    for (name, _) in (0..1000).map(file) {
        assert_eq!(
            history.explain(&name).len() == 1,
            files.contains_key(&name),
            "{name}"
        );
    }
}
