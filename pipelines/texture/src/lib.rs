//! The texture pipeline: an image in a role becomes a paged, block-compressed mip chain.
//!
//! An action runs `decode`, `interpret` (the role, and what the file says of its texels), `prepare`
//! (mips, or a prefiltered sky) and `encode`, in that order.
//! After an edit, `tracking` finds the tiles that need encoding again, and `draft` stands in if
//! they are many.
//! `docs/textures.md` is the manual.
//!
//! ```
//! use std::sync::Arc;
//!
//! use alcedo_cas::Cas;
//! use alcedo_engine::{Engine, Limits, Settings};
//! use alcedo_texture::TexturePipeline;
//!
//! let red_dot = b"\0\0\x02\0\0\0\0\0\0\0\0\0\x01\0\x01\0\x18\0\0\0\xff";
//!
//! let pipeline = Arc::new(TexturePipeline::default());
//! let engine = Engine::new(Cas::memory(), vec![pipeline], Limits::default())?;
//! let report = engine.build_files([("dot.tga", red_dot)], Settings::default())?;
//!
//! let file = alcedo_texture::export(engine.cas(), report.assets[0].digest, "dds", 0)?;
//! assert!(file.starts_with(b"DDS "));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod astc;
mod blocks;
mod color;
mod container;
mod decode;
mod draft;
mod encode;
mod error;
mod export;
mod filter;
mod guess;
mod interpret;
mod memory;
mod mips;
mod naming;
mod normals;
mod opacity;
mod pipeline;
mod pixels;
mod prepare;
mod settings;
mod sheet;
mod sky;
mod srgb;
mod tags;
mod tracking;
mod usage;

pub use error::Error;
pub use export::{export, texels};
pub use pipeline::{TexturePipeline, build, build_embedded};
pub use usage::{Alpha, Role, Usage};
