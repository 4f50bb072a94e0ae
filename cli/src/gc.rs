//! `alcedo gc`.

use std::process::ExitCode;

use alcedo_cas::Amount;
use alcedo_flags::GcFlags;
use anyhow::{Context, Result};
use serde_json::json;

use crate::app::App;
use crate::console::{count, print, print_json, say, size};
use crate::site::SiteFlags;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    flags: GcFlags,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let (retention, dry_run) = (args.flags.retention(), args.flags.dry_run);

    let site = args.site.open(app)?;
    if site.cas.refs().oldest_lease()?.is_some() {
        say("a build is running; what was used since an hour before it began is kept");
    }

    let found = match &site.remote {
        Some(remote) => remote.collect_garbage(retention, dry_run)?,
        None if dry_run => site.cas.find_garbage(retention)?,
        None => (site.cas.collect_garbage(retention)).context("the collection stopped")?,
    };
    let (remove, keep) = match dry_run {
        true => ("would remove", "keep"),
        false => ("removed", "kept"),
    };

    if app.json {
        print_json(&json!({ "dry_run": dry_run, "removed": found.removed, "kept": found.kept }));
    } else {
        let (removed, kept) = (describe(found.removed), describe(found.kept));
        print(format_args!("{remove} {removed} and {keep} {kept}"));
    }
    Ok(ExitCode::SUCCESS)
}

fn describe(amount: Amount) -> String {
    let objects = count(amount.objects as usize, "object");

    format!("{objects} ({})", size(amount.bytes))
}
