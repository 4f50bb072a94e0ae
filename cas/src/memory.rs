//! A store that lasts as long as the process.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Weak};
use std::time::{Duration, SystemTime};

use parking_lot::{Condvar, Mutex, RwLock};

use crate::{Access, Channel, Digest, Guard, Key, Presence, Refs, Result, Space, Store, Stored};

/// Objects and refs in memory.
#[derive(Default)]
pub struct MemoryStore {
    objects: RwLock<HashMap<Key, Object>>,
    refs: Mutex<BTreeMap<Channel, Digest>>,
    moved: Condvar,
    lock: Arc<Lock>,
    leases: Mutex<Vec<Weak<SystemTime>>>,
}

struct Object {
    bytes: Vec<u8>,
    used: SystemTime,
}

/// A readers-writer lock whose guards can move between threads.
#[derive(Default)]
struct Lock {
    holders: Mutex<Vec<Access>>,
    released: Condvar,
}

struct Held(Arc<Lock>);

impl Drop for Held {
    fn drop(&mut self) {
        self.0.holders.lock().pop();
        self.0.released.notify_all();
    }
}

impl Store for MemoryStore {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        Ok(self.objects.read().get(&key).map(|it| it.bytes.clone()))
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        match self.objects.write().entry(key) {
            Entry::Occupied(_) => Ok(false),
            Entry::Vacant(slot) => {
                slot.insert(Object {
                    bytes: bytes.to_vec(),
                    used: SystemTime::now(),
                });
                Ok(true)
            }
        }
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        let used = self.objects.read().get(&key).map(|object| object.used);

        Ok(used.map_or(Presence::Absent, Presence::since))
    }

    fn touch(&self, key: Key) -> Result<()> {
        if let Some(object) = self.objects.write().get_mut(&key) {
            object.used = SystemTime::now();
        }

        Ok(())
    }

    fn remove(&self, key: Key) -> Result<()> {
        self.objects.write().remove(&key);
        Ok(())
    }

    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool> {
        let mut objects = self.objects.write();
        let is_unused = objects.get(&key).is_some_and(|it| it.used <= cutoff);

        Ok(is_unused && objects.remove(&key).is_some())
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        let page: Vec<Stored> = (self.objects.read().iter())
            .filter(|(key, _)| key.space == space)
            .map(|(&key, object)| Stored::new(key, object.bytes.len() as u64, object.used))
            .collect();

        visit(&page)
    }
}

impl Refs for MemoryStore {
    fn get(&self, channel: &Channel) -> Result<Option<Digest>> {
        Ok(self.refs.lock().get(channel).copied())
    }

    fn swap(&self, channel: &Channel, expected: Option<Digest>, new: Digest) -> Result<bool> {
        let mut refs = self.refs.lock();
        if refs.get(channel).copied() != expected {
            return Ok(false);
        }

        refs.insert(channel.clone(), new);
        self.moved.notify_all();
        Ok(true)
    }

    fn wait(
        &self,
        channel: &Channel,
        seen: Option<Digest>,
        timeout: Duration,
    ) -> Result<Option<Digest>> {
        let mut refs = self.refs.lock();
        let unchanged = |refs: &mut BTreeMap<Channel, Digest>| refs.get(channel).copied() == seen;
        self.moved.wait_while_for(&mut refs, unchanged, timeout);

        Ok(refs.get(channel).copied())
    }

    fn channels(&self) -> Result<Vec<Channel>> {
        Ok(self.refs.lock().keys().cloned().collect())
    }

    fn delete(&self, channel: &Channel) -> Result<()> {
        self.refs.lock().remove(channel);
        self.moved.notify_all();
        Ok(())
    }

    fn lock(&self, access: Access) -> Result<Guard> {
        let mut holders = self.lock.holders.lock();
        self.lock.released.wait_while(&mut holders, |holders| {
            let conflicts = |&held| access == Access::Exclusive || held == Access::Exclusive;
            holders.first().is_some_and(conflicts)
        });

        holders.push(access);
        Ok(Guard::new(Held(self.lock.clone())))
    }

    fn lease(&self) -> Result<Guard> {
        let start = Arc::new(SystemTime::now());
        let mut leases = self.leases.lock();
        leases.retain(|lease| lease.strong_count() > 0);
        leases.push(Arc::downgrade(&start));

        Ok(Guard::new(start))
    }

    fn oldest_lease(&self) -> Result<Option<SystemTime>> {
        let leases = self.leases.lock();

        Ok(leases.iter().filter_map(Weak::upgrade).map(|it| *it).min())
    }
}
