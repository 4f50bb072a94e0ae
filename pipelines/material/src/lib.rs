//! The material pipeline.
