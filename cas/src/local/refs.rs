//! Refs as files. Locks and leases are file locks, which the system ends with their process.
//!
//! A ref's file is made once, and synced before it has its name. From then on it is overwritten in
//! place, under a lock that its readers share. It lies within one sector, so a power cut leaves the
//! old root or the new, and a move need not wait for the disk to be safe.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::{
    LocalStore, if_present, last_use, names_in, paths_in, remove_if_present, replace, stage, sync,
};
use crate::publish::absent_if_damaged;
use crate::{Access, Channel, Digest, Error, Guard, Refs, Result};

pub(super) const REFS: &str = "refs";
pub(super) const LEASES: &str = "leases";

/// One sector.
const MAX_REF_BYTES: usize = 512;

/// How often a waiter looks for a ref that another process moved.
const POLL_INTERVAL: Duration = Duration::from_millis(25);

impl LocalStore {
    fn ref_path(&self, channel: &Channel) -> PathBuf {
        let name = channel.as_str().replace('/', "+");

        self.folder.join(REFS).join(name)
    }

    fn lock_file(&self, name: &str, access: Access) -> Result<File> {
        let path = self.folder.join(name);
        let mut options = File::options();
        let opened = options.read(true).append(true).create(true).open(&path);
        let file = opened.map_err(Error::io(&path))?;

        let locked = match access {
            Access::Shared => file.lock_shared(),
            Access::Exclusive => file.lock(),
        };
        locked.map(|()| file).map_err(Error::io(&path))
    }
}

impl Refs for LocalStore {
    fn get(&self, channel: &Channel) -> Result<Option<Digest>> {
        let path = self.ref_path(channel);
        let Some(bytes) = if_present(&path, read(&path))? else {
            return Ok(None);
        };

        match String::from_utf8_lossy(&bytes).trim().parse() {
            Ok(root) => Ok(Some(root)),
            Err(_) => Err(Error::DamagedRef(channel.clone())),
        }
    }

    fn swap(&self, channel: &Channel, expected: Option<Digest>, new: Digest) -> Result<bool> {
        let _threads = self.ref_lock.lock();
        let _processes = self.lock_file("refs.lock", Access::Exclusive)?;

        if absent_if_damaged(self.get(channel))? != expected {
            return Ok(false);
        }

        let (path, line) = (self.ref_path(channel), format!("{new}\n"));
        match expected {
            Some(_) => overwrite(&path, line.as_bytes()).map_err(Error::io(&path))?,
            None => replace(&path, line.as_bytes())?,
        }
        self.ref_moved.notify_all();
        Ok(true)
    }

    fn flush_ref(&self, channel: &Channel) -> Result<()> {
        // The file may be new, and its folder too.
        self.ref_path(channel)
            .ancestors()
            .take(3)
            .try_for_each(sync)
    }

    fn wait(
        &self,
        channel: &Channel,
        seen: Option<Digest>,
        timeout: Duration,
    ) -> Result<Option<Digest>> {
        let start = Instant::now();
        let mut guard = self.ref_lock.lock();

        loop {
            let current = self.get(channel)?;
            let left = timeout.saturating_sub(start.elapsed());
            if current != seen || left.is_zero() {
                return Ok(current);
            }

            self.ref_moved.wait_for(&mut guard, left.min(POLL_INTERVAL));
        }
    }

    fn channels(&self) -> Result<Vec<Channel>> {
        let names = names_in(&self.folder.join(REFS))?;
        let mut channels: Vec<Channel> = names
            .iter()
            .filter_map(|name| name.replace('+', "/").parse().ok())
            .collect();

        channels.sort();
        Ok(channels)
    }

    fn delete(&self, channel: &Channel) -> Result<()> {
        let _threads = self.ref_lock.lock();
        let _processes = self.lock_file("refs.lock", Access::Exclusive)?;

        remove_if_present(&self.ref_path(channel))?;
        self.ref_moved.notify_all();
        sync(&self.folder.join(REFS))
    }

    fn lock(&self, access: Access) -> Result<Guard> {
        self.lock_file("sweep.lock", access).map(Guard::new)
    }

    /// A lease is an empty file that is locked for as long as it is held.
    fn lease(&self) -> Result<Guard> {
        let folder = self.folder.join(LEASES);
        let file = stage(&folder.join("lease"), &[]).map_err(Error::io(&folder))?;
        file.as_file().lock().map_err(Error::io(file.path()))?;

        Ok(Guard::new(file))
    }

    fn oldest_lease(&self) -> Result<Option<SystemTime>> {
        let mut starts = Vec::new();
        for path in paths_in(&self.folder.join(LEASES))? {
            starts.extend(held_since(&path)?);
        }

        Ok(starts.into_iter().min())
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    file.lock_shared()?;

    let mut bytes = Vec::with_capacity(MAX_REF_BYTES);
    file.take(MAX_REF_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn overwrite(path: &Path, line: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    file.lock()?;

    file.write_all(line)?;
    file.set_len(line.len() as u64)
}

/// When the lease at `path` was taken, unless its holder is gone.
pub(super) fn held_since(path: &Path) -> Result<Option<SystemTime>> {
    let Some(file) = if_present(path, File::open(path))? else {
        return Ok(None);
    };

    match file.try_lock_shared() {
        Ok(()) => Ok(None),
        Err(TryLockError::WouldBlock) => {
            let metadata = file.metadata().map_err(Error::io(path))?;
            Ok(Some(last_use(&metadata)))
        }
        Err(TryLockError::Error(error)) => Err(Error::io(path)(error)),
    }
}
