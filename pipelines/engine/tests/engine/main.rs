//! The engine, driven with two toy pipelines.

mod caching;
mod config;
mod drafts;
mod executors;
mod folders;
mod libraries;
mod links;
mod moves;
mod names;
mod rebuilding;
mod receipts;
mod records;
mod scheduling;
mod texts;
mod timelines;
mod toy;
mod watching;
