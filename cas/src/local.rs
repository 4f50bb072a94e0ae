//! A store in a folder, safe for several processes at once.
//!
//! Every file is written under a temporary name and renamed into place, so a kill leaves either
//! all of it or none. Nothing is synced: what a power cut damages fails its check when it is next
//! used, and is built again.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use parking_lot::{Condvar, Mutex};
use tempfile::NamedTempFile;

use crate::{Channel, Digest, Error, Key, Presence, Refs, Result, Space, Store};

const VERSION: u32 = 1;

/// How often a waiter looks for a ref that another process moved.
const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// Objects and refs in a folder.
pub struct LocalStore {
    folder: PathBuf,
    ref_lock: Mutex<()>,
    ref_moved: Condvar,
}

impl LocalStore {
    /// Opens the store in `folder`, making it if need be.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref().to_owned();
        let marker = folder.join("format");

        match read_if_present(&marker)? {
            Some(text) if !text.is_empty() => check_marker(&marker, &text)?,
            _ => replace(&marker, format!("alcedo-store {VERSION}\n").as_bytes())?,
        }

        Ok(Self {
            folder,
            ref_lock: Mutex::new(()),
            ref_moved: Condvar::new(),
        })
    }

    /// The file that holds an object.
    pub fn path(&self, key: Key) -> PathBuf {
        let name = key.digest.to_string();

        [
            &self.folder,
            Path::new(key.space.name()),
            Path::new(&name[..2]),
            Path::new(&name),
        ]
        .iter()
        .collect()
    }

    fn ref_path(&self, channel: &Channel) -> PathBuf {
        let name = channel.as_str().replace('/', "+");

        self.folder.join("refs").join(name)
    }
}

impl Store for LocalStore {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        read_if_present(&self.path(key))
    }

    fn create(&self, key: Key, bytes: &[u8]) -> Result<bool> {
        let path = self.path(key);
        let file = stage(&path, bytes).map_err(Error::io(&path))?;
        seal(file.as_file(), bytes.len() as u64);

        match file.persist_noclobber(&path) {
            Ok(_) => Ok(true),
            Err(refusal) if refusal.error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(refusal) => Err(Error::io(&path)(refusal.error)),
        }
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        let path = self.path(key);

        match fs::metadata(&path) {
            Ok(metadata) if is_sealed(&metadata) => Ok(Presence::Present),
            Ok(_) => Ok(Presence::Suspect),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Presence::Absent),
            Err(error) => Err(Error::io(&path)(error)),
        }
    }

    fn touch(&self, key: Key) -> Result<()> {
        // A file that cannot be sealed stays suspect, which costs time and nothing else.
        if let Ok(file) = File::options().write(true).open(self.path(key))
            && let Ok(metadata) = file.metadata()
        {
            seal(&file, metadata.len());
        }

        Ok(())
    }

    fn remove(&self, key: Key) -> Result<()> {
        let path = self.path(key);

        match fs::remove_file(&path) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::io(&path)(error)),
            _ => Ok(()),
        }
    }

    fn list(&self, space: Space) -> Result<Vec<Digest>> {
        let folder = self.folder.join(space.name());
        let mut digests = Vec::new();

        for shard in names_in(&folder)? {
            let names = names_in(&folder.join(shard))?;
            digests.extend(names.iter().filter_map(|name| name.parse::<Digest>().ok()));
        }

        Ok(digests)
    }
}

impl Refs for LocalStore {
    fn get(&self, channel: &Channel) -> Result<Option<Digest>> {
        let path = self.ref_path(channel);
        let Some(bytes) = read_if_present(&path)? else {
            return Ok(None);
        };

        // A ref that a power cut emptied has no root, so that the next build can publish one.
        Ok(String::from_utf8_lossy(&bytes).trim().parse().ok())
    }

    fn swap(&self, channel: &Channel, expected: Option<Digest>, new: Digest) -> Result<bool> {
        let _threads = self.ref_lock.lock();

        let lock_path = self.folder.join("refs.lock");
        let processes = File::create(&lock_path).map_err(Error::io(&lock_path))?;
        processes.lock().map_err(Error::io(&lock_path))?;

        if self.get(channel)? != expected {
            return Ok(false);
        }

        replace(&self.ref_path(channel), format!("{new}\n").as_bytes())?;
        self.ref_moved.notify_all();
        Ok(true)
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
        let names = names_in(&self.folder.join("refs"))?;
        let mut channels: Vec<Channel> = names
            .iter()
            .filter_map(|name| name.replace('+', "/").parse().ok())
            .collect();

        channels.sort();
        Ok(channels)
    }
}

fn check_marker(path: &Path, text: &[u8]) -> Result<()> {
    let version = String::from_utf8_lossy(text)
        .strip_prefix("alcedo-store ")
        .and_then(|version| version.trim().parse().ok());

    match version {
        Some(version) => Error::check_version(
            &format!("the store at {}", path.display()),
            version,
            VERSION,
        ),
        None => Err(Error::Invalid(format!(
            "{} does not belong to an Alcedo store; choose another folder",
            path.display()
        ))),
    }
}

/// Writes a checksum of the file's size into the microseconds of its modification time.
///
/// Any later write or truncation breaks the seal, so one `stat` tells an untouched object from one
/// that needs hashing. Where times are too coarse to hold a seal, every object is hashed.
fn seal(file: &File, size: u64) {
    let now = SystemTime::now().duration_since(UNIX_EPOCH);
    let seconds = now.unwrap_or_default().as_secs();

    let _ = file.set_modified(UNIX_EPOCH + Duration::new(seconds, seal_nanos(seconds, size)));
}

fn is_sealed(metadata: &fs::Metadata) -> bool {
    let modified = metadata.modified().ok();
    let since_epoch = modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok());

    since_epoch
        .is_some_and(|time| time.subsec_nanos() == seal_nanos(time.as_secs(), metadata.len()))
}

fn seal_nanos(seconds: u64, size: u64) -> u32 {
    let mixed = (seconds ^ size.rotate_left(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;

    (mixed % 999_999 + 1) as u32 * 1000
}

/// Writes `bytes` to a temporary file beside `path`.
fn stage(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let make = || tempfile::Builder::new().make_in(folder, |path| File::create_new(path));

    let mut file = match make() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            fs::create_dir_all(folder)?;
            make()?
        }
        other => other?,
    };

    file.as_file_mut().write_all(bytes)?;
    Ok(file)
}

fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let file = stage(path, bytes).map_err(Error::io(path))?;
    file.persist(path)
        .map_err(|refusal| Error::io(path)(refusal.error))?;

    Ok(())
}

fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io(path)(error)),
    }
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let entries = match fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        Err(error) => return Err(Error::io(folder)(error)),
    };

    entries
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect::<io::Result<_>>()
        .map_err(Error::io(folder))
}
