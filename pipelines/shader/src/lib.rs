//! The shader pipeline.
