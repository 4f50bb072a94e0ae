//! Merkle nodes: blobs that say what they are and which digests they refer to.

use std::collections::HashSet;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Cas, Digest, Error, Key, Result, Space, object};

const MAGIC: &[u8] = b"ALCN";
const VERSION: u8 = 1;

/// A reference from a node to other stored data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Link {
    /// Plain bytes, which refer to nothing.
    Blob(Digest),
    /// Another node.
    Node(Digest),
}

impl Link {
    /// The digest that is referred to.
    pub fn digest(self) -> Digest {
        match self {
            Self::Blob(digest) | Self::Node(digest) => digest,
        }
    }
}

/// A type that is stored as a node, encoded with postcard.
pub trait Format: Serialize + DeserializeOwned {
    /// The name of the format, such as `texture`.
    const KIND: &'static str;

    /// The version that this release writes. Raise it whenever the encoding changes.
    const VERSION: u32;

    /// Every digest in the value. Transfers, packs and checks follow these and nothing else.
    fn links(&self) -> Vec<Link>;

    /// Reads the payload of an earlier version. By default there is none to read.
    fn migrate(_version: u32, _payload: &[u8]) -> Option<Self> {
        None
    }
}

/// The part of a node that can be read without knowing its format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeHeader {
    /// The node's [`Format::KIND`].
    pub kind: String,
    /// The node's [`Format::VERSION`].
    pub version: u32,
    /// What the node refers to, sorted and without repeats.
    pub links: Vec<Link>,
}

impl Cas {
    /// Stores a node and returns its digest. Store what it links to first.
    pub fn put_node<T: Format>(&self, value: &T) -> Result<Digest> {
        self.put(&encode(value)?)
    }

    /// Reads a node of a known format.
    pub fn get_node<T: Format>(&self, digest: Digest) -> Result<T> {
        decode(digest, &self.get(digest)?)
    }

    /// Reads the header of a node of any format.
    pub fn header(&self, digest: Digest) -> Result<NodeHeader> {
        Ok(split(digest, &self.get(digest)?, "node")?.0)
    }

    /// What the node `digest` refers to. A plain blob refers to nothing.
    pub(crate) fn links(&self, digest: Digest) -> Result<Vec<Link>> {
        match self.header(digest) {
            Err(Error::WrongKind { .. }) => Ok(Vec::new()),
            header => Ok(header?.links),
        }
    }

    /// The nodes `tops` and everything that they lead to, each once, nearest first.
    pub fn closure(&self, tops: &[Digest]) -> Result<Vec<Link>> {
        self.walk(tops, |node| Ok(self.header(node)?.links))
    }

    /// The stored objects of the [closure](Self::closure) of `tops`.
    pub(crate) fn keys_below(&self, tops: &[Digest]) -> Result<Vec<Key>> {
        self.keys_of(self.closure(tops)?)
    }

    /// As [`Self::keys_below`], but a lost node leads nowhere.
    pub(crate) fn keys_present_below(&self, tops: &[Digest]) -> Result<Vec<Key>> {
        self.keys_of(self.walk(tops, |node| match self.links(node) {
            Err(error) if error.lost_blob().is_some() => Ok(Vec::new()),
            links => links,
        })?)
    }

    fn walk(
        &self,
        tops: &[Digest],
        links_of: impl Fn(Digest) -> Result<Vec<Link>> + Sync,
    ) -> Result<Vec<Link>> {
        let mut seen = HashSet::new();
        let mut closure = Vec::new();
        let mut level: Vec<Link> = tops.iter().copied().map(Link::Node).collect();

        while !level.is_empty() {
            level.retain(|link| seen.insert(*link));
            closure.extend(&level);

            level.retain(|link| matches!(link, Link::Node(_)));
            level = self.overlap(&level, |it| links_of(it.digest()))?.concat();
        }

        Ok(closure)
    }

    fn keys_of(&self, links: Vec<Link>) -> Result<Vec<Key>> {
        let mut keys = Vec::new();

        for link in links {
            match self.chunks(link.digest())? {
                Some(chunks) => {
                    keys.push(Space::Lists.key(link.digest()));
                    keys.extend(chunks.iter().map(|chunk| Space::Blobs.key(chunk.digest)));
                }
                None => keys.push(Space::Blobs.key(link.digest())),
            }
        }

        Ok(keys)
    }
}

pub(crate) fn encode<T: Format>(value: &T) -> Result<Vec<u8>> {
    let mut links = value.links();
    links.sort_unstable();
    links.dedup();

    let header = NodeHeader {
        kind: T::KIND.to_owned(),
        version: T::VERSION,
        links,
    };

    Ok([MAGIC, &[VERSION], &object::to_bytes(&(header, value))?].concat())
}

pub(crate) fn decode<T: Format>(digest: Digest, bytes: &[u8]) -> Result<T> {
    let (header, payload) = split(digest, bytes, T::KIND)?;
    if header.kind != T::KIND {
        return Err(wrong_kind(digest, T::KIND, &header.kind));
    }

    let name = || format!("{} {digest}", T::KIND);
    let value = if header.version == T::VERSION {
        postcard::from_bytes(payload).ok()
    } else {
        Error::check_version(&name(), header.version, T::VERSION)?;
        T::migrate(header.version, payload)
    };

    value.ok_or_else(|| Error::Invalid(format!("{} is malformed", name())))
}

pub(crate) fn split<'a>(
    digest: Digest,
    bytes: &'a [u8],
    expected: &str,
) -> Result<(NodeHeader, &'a [u8])> {
    let plain = || wrong_kind(digest, expected, "plain blob");
    let (&version, rest) = bytes
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::split_first)
        .ok_or_else(plain)?;

    if version != VERSION {
        Error::check_version(&format!("node {digest}"), version.into(), VERSION.into())?;
    }

    postcard::take_from_bytes(rest).map_err(|_| plain())
}

fn wrong_kind(digest: Digest, expected: &str, found: &str) -> Error {
    Error::WrongKind {
        digest,
        expected: expected.to_owned(),
        found: found.to_owned(),
    }
}
