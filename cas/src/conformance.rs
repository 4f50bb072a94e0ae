//! The tests that every [`Store`] and [`Refs`] implementation must pass.
//!
//! Each function takes an empty backend, and panics at the first broken rule.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use crate::{
    Access, ActionResult, Cas, Channel, Digest, Error, MemoryStore, Presence, Refs, Result, Space,
    Store, Stored,
};

/// How far a backend's clock may be from this machine's.
const SKEW: Duration = Duration::from_secs(60);

/// Checks an empty store, directly and as the backend of a [`Cas`].
pub fn check_store(store: Arc<dyn Store>) -> Result<()> {
    objects_are_written_once(store.as_ref())?;
    one_of_many_writers_wins(store.as_ref())?;
    only_unused_objects_are_swept(store.as_ref())?;

    let cas = Cas::new(store.clone(), Arc::new(MemoryStore::default()));
    blobs_of_every_size_come_back(&cas)?;
    corrupt_blobs_are_discarded(&cas, store.as_ref())?;
    the_first_whole_result_wins(&cas, store.as_ref())
}

/// Checks an empty set of refs.
pub fn check_refs(refs: &dyn Refs) -> Result<()> {
    let channel: Channel = "team/main".parse()?;
    let [first, second] = [Digest::of(b"first"), Digest::of(b"second")];

    assert_eq!(refs.get(&channel)?, None);
    assert!(
        !refs.swap(&channel, Some(first), second)?,
        "an absent ref matched a digest"
    );
    assert!(refs.swap(&channel, None, first)?);
    assert!(
        !refs.swap(&channel, None, second)?,
        "a present ref matched absence"
    );
    assert_eq!(refs.channels()?, std::slice::from_ref(&channel));
    assert_eq!(
        refs.wait(&channel, Some(first), Duration::from_millis(10))?,
        Some(first)
    );

    let woken = thread::scope(|scope| {
        let waiter = scope.spawn(|| refs.wait(&channel, Some(first), Duration::from_secs(60)));
        refs.swap(&channel, Some(first), second)?;
        waiter.join().expect("the waiter panicked")
    })?;
    assert_eq!(woken, Some(second));

    let winners = race(|racer| refs.swap(&channel, Some(second), Digest::of(&[racer])))?;
    assert_eq!(
        winners.len(),
        1,
        "exactly one swap from a root must succeed"
    );
    assert_eq!(refs.get(&channel)?, Some(Digest::of(&winners)));

    refs.delete(&channel)?;
    refs.delete(&channel)?;
    assert_eq!(refs.get(&channel)?, None);
    assert_eq!(refs.channels()?, []);
    assert!(refs.swap(&channel, None, first)?);

    the_lock_is_shared_or_held_alone(refs)?;
    leases_last_until_they_are_dropped(refs)
}

fn the_lock_is_shared_or_held_alone(refs: &dyn Refs) -> Result<()> {
    drop((refs.lock(Access::Shared)?, refs.lock(Access::Shared)?));

    let holders = AtomicU32::new(0);
    let disturbed = race(|racer| {
        let (access, weight) = match racer % 2 {
            0 => (Access::Shared, 1),
            _ => (Access::Exclusive, 100),
        };

        let _guard = refs.lock(access)?;
        let together = holders.fetch_add(weight, Ordering::SeqCst) + weight;
        refs.channels()?;
        thread::sleep(Duration::from_millis(2));
        holders.fetch_sub(weight, Ordering::SeqCst);

        Ok(together > 100)
    })?;

    assert!(disturbed.is_empty(), "an exclusive lock was shared");
    Ok(())
}

fn leases_last_until_they_are_dropped(refs: &dyn Refs) -> Result<()> {
    assert_eq!(refs.oldest_lease()?, None);

    let first = refs.lease()?;
    let start = refs.oldest_lease()?.expect("a lease was not seen");
    assert!(is_about_now(start));

    let second = refs.lease()?;
    assert_eq!(refs.oldest_lease()?, Some(start));

    drop(first);
    assert!(refs.oldest_lease()? >= Some(start), "a lease ended another");

    drop(second);
    assert_eq!(refs.oldest_lease()?, None);
    Ok(())
}

fn only_unused_objects_are_swept(store: &dyn Store) -> Result<()> {
    let key = Space::Blobs.key(Digest::of(b"swept"));
    store.create(key, b"swept")?;

    let [listed] = list(store, Space::Blobs)?[..] else {
        panic!("one object must be listed once");
    };
    assert_eq!((listed.key, listed.bytes), (key, 5));
    assert!(is_about_now(listed.used));
    assert_ne!(store.probe(key)?, Presence::Idle);

    store.tidy(listed.used + SKEW, false)?;
    assert!(!store.remove_unused(key, listed.used - Duration::from_secs(1))?);
    assert!(store.read(key)?.is_some(), "a recent object was removed");

    assert!(store.remove_unused(key, listed.used)?);
    assert!(!store.remove_unused(key, listed.used)?);
    assert_eq!(store.read(key)?, None);
    Ok(())
}

fn is_about_now(time: SystemTime) -> bool {
    let now = SystemTime::now();

    (now - SKEW..now + SKEW).contains(&time)
}

fn list(store: &dyn Store, space: Space) -> Result<Vec<Stored>> {
    let mut objects = Vec::new();
    store.list(space, &mut |page| {
        objects.extend_from_slice(page);
        Ok(())
    })?;

    Ok(objects)
}

fn objects_are_written_once(store: &dyn Store) -> Result<()> {
    let digest = Digest::of(b"the same digest in every space");

    for &space in Space::ALL {
        let key = space.key(digest);
        assert_eq!(store.read(key)?, None);
        assert_eq!(store.probe(key)?, Presence::Absent);

        assert!(store.create(key, space.name().as_bytes())?);
        assert!(
            !store.create(key, b"too late")?,
            "an object was overwritten"
        );
        store.touch(key)?;

        assert_eq!(store.read(key)?.as_deref(), Some(space.name().as_bytes()));
        assert_ne!(store.probe(key)?, Presence::Absent);
        assert!(list(store, space)?.iter().map(|it| it.key).eq([key]));
    }

    for &space in Space::ALL {
        let key = space.key(digest);
        store.remove(key)?;
        store.remove(key)?;
        store.touch(key)?;

        assert_eq!(store.probe(key)?, Presence::Absent);
        assert_eq!(list(store, space)?, []);
    }

    Ok(())
}

fn one_of_many_writers_wins(store: &dyn Store) -> Result<()> {
    let key = Space::Results.key(Digest::of(b"raced"));
    let winners = race(|racer| store.create(key, &[racer; 4096]))?;

    assert_eq!(winners.len(), 1, "exactly one writer must win");
    assert_eq!(store.read(key)?, Some(vec![winners[0]; 4096]));
    store.remove(key)
}

fn blobs_of_every_size_come_back(cas: &Cas) -> Result<()> {
    for size in [0, 1, 256 << 10, (256 << 10) + 1, 1 << 20] {
        let noise =
            (0..size / 32 + 1).flat_map(|n: usize| *Digest::of(&n.to_le_bytes()).as_bytes());

        for bytes in [noise.take(size).collect(), vec![7; size]] {
            let digest = Digest::of(&bytes);
            assert_eq!(cas.put(&bytes)?, digest);
            assert!(cas.has(digest)?);
            assert!(cas.get(digest)? == bytes, "a blob of {size} bytes changed");
        }
    }

    assert!(matches!(
        cas.get(Digest::of(b"never stored")),
        Err(Error::Missing(_))
    ));
    Ok(())
}

fn corrupt_blobs_are_discarded(cas: &Cas, store: &dyn Store) -> Result<()> {
    let digest = Digest::of(b"sound");
    store.create(Space::Blobs.key(digest), b"rotten")?;

    assert!(matches!(cas.get(digest), Err(Error::Corrupt(_))));
    assert!(!cas.has(digest)?);

    cas.put(b"sound")?;
    assert_eq!(cas.get(digest)?, b"sound");
    Ok(())
}

fn the_first_whole_result_wins(cas: &Cas, store: &dyn Store) -> Result<()> {
    let key = Digest::of(b"an action");
    let first = ActionResult::new(cas.put(b"one encoder")?, Vec::new(), vec!["careful".into()]);
    let second = ActionResult::new(cas.put(b"another encoder")?, Vec::new(), Vec::new());

    assert_eq!(cas.result(key)?, None);
    assert_eq!(cas.put_result(key, first.clone())?, first);
    assert_eq!(cas.put_result(key, second.clone())?, first);

    store.remove(Space::Blobs.key(first.output))?;
    assert_eq!(
        cas.result(key)?,
        None,
        "a result without its blobs must miss"
    );
    assert_eq!(cas.put_result(key, second.clone())?, second);
    assert_eq!(cas.result(key)?, Some(second));
    Ok(())
}

/// Runs `attempt` on eight threads, and returns the numbers of those for which it was true.
fn race(attempt: impl Fn(u8) -> Result<bool> + Sync) -> Result<Vec<u8>> {
    let attempt = &attempt;

    thread::scope(|scope| {
        let racers: Vec<_> = (0..8)
            .map(|racer| scope.spawn(move || attempt(racer)))
            .collect();
        let mut winners = Vec::new();

        for (racer, thread) in (0..).zip(racers) {
            if thread.join().expect("a racer panicked")? {
                winners.push(racer);
            }
        }

        Ok(winners)
    })
}
