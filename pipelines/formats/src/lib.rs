//! Alcedo's built asset formats.
