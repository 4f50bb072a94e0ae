//! The sound pipeline: WAV, FLAC, Ogg Vorbis and MP3, resampled and measured.
//!
//! ```
//! use std::sync::Arc;
//!
//! use alcedo_audio::AudioPipeline;
//! use alcedo_engine::{Engine, Limits, Settings};
//!
//! let pipeline = Arc::new(AudioPipeline::default());
//! let engine = Engine::new(alcedo_cas::Cas::memory(), vec![pipeline], Limits::default())?;
//! let report = engine.build_files([("step.wav", "not a sound")], Settings::default())?;
//!
//! assert_eq!(report.errors[0].source.as_str(), "step.wav");
//! # Ok::<(), alcedo_engine::Error>(())
//! ```
#![forbid(unsafe_code)]

mod convert;
mod decode;
mod export;
mod loops;
mod loudness;
mod pipeline;
mod resample;
mod vorbis;
mod wav;

pub use export::export;
pub use pipeline::AudioPipeline;
