//! The scene pipeline: a `.scene` file places glTF files, other scenes, lights, a sky and a camera.
//!
//! ```
//! use std::sync::Arc;
//!
//! use alcedo_engine::{Engine, Limits, Settings};
//! use alcedo_scene::ScenePipeline;
//!
//! let pipeline = Arc::new(ScenePipeline::default());
//! let engine = Engine::new(alcedo_cas::Cas::memory(), vec![pipeline], Limits::default())?;
//!
//! let level = "[[light]]\nkind = 'point'\nposition = [0, 2, 0]";
//! let report = engine.build_files([("hall.scene", level)], Settings::default())?;
//! assert_eq!(report.assets[0].kind, "scene");
//! # Ok::<(), alcedo_engine::Error>(())
//! ```
#![forbid(unsafe_code)]

mod depth;
mod describe;
mod document;
mod pipeline;

pub use pipeline::ScenePipeline;
