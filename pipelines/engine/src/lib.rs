//! The incremental build engine: it turns sources into actions, and their outputs into a root.
//!
//! A [`Pipeline`] plans each source as small, pure [`Action`]s. The [`Engine`] runs those that the
//! store has no result for. A [`Project`] remembers what each plan looked up, so that a [`Delta`]
//! from a [`Folder`] or its [`Watcher`] plans again only what the change can reach.
//!
//! ```
//! use alcedo_cas::Cas;
//! use alcedo_engine::{Engine, Limits, Settings};
//!
//! let engine = Engine::new(Cas::memory(), Vec::new(), Limits::default())?;
//! let report = engine.build_files([("notes.txt", "no pipeline claims this")], Settings::default())?;
//!
//! assert!(report.root.is_some() && report.assets.is_empty());
//! # Ok::<(), alcedo_engine::Error>(())
//! ```
#![forbid(unsafe_code)]

mod action;
mod activity;
mod config;
mod context;
mod engine;
mod error;
mod executor;
mod explain;
mod failure;
mod files;
mod folder;
mod job;
mod libraries;
mod memo;
mod pipeline;
mod plan;
mod project;
mod rebuild;
mod report;
mod scheduler;
mod settings;
mod source;
mod sources;
mod text;
mod timeline;
mod toml_text;
mod watch;

pub use action::Action;
pub use activity::{Activity, Ending};
pub use async_trait::async_trait;
pub use config::{CONFIG_FILE, Options};
pub use engine::Engine;
pub use error::{Error, Result};
pub use executor::{Executor, Order, Outcome, Toolchain};
pub use explain::{ActionNote, Explanation, History};
pub use failure::Failure;
pub use files::Files;
pub use folder::Folder;
pub use job::Job;
pub use pipeline::{Claim, Pipeline};
pub use plan::{Plan, all};
pub use project::Project;
pub use rebuild::{Difference, Rebuild};
pub use report::{Diagnostic, Progress, Report};
pub use settings::{Limits, Quality, Settings};
pub use source::{Source, SourcePath};
pub use sources::{ConfigFile, Delta, Reference, Resolution, Sources};
pub use text::{decode_text, decode_text_or_warn, printable};
pub use timeline::{Step, Timeline};
pub use toml_text::parse_toml;
pub use watch::Watcher;
