//! The shader pipeline: HLSL through DXC to DXIL and SPIR-V, and on to Metal.
//!
//! One action preprocesses a file in one permutation, and one compiles each entry point from the
//! result, so an edit that the preprocessor erases compiles nothing. The compilers run in child
//! processes, where a crash or hang costs one action. The host program supplies those: it starts
//! itself with arguments of its choice, and on seeing them calls [`run_worker`].
//!
//! ```no_run
//! use alcedo_shader::{ShaderPipeline, run_worker};
//!
//! if std::env::args().any(|argument| argument == "shader-worker") {
//!     run_worker();
//! }
//!
//! let pipeline = ShaderPipeline::new(std::env::current_exe()?, ["shader-worker"]);
//! # Ok::<(), std::io::Error>(())
//! ```
#![forbid(unsafe_code)]

mod bundles;
mod compile;
mod declarations;
mod diagnostics;
mod dxc;
mod dxil;
mod entries;
mod export;
mod flags;
mod includes;
mod lexer;
mod metal;
mod options;
mod pipeline;
mod plan;
mod precision;
mod preprocess;
mod registers;
mod spirv;
mod worker;

pub use dxc::{DXC_ADVICE, find_dxc};
pub use export::export;
pub use pipeline::ShaderPipeline;
pub use plan::specialise;
pub use worker::run_worker;
