//! Buffers, and the views that cut them.

use std::borrow::Cow;
use std::sync::OnceLock;

use gltf::json::Buffer;

use super::document::Document;
use super::meshopt::Compressed;
use super::uri;
use crate::error::{Result, Within, bail, lookup};

pub(crate) struct Views<'a> {
    document: &'a Document<'a>,
    buffers: Vec<Cow<'a, [u8]>>,
    /// Each compressed view, once something has read it.
    decoded: Vec<OnceLock<Result<Vec<u8>>>>,
}

/// The URIs of the buffers that are files of their own, in order.
pub(crate) fn files<'a>(document: &'a Document) -> impl Iterator<Item = &'a str> {
    document.buffers.iter().filter_map(file)
}

fn file(buffer: &Buffer) -> Option<&str> {
    // A fallback holds, uncompressed, what is also in the file. It need not have been shipped.
    let mut extensions = buffer.extensions.iter().flat_map(|all| all.others.values());
    let is_fallback = extensions.any(|extension| extension["fallback"] == true);

    let uri = buffer.uri.as_deref();
    uri.filter(|uri| !is_fallback && !uri::is_embedded(uri))
}

impl<'a> Views<'a> {
    /// `contents` holds each of [`files`].
    pub(crate) fn new(document: &'a Document, contents: &'a [Vec<u8>]) -> Result<Self> {
        let mut contents = contents.iter().map(Vec::as_slice);
        let mut buffers = Vec::new();

        for (index, buffer) in document.buffers.iter().enumerate() {
            let bytes = match buffer.uri.as_deref().and_then(uri::embedded) {
                Some(bytes) => bytes.within(format_args!("buffer {index}"))?.into(),
                None if file(buffer).is_some() => contents.next().unwrap_or_default().into(),
                None if index == 0 => document.binary.unwrap_or_default().into(),
                None => Cow::default(),
            };

            let (found, claimed) = (bytes.len() as u64, buffer.byte_length.0);
            if let Some(name) = file(buffer).filter(|_| found < claimed) {
                bail!("{name} is cut short: it has {found} bytes of {claimed}");
            }

            buffers.push(bytes);
        }

        Ok(Self {
            document,
            buffers,
            decoded: document.views.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    /// The size of all buffers together.
    pub(super) fn total_bytes(&self) -> usize {
        self.buffers.iter().map(|buffer| buffer.len()).sum()
    }

    /// The plain bytes of a view.
    pub(crate) fn get(&self, index: usize) -> Result<&[u8]> {
        let view = lookup(&self.document.views, index, "buffer view")?;

        let bytes = Compressed::of(view).and_then(|compressed| match compressed {
            Some(compressed) => {
                let decode = || compressed.decode(self.slice(compressed.range())?);
                self.decoded[index]
                    .get_or_init(decode)
                    .as_deref()
                    .map_err(Clone::clone)
            }
            None => {
                let offset = view.byte_offset.unwrap_or_default().0;
                self.slice((view.buffer.value(), offset, view.byte_length.0))
            }
        });

        bytes.within(format_args!("buffer view {index}"))
    }

    fn slice(&self, (buffer, offset, length): (usize, u64, u64)) -> Result<&[u8]> {
        let bytes = lookup(&self.buffers, buffer, "buffer")?;

        match bytes.get(offset as usize..offset.saturating_add(length) as usize) {
            Some(part) => Ok(part),
            None => bail!(
                "{length} bytes at {offset} reach past the end of buffer {buffer}, which has {}",
                bytes.len()
            ),
        }
    }
}
