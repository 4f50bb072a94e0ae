//! Sounds made from formulas, saved by the reference encoders, and read back through the runtime.

mod files;
mod levels;
mod loops;
mod sounds;
