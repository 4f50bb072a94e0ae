//! Checking a store, or one root in it.

use std::collections::HashSet;

use serde::Serialize;

use crate::{Cas, Digest, Error, Link, Result, Space};

/// What a check found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// How many objects were read and hashed.
    pub checked: u64,
    /// What is wrong. Corrupt objects have been removed, so that a build makes them again.
    pub problems: Vec<Problem>,
}

/// One damaged or missing object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The blob's digest, or the action's key. It is all zeros for a ref that cannot be read.
    pub digest: Digest,
    /// What is wrong with it.
    pub message: String,
}

impl Problem {
    /// Describes a problem.
    pub fn new(digest: Digest, message: String) -> Self {
        Self { digest, message }
    }
}

impl Verification {
    fn note(&mut self, digest: Digest, message: String) {
        self.problems.push(Problem { digest, message });
    }
}

impl Cas {
    /// Hashes every object, and checks that each ref can be read and each channel's root is whole.
    ///
    /// A chunk list or action result whose blobs are gone is no problem: it is a cache miss.
    pub fn verify(&self) -> Result<Verification> {
        self.uncached().verify_backend()
    }

    fn verify_backend(&self) -> Result<Verification> {
        let mut found = Verification::default();

        for &space in Space::ALL {
            let digests = Vec::from_iter(self.list(space)?.iter().map(|it| it.key.digest));
            let sound = self.overlap(&digests, |&digest| self.is_sound(space, digest))?;

            found.checked += digests.len() as u64;
            for (&digest, _) in digests.iter().zip(sound).filter(|(_, sound)| !sound) {
                found.note(
                    digest,
                    format!("corrupt object in {}/, now removed", space.name()),
                );
            }
        }

        let mut seen = HashSet::new();
        for channel in self.refs().channels()? {
            let root = match self.refs().get(&channel) {
                Err(error @ (Error::DamagedRef(_) | Error::Invalid(_) | Error::Io { .. })) => {
                    found.note(Digest::default(), error.to_string());
                    continue;
                }
                root => root?,
            };
            let Some(root) = root.filter(|_| !channel.is_internal()) else {
                continue;
            };

            for digest in self.lost_below(root, &mut seen, |digest| self.has(digest))? {
                found.note(digest, format!("missing from channel {channel}"));
            }
        }

        Ok(found)
    }

    /// Hashes one node and everything that it leads to.
    pub fn verify_node(&self, top: Digest) -> Result<Verification> {
        let mut seen = HashSet::new();
        let backend = self.uncached();
        let lost =
            backend.lost_below(top, &mut seen, |digest| backend.get(digest).map(|_| true))?;

        let mut found = Verification {
            checked: seen.len() as u64,
            problems: Vec::new(),
        };
        for digest in lost {
            found.note(digest, "missing or corrupt".to_owned());
        }

        Ok(found)
    }

    fn is_sound(&self, space: Space, digest: Digest) -> Result<bool> {
        let read = match space {
            Space::Blobs => self.get_whole(digest).map(drop),
            Space::Results => self.read_result(digest).map(drop),
            Space::Lists => self.get_list(digest).and_then(|chunks| match chunks {
                Some(chunks) => self.check_chunks(digest, &chunks),
                None => Ok(()),
            }),
        };

        match read {
            Ok(()) => Ok(true),
            Err(Error::Missing(_)) => {
                let _ = self.discard_if_broken(digest);
                Ok(true)
            }
            Err(Error::Corrupt(_) | Error::Mismatch(_)) => {
                let _ = self.store.remove(space.key(digest));
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    /// Walks down from `top`, and lists the nodes that cannot be read and the blobs that fail
    /// `is_present`.
    fn lost_below(
        &self,
        top: Digest,
        seen: &mut HashSet<Link>,
        is_present: impl Fn(Digest) -> Result<bool> + Sync,
    ) -> Result<Vec<Digest>> {
        let visit = |link: &Link| match *link {
            Link::Node(digest) => self.header(digest).map(|header| Some(header.links)),
            Link::Blob(digest) => is_present(digest).map(|present| present.then(Vec::new)),
        };

        let mut lost = Vec::new();
        let mut level = vec![Link::Node(top)];

        while !level.is_empty() {
            level.retain(|link| seen.insert(*link));
            let visits = self.overlap(&level, |link| match visit(link) {
                Err(error) if error.lost_blob().is_some() => Ok(None),
                visited => visited,
            })?;

            for (link, visited) in std::mem::take(&mut level).into_iter().zip(visits) {
                match visited {
                    Some(links) => level.extend(links),
                    None => lost.push(link.digest()),
                }
            }
        }

        Ok(lost)
    }
}
