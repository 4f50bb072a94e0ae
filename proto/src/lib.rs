//! Alcedo's gRPC protocol.
