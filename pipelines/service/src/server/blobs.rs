//! The store, over gRPC.

use alcedo_cas::{Cas, Digest};
use alcedo_proto::v1::blobs_server::Blobs;
use alcedo_proto::{MAX_DIGESTS, digest, v1};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use tonic::{Request, Response, Status, Streaming};

use super::{blocking, status};

/// Room for the chunk list of the largest blob.
pub(super) const MAX_REQUEST_BYTES: usize = 16 << 20;

/// How many pieces one task reads, and how many such tasks run ahead of a download.
const BATCH: usize = 8;
const READ_AHEAD: usize = 4;

pub(super) struct Service {
    cas: Cas,
}

impl Service {
    pub(super) fn new(cas: Cas) -> Self {
        Self { cas }
    }
}

#[tonic::async_trait]
impl Blobs for Service {
    type DownloadStream = BoxStream<'static, Result<v1::Piece, Status>>;

    async fn find_missing(
        &self,
        request: Request<v1::FindMissingRequest>,
    ) -> Result<Response<v1::FindMissingResponse>, Status> {
        let (cas, asked) = (self.cas.clone(), digests(&request.get_ref().digests)?);
        let missing = blocking(move || cas.missing(&asked).map_err(status)).await?;

        let digests = missing.iter().map(|it| it.as_bytes().to_vec()).collect();
        Ok(Response::new(v1::FindMissingResponse { digests }))
    }

    async fn upload(
        &self,
        request: Request<Streaming<v1::Piece>>,
    ) -> Result<Response<v1::UploadResponse>, Status> {
        let mut pieces = request.into_inner();

        while let Some(piece) = pieces.message().await? {
            let (cas, (digest, piece)) = (self.cas.clone(), piece.open().map_err(status)?);
            blocking(move || cas.import_piece(digest, &piece).map_err(status)).await?;
        }

        Ok(Response::new(v1::UploadResponse {}))
    }

    async fn download(
        &self,
        request: Request<v1::DownloadRequest>,
    ) -> Result<Response<Self::DownloadStream>, Status> {
        let cas = self.cas.clone();
        let read = move |batch: Vec<Digest>| {
            let cas = cas.clone();
            let export = move |digest| v1::Piece::export(&cas, digest).map_err(status);

            blocking(move || Ok(stream::iter(Vec::from_iter(batch.into_iter().map(export)))))
        };

        let batches = stream::iter(digests(&request.get_ref().digests)?).chunks(BATCH);
        let pieces = batches.map(read).buffered(READ_AHEAD).try_flatten();
        Ok(Response::new(pieces.boxed()))
    }
}

fn digests(sent: &[Vec<u8>]) -> Result<Vec<Digest>, Status> {
    if sent.len() > MAX_DIGESTS {
        let why = format!("one request can name at most {MAX_DIGESTS} digests");
        return Err(Status::invalid_argument(why));
    }

    sent.iter().map(|it| digest(it).map_err(status)).collect()
}
