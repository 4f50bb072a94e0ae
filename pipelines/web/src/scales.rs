//! How large an asset is, and which others it links to.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use alcedo_cas::{Cas, Digest, Entry, Error, Format, Link, Result};
use alcedo_formats::sound::Sound;
use alcedo_formats::texture::Texture;
use parking_lot::RwLock;

use crate::index::Index;

/// At some 100 bytes each.
const KEPT_NODES: usize = 1 << 20;

#[derive(Clone, Default)]
pub(crate) struct Weight {
    /// Its data once loaded, before any decoding, and without what it links to.
    pub(crate) bytes: u64,
    /// The nodes that it links to.
    pub(crate) links: Vec<Digest>,
}

/// Remembers each node's weight, which is the same in every root.
pub(crate) struct Scales {
    cas: Cas,
    known: RwLock<HashMap<Digest, Arc<Weight>>>,
}

impl Scales {
    pub(crate) fn new(cas: &Cas) -> Self {
        Self {
            cas: cas.clone(),
            known: RwLock::default(),
        }
    }

    /// A node with no name in the root, such as a baked shader, counts as part of each asset that
    /// links to it. So the links of the result are all assets.
    pub(crate) fn weigh(&self, index: &Index, asset: &Entry) -> Result<Weight> {
        let own = self.node(asset.digest, Some(&asset.kind))?;
        let (mut bytes, mut waiting) = (own.bytes, own.links.clone());
        let (mut seen, mut links) = (HashSet::new(), Vec::new());

        while let Some(node) = waiting.pop() {
            if !seen.insert(node) {
                continue;
            }

            if index.places_of(node).is_empty() {
                let part = self.node(node, None)?;
                bytes += part.bytes;
                waiting.extend(&part.links);
            } else {
                links.push(node);
            }
        }

        Ok(Weight { bytes, links })
    }

    fn node(&self, digest: Digest, kind: Option<&str>) -> Result<Arc<Weight>> {
        if let Some(weight) = self.known.read().get(&digest) {
            return Ok(weight.clone());
        }

        let weight = Arc::new(match kind {
            Some(kind) => self.read(digest, kind)?,
            None => self.read(digest, &self.cas.header(digest)?.kind)?,
        });

        let mut known = self.known.write();
        if known.len() >= KEPT_NODES {
            known.clear();
        }
        known.insert(digest, weight.clone());
        Ok(weight)
    }

    /// Textures and sounds are most of a project's bytes, and their nodes say how many.
    fn read(&self, digest: Digest, kind: &str) -> Result<Weight> {
        let malformed = |why: alcedo_formats::Error| Error::Invalid(why.to_string());
        let mut weight = Weight::default();

        match kind {
            Texture::KIND => {
                let texture: Texture = self.cas.get_node(digest)?;
                texture.validate().map_err(malformed)?;

                for mip in 0..texture.mip_count {
                    let (width, height) = texture.mip_size(mip);
                    let image = texture.format.image_bytes(width, height) as u64;
                    weight.bytes += image * u64::from(texture.shape.faces_in(mip));
                }
            }
            Sound::KIND => weight.bytes = sample_bytes(&self.cas.get_node(digest)?),
            _ => {
                weight.bytes = self.length(digest)?;

                for link in self.cas.header(digest)?.links {
                    match link {
                        Link::Blob(blob) => weight.bytes += self.length(blob)?,
                        Link::Node(node) => weight.links.push(node),
                    }
                }
            }
        }

        Ok(weight)
    }

    /// A large blob's list of chunks gives its length without its bytes.
    fn length(&self, blob: Digest) -> Result<u64> {
        Ok(match self.cas.chunks(blob)? {
            Some(chunks) => chunks.iter().map(|chunk| u64::from(chunk.size)).sum(),
            None => self.cas.get(blob)?.len() as u64,
        })
    }
}

/// The size of all of a sound's 16-bit samples.
pub(crate) fn sample_bytes(sound: &Sound) -> u64 {
    // A node can claim any length, and the sum over a root must not overflow.
    const MOST: u64 = 1 << 40;

    let bytes = sound.frames.saturating_mul(2 * u64::from(sound.channels));

    bytes.min(MOST)
}
