//! The `alcedo` program, run as a user runs it.

mod sandbox;
