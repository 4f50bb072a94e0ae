//! `alcedo gc`.

use std::process::ExitCode;

use alcedo_cas::{Amount, Retention};
use anyhow::Result;
use serde_json::json;

use crate::age::Age;
use crate::app::App;
use crate::console::{count, print, print_json, say, size};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Say what would be removed, and remove nothing
    #[arg(long, short = 'n')]
    dry_run: bool,

    /// Keep action results, sources and all else for this long after its last use: 0, 12h, 30d
    #[arg(long, value_name = "AGE", default_value_t = Age(Retention::default().unused))]
    keep_unused: Age,

    /// Keep a root for this long after its channel has left it
    #[arg(long, value_name = "AGE", default_value_t = Age(Retention::default().history))]
    keep_history: Age,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let mut retention = Retention::default();
    retention.unused = args.keep_unused.0;
    retention.history = args.keep_history.0;

    let cas = app.cas()?;
    if cas.refs().oldest_lease()?.is_some() {
        say("a build is running; what was used since an hour before it began is kept");
    }

    let (found, remove, keep) = match args.dry_run {
        true => (cas.find_garbage(retention)?, "would remove", "keep"),
        false => (cas.collect_garbage(retention)?, "removed", "kept"),
    };

    if app.json {
        print_json(
            &json!({ "dry_run": args.dry_run, "removed": found.removed, "kept": found.kept }),
        );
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
