//! `alcedo verify`.

use std::process::ExitCode;

use anyhow::Result;
use serde_json::json;

use crate::app::{App, status};
use crate::console::{count, print, print_json, say};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A digest, channel, pack or built path. With none, the whole store is checked
    root: Option<String>,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let found = match args.root {
        None => app.cas()?.verify()?,
        Some(name) => {
            let (cas, digest) = app.locate(&name)?;
            cas.verify_node(digest)?
        }
    };
    let is_sound = found.problems.is_empty();

    if app.json {
        print_json(
            &json!({ "ok": is_sound, "checked": found.checked, "problems": found.problems }),
        );
    } else {
        for problem in &found.problems {
            print(format_args!("{}: {}", problem.digest, problem.message));
        }

        let checked = count(found.checked as usize, "object");
        print(format_args!(
            "checked {checked}: {}",
            count(found.problems.len(), "problem")
        ));
    }

    if !is_sound {
        say("building the projects again restores what is damaged or missing");
    }
    Ok(status(is_sound))
}
