//! Packs: roots and all that they lead to, in one read-only file for shipping.
//!
//! A pack is the magic `ALCEPACK`, a little-endian `u32` version, the stored objects end to end,
//! a checksummed index, and the index's offset as a little-endian `u64`. A patch is a pack that
//! leaves out the objects of the roots that it is based on.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::{
    Cas, Channel, Digest, Error, Key, MemoryStore, Presence, Result, Space, Store, Stored, object,
};

const MAGIC: &[u8; 8] = b"ALCEPACK";
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 12;

#[derive(Serialize, Deserialize)]
struct Index {
    roots: BTreeMap<String, Digest>,
    /// Roots that an earlier pack must supply. Empty unless this is a patch.
    bases: Vec<Digest>,
    /// Each object's key and length, in the order of the file.
    objects: Vec<(Key, u32)>,
}

/// What was written to a pack.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PackSummary {
    /// How many blobs, chunks and chunk lists it holds.
    pub objects: u64,
    /// The size of the file.
    pub bytes: u64,
}

/// A pack and its patches, opened for reading.
#[derive(Default)]
pub struct Pack {
    files: Vec<(PathBuf, Mutex<File>)>,
    places: HashMap<Key, Place>,
}

struct Place {
    file: usize,
    offset: u64,
    length: u32,
}

impl Pack {
    /// The channel under which a pack offers the project's root.
    pub fn project_channel() -> Channel {
        Channel::default()
    }

    /// The channel under which a pack offers the renderer's shaders.
    pub fn renderer_channel() -> Channel {
        Channel::known("renderer")
    }

    /// Writes `roots` to the file `path`, leaving out all that the roots in `bases` lead to.
    ///
    /// The file appears whole or not at all, and the same roots always give the same order. Until
    /// then it is `PATH.PID.*.part`.
    pub fn write(
        cas: &Cas,
        path: &Path,
        roots: &[(Channel, Digest)],
        bases: &[Digest],
    ) -> Result<PackSummary> {
        let tops: Vec<Digest> = roots.iter().map(|(_, root)| *root).collect();
        let mut written: HashSet<Key> = cas.keys_below(bases)?.into_iter().collect();
        let mut index = Index {
            roots: roots
                .iter()
                .map(|(channel, root)| (channel.to_string(), *root))
                .collect(),
            bases: bases.to_vec(),
            objects: Vec::new(),
        };

        let staged = stage(path).map_err(Error::io(path))?;
        let mut out = BufWriter::new(staged.as_file());
        let mut offset = 0;
        let mut append = |bytes: &[u8]| {
            offset += bytes.len() as u64;
            out.write_all(bytes)
                .map(|()| offset)
                .map_err(Error::io(path))
        };

        append(MAGIC)?;
        let mut index_offset = append(&VERSION.to_le_bytes())?;
        for key in cas.keys_below(&tops)? {
            if written.insert(key) {
                let stored = read_verified(cas, key)?;
                index.objects.push((key, stored.len() as u32));
                index_offset = append(&stored)?;
            }
        }
        append(&object::encode_record(Digest::default(), &index)?)?;
        let bytes = append(&index_offset.to_le_bytes())?;

        out.flush().map_err(Error::io(path))?;
        drop(out);
        staged.as_file().sync_all().map_err(Error::io(path))?;
        staged
            .persist(path)
            .map_err(|refusal| Error::io(path)(refusal.error))?;

        Ok(PackSummary {
            objects: index.objects.len() as u64,
            bytes,
        })
    }

    /// Opens a pack, followed by its patches in order, as a read-only store.
    ///
    /// Each channel is at the root that the last file gives it.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Cas> {
        let mut pack = Self::default();
        let mut supplied = HashSet::new();
        let mut roots = BTreeMap::new();

        for path in paths {
            let path = path.as_ref();
            let mut file = File::open(path).map_err(Error::io(path))?;
            let index = read_index(path, &mut file)?;

            if let Some(base) = index.bases.iter().find(|base| !supplied.contains(*base)) {
                return Err(Error::Invalid(format!(
                    "{} is a patch for root {base}; open the pack that holds that root before it",
                    path.display()
                )));
            }

            supplied.extend(index.roots.values().copied());
            roots.extend(index.roots);
            pack.add(path, file, &index.objects);
        }

        let cas = Cas::new(Arc::new(pack), Arc::new(MemoryStore::default()));
        for (channel, root) in roots {
            cas.refs().swap(&channel.parse()?, None, root)?;
        }

        Ok(cas)
    }

    /// Whether the file at `path` starts like a pack.
    pub fn is_pack(path: &Path) -> bool {
        let mut magic = [0; 8];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut magic));

        read.is_ok() && &magic == MAGIC
    }

    fn add(&mut self, path: &Path, file: File, objects: &[(Key, u32)]) {
        let mut offset = HEADER_BYTES;
        for &(key, length) in objects {
            let file = self.files.len();
            self.places.entry(key).or_insert(Place {
                file,
                offset,
                length,
            });
            offset += u64::from(length);
        }

        self.files.push((path.to_owned(), Mutex::new(file)));
    }
}

/// A new file beside `path`, which is removed if it is dropped.
fn stage(path: &Path) -> io::Result<NamedTempFile> {
    let mut prefix = path.file_name().unwrap_or_default().to_owned();
    prefix.push(format!(".{}.", std::process::id()));

    tempfile::Builder::new()
        .prefix(&prefix)
        .suffix(".part")
        .make_in(path.parent().unwrap_or(Path::new(".")), |path| {
            File::create_new(path)
        })
}

impl Store for Pack {
    fn read(&self, key: Key) -> Result<Option<Vec<u8>>> {
        let Some(place) = self.places.get(&key) else {
            return Ok(None);
        };

        let (path, file) = &self.files[place.file];
        let bytes = read_at(&mut file.lock(), place.offset, place.length.into());
        bytes.map(Some).map_err(Error::io(path))
    }

    fn create(&self, _key: Key, _bytes: &[u8]) -> Result<bool> {
        Err(read_only())
    }

    fn probe(&self, key: Key) -> Result<Presence> {
        if self.places.contains_key(&key) {
            Ok(Presence::Present)
        } else {
            Ok(Presence::Absent)
        }
    }

    fn touch(&self, _key: Key) -> Result<()> {
        Ok(())
    }

    fn remove(&self, _key: Key) -> Result<()> {
        Err(read_only())
    }

    fn remove_unused(&self, _key: Key, _cutoff: SystemTime) -> Result<bool> {
        Err(read_only())
    }

    fn list(&self, space: Space, visit: &mut dyn FnMut(&[Stored]) -> Result<()>) -> Result<()> {
        let places = self.places.iter().filter(|(key, _)| key.space == space);
        let objects = places.map(|(&key, place)| Stored::new(key, place.length.into(), UNIX_EPOCH));

        visit(&Vec::from_iter(objects))
    }
}

fn read_only() -> Error {
    Error::Invalid("a pack is read-only".to_owned())
}

fn read_verified(cas: &Cas, key: Key) -> Result<Vec<u8>> {
    let stored = cas.read_checked(key, |stored| {
        let sound = match key.space {
            Space::Blobs => object::decode_blob(key.digest, &stored).is_some(),
            _ => object::decode_record::<()>(key.digest, &stored).is_some(),
        };

        sound.then_some(stored)
    })?;

    stored.ok_or(Error::Missing(key.digest))
}

fn read_index(path: &Path, file: &mut File) -> Result<Index> {
    let invalid = |cause: &str| Error::Invalid(format!("{} {cause}", path.display()));
    let damaged = || invalid("is truncated or damaged; copy or write the pack again");

    let size = file.metadata().map_err(Error::io(path))?.len();
    let header = read_at(file, 0, HEADER_BYTES).map_err(Error::io(path))?;
    let version = header
        .strip_prefix(MAGIC)
        .ok_or_else(|| invalid("is not an Alcedo pack"))?;
    let version = u32::from_le_bytes(version.try_into().map_err(|_| damaged())?);
    Error::check_version(&format!("the pack {}", path.display()), version, VERSION)?;

    let index_end = size.saturating_sub(8);
    let footer = read_at(file, index_end, 8).map_err(Error::io(path))?;
    let offset = u64::from_le_bytes(footer.try_into().map_err(|_| damaged())?);
    let length = index_end.checked_sub(offset).ok_or_else(damaged)?;

    let index = read_at(file, offset, length).map_err(Error::io(path))?;
    object::decode_record(Digest::default(), &index).ok_or_else(damaged)
}

/// Reads up to `length` bytes. A short read fails the check that follows it.
fn read_at(file: &mut File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
    file.seek(SeekFrom::Start(offset))?;
    file.take(length).read_to_end(&mut bytes)?;

    Ok(bytes)
}
