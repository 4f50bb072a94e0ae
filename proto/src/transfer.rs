//! Copying blobs between a local store and a service, each chunk at most once.

use std::collections::{HashMap, HashSet};

use alcedo_cas::{Cas, Digest, Link, Piece};
use prost::Message;
use tonic::codegen::tokio_stream;

use crate::{Connection, Error, digest, v1};

/// The most digests in one request.
pub const MAX_DIGESTS: usize = 1 << 16;

/// How many pieces go in one upload, which is in memory all at once: at most 16 MiB.
const UPLOAD_PIECES: usize = 64;

/// For some blobs, a similar one that the local store has.
type Bases = HashMap<Digest, Digest>;

/// A local store, paired with a service's.
///
/// Its methods use the local store as they go, so run them on a thread that may block.
pub struct Transfer {
    connection: Connection,
    cas: Cas,
    /// The top of the last download, which is taken to be here with all that it leads to.
    last: Option<Digest>,
    uploaded: u64,
    downloaded: u64,
}

impl Transfer {
    /// Pairs `cas` with the service.
    pub fn new(connection: &Connection, cas: &Cas) -> Self {
        Self {
            connection: connection.clone(),
            cas: cas.clone(),
            last: None,
            uploaded: 0,
            downloaded: 0,
        }
    }

    /// The bytes of the pieces that the service has taken.
    pub fn uploaded_bytes(&self) -> u64 {
        self.uploaded
    }

    /// The bytes of the pieces that have been received.
    pub fn downloaded_bytes(&self) -> u64 {
        self.downloaded
    }

    /// Fetches what the local store lacks of the node `top` and all that it leads to. What it
    /// shares with the last call's is not looked at again, so an edit costs the depth of the tree,
    /// and a blob that replaces one of the last call's comes as their difference.
    pub async fn download(&mut self, top: Digest) -> Result<(), Error> {
        let _spared = self.cas.lease()?;
        let mut seen = HashSet::new();
        let mut level = vec![Link::Node(top)];
        let mut old_level = Vec::from_iter(self.last.map(Link::Node));
        let mut bases = Bases::from_iter(self.last.map(|last| (top, last)));

        while !level.is_empty() {
            old_level = self.cas.skip_shared(&mut level, old_level, &mut seen)?;
            self.fetch(level.iter().map(|link| link.digest()), &bases)
                .await?;

            for link in std::mem::take(&mut level) {
                if let Link::Node(node) = link {
                    level.extend(self.cas.header(node)?.links);

                    // A base that is gone only makes the download larger.
                    let pairs = bases
                        .get(&node)
                        .map(|&it| self.cas.replaced_links(node, it));
                    bases.extend(pairs.into_iter().flatten().flatten());
                }
            }
        }

        self.last = Some(top);
        Ok(())
    }

    /// Sends what the service lacks of these blobs.
    pub async fn upload(&mut self, blobs: &[Digest]) -> Result<(), Error> {
        let (mut pieces, mut chunks, mut lists) = (Vec::new(), Vec::new(), Vec::new());

        for blob in self.missing_there(blobs, false).await? {
            match self.cas.chunks(blob)? {
                Some(list) => {
                    chunks.extend(list.iter().map(|chunk| chunk.digest));
                    lists.push(blob);
                }
                None => pieces.push(blob),
            }
        }
        pieces.extend(self.missing_there(&chunks, true).await?);

        for batch in [distinct(pieces.into_iter()), lists]
            .concat()
            .chunks(UPLOAD_PIECES)
        {
            let batch = batch.iter().map(|&blob| v1::Piece::export(&self.cas, blob));
            let batch = batch.collect::<Result<Vec<_>, _>>()?;
            let size: u64 = batch.iter().map(|it| it.encoded_len() as u64).sum();

            let request = self.connection.request(tokio_stream::iter(batch));
            let sent = self.connection.blobs().upload(request).await;
            sent.map_err(|status| self.connection.error(status))?;
            self.uploaded += size;
        }

        Ok(())
    }

    async fn missing_there(
        &self,
        blobs: &[Digest],
        are_chunks: bool,
    ) -> Result<Vec<Digest>, Error> {
        let mut missing = Vec::new();

        for batch in distinct(blobs.iter().copied()).chunks(MAX_DIGESTS) {
            let request = self.connection.request(v1::FindMissingRequest {
                digests: sent(batch),
                are_chunks,
            });
            let answer = self.connection.blobs().find_missing(request).await;

            for bytes in answer
                .map_err(|it| self.connection.error(it))?
                .into_inner()
                .digests
            {
                // A service learns nothing of a blob that it was not offered.
                missing.extend(Some(digest(&bytes)?).filter(|it| batch.binary_search(it).is_ok()));
            }
        }

        Ok(missing)
    }

    async fn fetch(
        &mut self,
        blobs: impl Iterator<Item = Digest>,
        bases: &Bases,
    ) -> Result<(), Error> {
        let (blobs, none) = (distinct(blobs), Bases::new());
        let lists = match self.fetch_pieces(&blobs, bases).await {
            Err(Error::Store(error)) if error.lost_blob().is_some() => {
                self.fetch_pieces(&blobs, &none).await?
            }
            lists => lists?,
        };

        let chunks = lists.iter().flat_map(|(_, list)| match list {
            Piece::Chunks(chunks) => chunks.as_slice(),
            _ => &[],
        });
        self.fetch_pieces(&distinct(chunks.map(|chunk| chunk.digest)), &none)
            .await?;

        for (blob, list) in &lists {
            self.cas.import_piece(*blob, list)?;
        }
        Ok(())
    }

    /// Stores those of `blobs` that come whole, and returns the chunk lists of the rest.
    async fn fetch_pieces(
        &mut self,
        blobs: &[Digest],
        bases: &Bases,
    ) -> Result<Vec<(Digest, Piece)>, Error> {
        let mut lists = Vec::new();
        let failed = |status| self.connection.error(status);

        for batch in self.cas.missing(blobs)?.chunks(MAX_DIGESTS) {
            let base = |blob| bases.get(blob).map(|it| it.as_bytes().to_vec());
            let request = self.connection.request(v1::DownloadRequest {
                digests: sent(batch),
                bases: batch
                    .iter()
                    .map(|it| base(it).unwrap_or_default())
                    .collect(),
            });
            let answer = self.connection.blobs().download(request).await;
            let mut pieces = answer.map_err(failed)?.into_inner();

            for &wanted in batch {
                let piece = pieces.message().await.map_err(failed)?;
                let piece = piece.ok_or_else(|| self.connection.closed())?;
                self.downloaded += piece.encoded_len() as u64;

                let base = bases.get(&wanted).filter(|_| !piece.base.is_empty());
                match (piece.open()?.1, base) {
                    (list @ Piece::Chunks(_), _) => lists.push((wanted, list)),
                    (Piece::Zstd(patch), Some(&base)) => {
                        self.cas.import_patch(wanted, base, &patch)?
                    }
                    (whole, _) => self.cas.import_piece(wanted, &whole)?,
                }
            }
        }

        Ok(lists)
    }
}

fn distinct(digests: impl Iterator<Item = Digest>) -> Vec<Digest> {
    let mut digests: Vec<Digest> = digests.collect();
    digests.sort_unstable();
    digests.dedup();

    digests
}

fn sent(digests: &[Digest]) -> Vec<Vec<u8>> {
    digests.iter().map(|it| it.as_bytes().to_vec()).collect()
}
