//! The texture pipeline.
