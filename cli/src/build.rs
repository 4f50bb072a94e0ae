//! `alcedo build`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;

use crate::app::{App, status};
use crate::workshop::{BuildFlags, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or one file. Nothing is written into it
    path: PathBuf,

    #[command(flatten)]
    flags: BuildFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let start = Instant::now();
    let mut outcome = Workshop::open(app, args.flags.jobs)?.build(&args.path, &args.flags)?;

    outcome.report.elapsed = start.elapsed();
    outcome.print(app.json);
    Ok(status(outcome.report.errors.is_empty()))
}
