//! `alcedo purge`.

use std::process::ExitCode;

use alcedo_cas::Digest;
use anyhow::Result;
use serde_json::json;

use crate::app::{App, status};
use crate::console::{print, print_json, say};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The key of an action, as `alcedo explain NAME --json` gives it
    #[arg(required = true, value_name = "KEY")]
    keys: Vec<Digest>,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let cas = app.cas()?;
    let (mut purged, mut unknown) = (Vec::new(), Vec::new());

    for key in args.keys {
        if cas.purge(key)? {
            purged.push(key);
        } else if !purged.contains(&key) {
            say(format_args!(
                "error: the store has no result for {key}; `alcedo explain NAME --json` gives keys"
            ));
            unknown.push(key);
        }
    }

    if app.json {
        print_json(&json!({ "purged": purged, "unknown": unknown }));
    } else {
        for key in purged {
            print(format_args!("purged {key}; the next build runs it again"));
        }
    }
    Ok(status(unknown.is_empty()))
}
