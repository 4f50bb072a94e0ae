//! A store that counts and times the calls to another.

use std::time::SystemTime;

use alcedo_cas::{Amount, Key, Presence, Result, Space, Store, Stored};
use prometheus::{HistogramVec, IntCounterVec};

use crate::monitor::Monitor;

const OPERATIONS: &[&str] = &["read", "create", "probe", "touch", "remove", "list"];

pub(super) struct Metered {
    inner: Box<dyn Store>,
    operations: IntCounterVec,
    seconds: HistogramVec,
    bytes: IntCounterVec,
}

impl Metered {
    pub(super) fn new(inner: Box<dyn Store>, monitor: &Monitor) -> anyhow::Result<Self> {
        Ok(Self {
            inner,
            operations: monitor.counters(
                "alcedo_store_operations_total",
                "Calls to the bucket or the shared volume",
                &[("operation", OPERATIONS), ("result", &["ok", "error"])],
            )?,
            seconds: monitor.timings(
                "alcedo_store_seconds",
                "Time of a call to the store, with its retries",
                &[("operation", OPERATIONS)],
            )?,
            bytes: monitor.counters(
                "alcedo_store_bytes_total",
                "Bytes moved to and from the store",
                &[("direction", &["read", "written"])],
            )?,
        })
    }

    fn measure<T>(&self, operation: &str, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let timer = self.seconds.with_label_values(&[operation]);
        let outcome = timer.observe_closure_duration(call);

        let result = if outcome.is_ok() { "ok" } else { "error" };
        self.operations
            .with_label_values(&[operation, result])
            .inc();
        outcome
    }

    fn count(&self, direction: &str, bytes: usize) {
        self.bytes
            .with_label_values(&[direction])
            .inc_by(bytes as u64);
    }
}

impl Store for Metered {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        let bytes = self.measure("read", || self.inner.read(key))?;

        self.count("read", bytes.as_ref().map_or(0, Vec::len));
        Ok(bytes)
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        let is_new = self.measure("create", || self.inner.create(key, bytes))?;

        self.count("written", if is_new { bytes.len() } else { 0 });
        Ok(is_new)
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        self.measure("probe", || self.inner.probe(key))
    }

    fn touch(&self, key: Key) -> Result<()> {
        self.measure("touch", || self.inner.touch(key))
    }

    fn remove(&self, key: Key) -> Result<()> {
        self.measure("remove", || self.inner.remove(key))
    }

    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool> {
        self.measure("remove", || self.inner.remove_unused(key, cutoff))
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        self.measure("list", || self.inner.list(space, visit))
    }

    fn tidy(&self, cutoff: SystemTime, dry_run: bool) -> Result<Amount> {
        self.inner.tidy(cutoff, dry_run)
    }

    fn flush(&self, keys: &[Key]) -> Result<()> {
        self.inner.flush(keys)
    }

    fn is_remote(&self) -> bool {
        self.inner.is_remote()
    }
}
