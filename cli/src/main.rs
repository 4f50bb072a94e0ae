//! The `alcedo` program.

fn main() {}
