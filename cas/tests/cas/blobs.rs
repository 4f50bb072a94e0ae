use alcedo_cas::{Cas, Chunk, Digest, Error, Format, Link, Piece};
use serde::{Deserialize, Serialize};

use crate::{Holder, Meter, noise};

#[test]
fn a_digest_is_the_sha256_of_the_plain_bytes() {
    // The million-letter vector of FIPS 180-2, which is large enough to be chunked.
    let digest = Cas::memory().put(&[b'a'; 1_000_000]).unwrap();

    assert_eq!(
        digest.to_string(),
        "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0"
    );
}

#[test]
fn an_insertion_stores_only_the_chunks_around_it() {
    let (cas, meter) = Meter::cas();
    let mut bytes = noise(1, 4 << 20);
    cas.put(&bytes).unwrap();
    meter.take();

    bytes.splice(100_000..100_000, *b"inserted");
    cas.put(&bytes).unwrap();

    let [_, _, written] = meter.take();
    assert!(written < 600 << 10, "{written} bytes");
}

#[test]
fn repetitive_bytes_are_compressed() {
    let (cas, meter) = Meter::cas();
    cas.put(&b"0123456789".repeat(10_000)).unwrap();

    assert!(meter.take()[2] < 1000);
}

#[test]
fn a_file_read_in_windows_is_cut_like_the_same_bytes_in_memory() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let pattern = noise(2, 1_100_003).repeat(9);

    for size in [0, 5, 300 << 10, 8 << 20, pattern.len()] {
        let bytes = &pattern[..size];
        std::fs::write(&path, bytes).unwrap();
        let (streamed, whole) = (Cas::memory(), Cas::memory());

        let digest = whole.put(bytes).unwrap();
        assert_eq!(streamed.put_file(&path).unwrap(), (digest, size as u64));
        assert_eq!(
            streamed.chunks(digest).unwrap(),
            whole.chunks(digest).unwrap()
        );
    }
}

#[test]
fn pieces_that_do_not_hash_to_their_digest_are_refused() {
    let cas = Cas::memory();
    let claimed = Digest::of(b"claimed");
    let chunk = Chunk::new(cas.put(b"other").unwrap(), 5);
    let compressed = cas.export_piece(cas.put(&[0; 9000]).unwrap()).unwrap();
    assert!(matches!(compressed, Piece::Zstd(_)));

    for piece in [
        Piece::Plain(b"other".to_vec()),
        Piece::Plain(vec![1; 1 << 20]),
        Piece::Zstd(b"not a frame".to_vec()),
        Piece::Chunks(vec![chunk]),
        compressed,
    ] {
        assert!(matches!(
            cas.import_piece(claimed, &piece),
            Err(Error::Mismatch(_))
        ));
        assert!(!cas.has(claimed).unwrap());
    }
}

#[test]
fn a_newer_node_is_refused_by_name_and_an_older_one_is_migrated() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Later(bool);

    impl Format for Later {
        const KIND: &'static str = "holder";
        const VERSION: u32 = 2;

        fn links(&self) -> Vec<Link> {
            Vec::new()
        }

        fn migrate(version: u32, _payload: &[u8]) -> Option<Self> {
            Some(Self(version == 1))
        }
    }

    let cas = Cas::memory();
    let older = cas.put_node(&Holder(Vec::new())).unwrap();
    let newer = cas.put_node(&Later(false)).unwrap();

    let message = cas.get_node::<Holder>(newer).unwrap_err().to_string();
    assert!(
        message.contains("holder") && message.contains("version 2"),
        "{message}"
    );
    assert_eq!(cas.get_node::<Later>(older).unwrap(), Later(true));
}
