//! `alcedo render --graph`.

use std::path::{Path, PathBuf};

use alcedo_runtime::graph::Report;
use anyhow::{Result, bail};

use crate::outputs::write_file;

#[derive(Clone)]
pub(super) enum GraphFile {
    Dot(PathBuf),
    Json(PathBuf),
}

impl GraphFile {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let path = PathBuf::from(text);

        match path.extension().map(|it| it.to_ascii_lowercase()) {
            Some(extension) if extension == "dot" => Ok(Self::Dot(path)),
            Some(extension) if extension == "json" => Ok(Self::Json(path)),
            _ => bail!(
                "expected a file that ends in .dot or .json; to draw with a .graph file, use --post"
            ),
        }
    }

    pub(super) fn path(&self) -> &Path {
        let (Self::Dot(path) | Self::Json(path)) = self;

        path
    }

    pub(super) fn write(&self, report: &Report) -> Result<()> {
        match self {
            Self::Dot(path) => write_file(path, report.to_dot().as_bytes()),
            Self::Json(path) => write_file(path, &serde_json::to_vec_pretty(report)?),
        }
    }
}
