//! A store in a folder, safe for several processes at once.
//!
//! Every file is written under a temporary name and renamed into place, so a kill leaves either
//! all of it or none. An object is synced only if it is [flushed](Store::flush): any other that a
//! power cut damages fails its check when it is next used, and is built again.

mod refs;
mod size_limit;
mod tidy;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use parking_lot::{Condvar, Mutex};
use rayon::prelude::*;
use tempfile::NamedTempFile;

pub use self::size_limit::SizeLimit;
use crate::{Amount, Error, Key, Presence, Result, Space, Store, Stored};

const VERSION: u32 = 1;

/// The start of the name of a file that is not in place yet.
const STAGED: &str = ".tmp";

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
            _ => {
                replace(&marker, format!("alcedo-store {VERSION}\n").as_bytes())?;
                sync(&folder)?;
            }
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

        // A build with nothing to do makes mostly these, so each is allocated once.
        let mut path = PathBuf::with_capacity(self.folder.as_os_str().len() + 80);
        path.push(&self.folder);
        path.extend([key.space.name(), &name[..2], &name]);
        path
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
        Ok(match stat(&self.path(key))? {
            Some(metadata) if is_sealed(&metadata) => Presence::since(last_use(&metadata)),
            Some(_) => Presence::Suspect,
            None => Presence::Absent,
        })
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
        remove_if_present(&self.path(key))
    }

    fn remove_unused(&self, key: Key, cutoff: SystemTime) -> Result<bool> {
        let path = self.path(key);

        match stat(&path)? {
            Some(metadata) if last_use(&metadata) <= cutoff => {
                remove_if_present(&path).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        for shard in paths_in(&self.folder.join(space.name()))? {
            let mut page = Vec::new();

            for name in names_in(&shard)? {
                if let Ok(digest) = name.parse()
                    && let Some(metadata) = stat(&shard.join(name))?
                {
                    let used = last_use(&metadata);
                    page.push(Stored::new(space.key(digest), metadata.len(), used));
                }
            }

            visit(&page)?;
        }

        Ok(())
    }

    fn tidy(&self, cutoff: SystemTime, dry_run: bool) -> Result<Amount> {
        tidy::tidy(&self.folder, cutoff, dry_run)
    }

    fn flush(&self, keys: &[Key]) -> Result<()> {
        let files = Vec::from_iter(keys.iter().map(|&key| self.path(key)));
        let folders = files.iter().flat_map(|it| it.ancestors().skip(1).take(3));

        files.par_iter().try_for_each(|file| sync(file))?;
        BTreeSet::from_iter(folders).into_iter().try_for_each(sync)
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

/// The modification time without its fraction, which is the seal.
fn last_use(metadata: &fs::Metadata) -> SystemTime {
    let modified = metadata.modified().unwrap_or(UNIX_EPOCH);
    let since_epoch = modified.duration_since(UNIX_EPOCH).unwrap_or_default();

    UNIX_EPOCH + Duration::from_secs(since_epoch.as_secs())
}

fn seal_nanos(seconds: u64, size: u64) -> u32 {
    let mixed = (seconds ^ size.rotate_left(32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;

    (mixed % 999_999 + 1) as u32 * 1000
}

/// Writes `bytes` to a temporary file beside `path`.
fn stage(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let make = || {
        tempfile::Builder::new()
            .prefix(STAGED)
            .make_in(folder, |path| File::create_new(path))
    };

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

/// Puts a file in place so that a power cut leaves either all of it or what was there before.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let file = stage(path, bytes).map_err(Error::io(path))?;
    file.as_file().sync_all().map_err(Error::io(path))?;
    file.persist(path)
        .map_err(|refusal| Error::io(path)(refusal.error))?;

    Ok(())
}

/// Waits until a file, or the names in a folder, are on the disk.
fn sync(path: &Path) -> Result<()> {
    let synced = File::open(Path::new(".").join(path)).and_then(|file| file.sync_data());

    match synced {
        // Not every folder above a store can be read, and not every file system syncs a folder.
        Err(_) if path.is_dir() => Ok(()),
        synced => if_present(path, synced).map(drop),
    }
}

fn read_if_present(path: &Path) -> Result<Option<Vec<u8>>> {
    if_present(path, fs::read(path))
}

fn remove_if_present(path: &Path) -> Result<()> {
    if_present(path, fs::remove_file(path)).map(drop)
}

fn stat(path: &Path) -> Result<Option<fs::Metadata>> {
    if_present(path, fs::metadata(path))
}

fn if_present<T>(path: &Path, outcome: io::Result<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io(path)(error)),
    }
}

fn paths_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let names = names_in(folder)?;

    Ok(names.iter().map(|name| folder.join(name)).collect())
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
