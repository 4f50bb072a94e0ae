//! The renderer's passes.
