//! Content-addressed storage: blobs, Merkle trees, action results and refs.
