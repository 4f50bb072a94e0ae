//! The sound pipeline.
