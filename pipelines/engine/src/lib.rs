//! Alcedo's incremental build engine.
