//! The one crate that an engine depends on to load and draw Alcedo assets.
