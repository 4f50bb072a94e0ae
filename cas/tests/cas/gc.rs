use std::fs::{self, File, FileTimes};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use alcedo_cas::{
    ActionResult, Cas, Channel, Digest, Entry, Key, Link, MemoryStore, Presence, Result, Retention,
    Root, SizeLimit, Space, Store, Stored,
};
use parking_lot::Mutex;

use crate::{Holder, holder, noise};

const LARGE: usize = 400 << 10;
const YEAR: Duration = Duration::from_secs(365 * 24 * 60 * 60);

pub(crate) fn nothing() -> Retention {
    let mut retention = Retention::default();
    (retention.unused, retention.history) = (Duration::ZERO, Duration::ZERO);

    retention
}

fn on_every_store(test: impl Fn(&Cas)) {
    let folder = tempfile::tempdir().unwrap();

    test(&Cas::memory());
    test(&Cas::open(folder.path()).unwrap());
}

fn is_whole(cas: &Cas, root: Digest) -> bool {
    cas.verify_node(root).unwrap().problems.is_empty()
}

/// Makes every file at or below `path` a year old.
fn age(path: &Path) {
    if path.is_dir() {
        return (fs::read_dir(path).unwrap()).for_each(|entry| age(&entry.unwrap().path()));
    }

    let then = SystemTime::now() - YEAR;
    let times = FileTimes::new().set_modified(then).set_accessed(then);
    File::open(path).unwrap().set_times(times).unwrap();
}

/// A memory store whose objects can be made old, and that can run something in mid-collection.
#[derive(Default)]
struct Rigged {
    inner: MemoryStore,
    old: Mutex<Vec<Key>>,
    before_sweep: Mutex<Option<Box<dyn FnOnce() + Send>>>,
}

impl Rigged {
    fn cas() -> (Cas, Arc<Self>) {
        let store = Arc::new(Self::default());

        (
            Cas::new(store.clone(), Arc::new(MemoryStore::default())),
            store,
        )
    }

    fn age(&self) {
        for &space in Space::ALL {
            let mut note = |page: &[Stored]| {
                self.old.lock().extend(page.iter().map(|object| object.key));
                Ok(())
            };
            self.inner.list(space, &mut note).unwrap();
        }
    }

    fn is_old(&self, key: Key) -> bool {
        self.old.lock().contains(&key)
    }
}

impl Store for Rigged {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        self.inner.read(key)
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        self.inner.create(key, bytes)
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        Ok(match self.inner.probe(key)? {
            Presence::Present if self.is_old(key) => Presence::Idle,
            other => other,
        })
    }

    fn touch(&self, key: Key) -> Result<()> {
        self.old.lock().retain(|old| *old != key);
        self.inner.touch(key)
    }

    fn remove(&self, key: Key) -> Result<()> {
        self.inner.remove(key)
    }

    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool> {
        let cutoff = if self.is_old(key) {
            cutoff + YEAR
        } else {
            cutoff
        };

        self.inner.remove_unused(key, cutoff)
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        self.inner.list(space, &mut |page| {
            for mut object in page.iter().copied() {
                if self.is_old(object.key) {
                    object.used -= YEAR;
                }
                visit(&[object])?;
            }
            Ok(())
        })
    }

    fn tidy(&self, cutoff: SystemTime, dry_run: bool) -> Result<alcedo_cas::Amount> {
        if let Some(interlude) = self.before_sweep.lock().take() {
            interlude();
        }

        self.inner.tidy(cutoff, dry_run)
    }
}

#[test]
fn channels_pins_and_recent_history_are_kept_and_the_rest_goes() {
    on_every_store(|cas| {
        let [pinned, former, current, loose] = [1, 2, 3, 4].map(|n| holder(cas, n, LARGE).0);
        cas.pin("v1", pinned).unwrap();
        cas.publish(&Channel::default(), former).unwrap();
        cas.publish(&Channel::default(), current).unwrap();
        let whole = || [pinned, former, current, loose].map(|root| is_whole(cas, root));

        let untouched = cas.collect_garbage(Retention::default()).unwrap();
        assert_eq!(untouched.removed.objects, 0);

        let mut history = nothing();
        history.history = Duration::MAX;
        let foreseen = cas.find_garbage(history).unwrap();
        assert_eq!(whole(), [true; 4]);

        assert_eq!(cas.collect_garbage(history).unwrap(), foreseen);
        assert_eq!(whole(), [true, true, true, false]);
        assert_eq!(foreseen.removed.bytes as usize / LARGE, 1);

        cas.collect_garbage(nothing()).unwrap();
        assert_eq!(whole(), [true, false, true, false]);

        cas.remove_channel(&Channel::default()).unwrap();
        cas.remove_channel(&Channel::pin("v1").unwrap()).unwrap();
        assert_eq!(cas.collect_garbage(nothing()).unwrap().kept.objects, 0);
        assert_eq!(cas.digests().unwrap(), []);
    });
}

#[test]
fn a_result_lasts_while_it_is_used_or_published() {
    let (cas, store) = Rigged::cas();
    let keys = [1, 2, 3].map(|seed| {
        let (key, output) = (Digest::of(&[seed]), holder(&cas, seed.into(), 8));
        let scratch = cas.put(&noise(u64::from(seed) + 10, LARGE)).unwrap();
        let result = ActionResult::new(output.0, vec![output.1, scratch], Vec::new());

        cas.put_result(key, result).unwrap();
        key
    });
    let published = cas.result(keys[0]).unwrap().unwrap().output;
    cas.publish(&Channel::default(), published).unwrap();

    store.age();
    cas.result(keys[1]).unwrap();
    cas.collect_garbage(Retention::default()).unwrap();

    let hits = keys.map(|key| cas.result(key).unwrap().is_some());
    assert_eq!(hits, [true, true, false]);
}

#[test]
fn a_lease_spares_old_objects_that_were_found_and_no_others() {
    let (cas, store) = Rigged::cas();
    let [asked, put_again, ignored] = [1, 2, 3].map(|n| cas.put(&noise(n, LARGE)).unwrap());
    store.age();

    let lease = cas.lease().unwrap();
    assert!(cas.has(asked).unwrap());
    cas.put(&noise(2, LARGE)).unwrap();
    cas.collect_garbage(nothing()).unwrap();
    assert_eq!(
        cas.missing(&[asked, put_again, ignored]).unwrap(),
        [ignored]
    );

    drop(lease);
    assert_eq!(cas.collect_garbage(nothing()).unwrap().kept.objects, 0);
}

#[test]
fn a_root_that_is_published_between_mark_and_sweep_stays_whole() {
    let (cas, store) = Rigged::cas();
    let (root, _) = holder(&cas, 1, LARGE);

    let publisher = cas.clone();
    let publish = move || publisher.publish(&Channel::default(), root).unwrap();
    *store.before_sweep.lock() = Some(Box::new(publish));

    assert_eq!(cas.collect_garbage(nothing()).unwrap().removed.objects, 0);
    assert!(is_whole(&cas, root));
}

#[test]
fn a_damaged_root_that_is_repaired_between_mark_and_sweep_stays_whole() {
    let (cas, store) = Rigged::cas();
    let (node, blob) = holder(&cas, 1, LARGE);
    let mut root = Root::default();
    root.edit(&cas, [Entry::new("a", "holder", node)], [])
        .unwrap();
    let root = cas.put_node(&root).unwrap();
    cas.publish(&Channel::default(), root).unwrap();
    store.remove(Space::Blobs.key(node)).unwrap();

    let builder = cas.clone();
    let repair = move || assert_eq!(builder.put_node(&Holder(vec![blob])).unwrap(), node);
    *store.before_sweep.lock() = Some(Box::new(repair));

    cas.collect_garbage(nothing()).unwrap();
    assert!(is_whole(&cas, root));
}

#[test]
fn beside_endless_collection_a_lease_always_publishes_and_nothing_publishes_a_broken_root() {
    on_every_store(|cas| {
        let is_done = AtomicBool::new(false);
        let publish = || {
            for round in 0..150 {
                let lease = (round % 2 == 0).then(|| cas.lease().unwrap());
                let (root, _) = holder(cas, round % 3, 64);

                match cas.publish(&Channel::default(), root) {
                    Ok(()) => drop(lease),
                    Err(error) => assert!(lease.is_none() && error.lost_blob().is_some()),
                }
                assert!(is_whole(
                    cas,
                    cas.refs().get(&Channel::default()).unwrap().unwrap()
                ));
            }
        };

        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    cas.collect_garbage(nothing()).unwrap();
                }
            });

            let published = scope.spawn(publish).join();
            is_done.store(true, Ordering::Relaxed);
            published.unwrap();
        });
    });
}

#[test]
fn old_temporary_files_dead_leases_and_unused_indexes_go() {
    let folder = tempfile::tempdir().unwrap();
    let cas = Cas::open(folder.path()).unwrap();
    let write = |name: &str| {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "12345").unwrap();
        path
    };

    let [a, b] = [b"a", b"b"].map(|name| format!("index/{}", Digest::of(name)));
    let old = ["blobs/ab/.tmp1", "refs/.tmp2", "leases/.tmp3", &a].map(write);
    let foreign = ["index/notes.txt", ".tmp-notes", "blobs/ab/notes.txt"].map(write);
    age(folder.path());
    let new = ["blobs/ab/.tmp4", &b].map(write);

    let removed = cas.collect_garbage(Retention::default()).unwrap().removed;
    assert_eq!((removed.objects, removed.bytes), (4, 20));
    assert!(!old.iter().any(|path| path.exists()));
    assert!(new.iter().chain(&foreign).all(|path| path.exists()));
}

#[test]
fn a_purged_result_is_a_miss_and_its_key_is_remembered() {
    let (cas, key) = (Cas::memory(), Digest::of(b"an action"));
    let result = ActionResult::new(cas.put(b"bad").unwrap(), Vec::new(), Vec::new());
    cas.put_result(key, result).unwrap();

    assert!(cas.purge(key).unwrap());
    assert!(!cas.purge(key).unwrap());
    assert_eq!(cas.result(key).unwrap(), None);

    cas.collect_garbage(nothing()).unwrap();
    assert_eq!(cas.purged().unwrap(), [key].into());
}

#[test]
fn history_keeps_every_root_of_its_time_however_many_there_are() {
    let (cas, channel) = (Cas::memory(), Channel::default());
    let roots = Vec::from_iter((0..450).map(|seed| holder(&cas, seed, 8).0));
    for &root in &roots {
        cas.publish(&channel, root).unwrap();
    }

    let mut retention = Retention::default();
    retention.unused = Duration::ZERO;
    cas.collect_garbage(retention).unwrap();
    assert!(roots.iter().all(|&root| is_whole(&cas, root)));
    assert_eq!(cas.history(&channel).unwrap().len(), 449);

    cas.collect_garbage(nothing()).unwrap();
    assert_eq!(cas.missing(&roots).unwrap(), roots[..449]);
    assert!((100..200).contains(&cas.history(&channel).unwrap().len()));
}

#[test]
fn a_size_limit_takes_the_unused_before_history_and_never_what_is_needed() {
    const LIMIT: u64 = 4 << 20;

    let folder = tempfile::tempdir().unwrap();
    let (cas, channel) = (Cas::open(folder.path()).unwrap(), Channel::default());
    let size = || {
        cas.usage()
            .unwrap()
            .values()
            .map(|it| it.bytes)
            .sum::<u64>()
    };

    let (pinned, spared) = (holder(&cas, 1, LARGE).0, holder(&cas, 2, LARGE).0);
    cas.pin("v1", pinned).unwrap();
    let former = holder(&cas, 3, LARGE).0;
    cas.publish(&channel, former).unwrap();
    cas.publish(&channel, holder(&cas, 4, 8).0).unwrap();
    age(folder.path());

    let limit = SizeLimit::new(folder.path(), LIMIT);
    let enforce = || {
        limit
            .enforce(&cas, || Ok(vec![Link::Node(spared)]))
            .unwrap()
    };
    assert_eq!(enforce(), None);

    for seed in 100..160 {
        holder(&cas, seed, 200 << 10);
        enforce();
        assert!(size() <= LIMIT);
    }
    assert!(is_whole(&cas, former));

    for seed in 200..260 {
        let root = holder(&cas, seed, 200 << 10).0;
        cas.publish(&channel, root).unwrap();
        enforce();
        assert!(size() <= LIMIT && is_whole(&cas, root));
    }
    assert!(is_whole(&cas, pinned) && is_whole(&cas, spared) && !is_whole(&cas, former));

    // What must stay is over the limit, and is not searched through again and again.
    cas.pin("v2", holder(&cas, 5, 6 << 20).0).unwrap();
    assert!(enforce().is_some() && enforce().is_none());
    assert!(cas.verify().unwrap().problems.is_empty());
}
