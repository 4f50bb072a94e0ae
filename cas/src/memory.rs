//! A store that lasts as long as the process.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, RwLock};

use crate::{Channel, Digest, Key, Presence, Refs, Result, Space, Store};

/// Objects and refs in memory.
#[derive(Default)]
pub struct MemoryStore {
    objects: RwLock<HashMap<Key, Vec<u8>>>,
    refs: Mutex<BTreeMap<Channel, Digest>>,
    moved: Condvar,
}

impl Store for MemoryStore {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        Ok(self.objects.read().get(&key).cloned())
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        match self.objects.write().entry(key) {
            Entry::Occupied(_) => Ok(false),
            Entry::Vacant(slot) => {
                slot.insert(bytes.to_vec());
                Ok(true)
            }
        }
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        if self.objects.read().contains_key(&key) {
            Ok(Presence::Present)
        } else {
            Ok(Presence::Absent)
        }
    }

    fn touch(&self, _key: Key) -> Result<()> {
        Ok(())
    }

    fn remove(&self, key: Key) -> Result<()> {
        self.objects.write().remove(&key);
        Ok(())
    }

    fn list(&self, space: Space) -> Result<Vec<Digest>> {
        let objects = self.objects.read();
        let keys = objects.keys().filter(|key| key.space == space);

        Ok(keys.map(|key| key.digest).collect())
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
}
