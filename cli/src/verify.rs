//! `alcedo verify`.

mod rebuild;

use std::process::ExitCode;

use alcedo_cas::{Digest, Pack, Verification};
use anyhow::Result;
use serde_json::json;

use crate::app::{App, status};
use crate::console::{count, print, print_json, say};
use crate::site::SiteFlags;
use crate::workshop::Jobs;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A digest, channel, pack or built path. With none, the whole store is checked
    root: Option<String>,

    /// Also run the actions of the channel or path again, and report those that give other bytes
    #[arg(long)]
    rebuild: bool,

    #[command(flatten)]
    jobs: Jobs,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let found = check(app, &args)?;
    let rebuilt = args.rebuild.then(|| rebuild::run(app, &args)).transpose()?;
    let is_well = found.problems.is_empty() && rebuilt.as_ref().is_none_or(rebuild::repeats);

    if app.json {
        let mut all =
            json!({ "ok": is_well, "checked": found.checked, "problems": found.problems });
        if let Some(rebuilt) = &rebuilt {
            all["rebuild"] = rebuild::to_json(rebuilt);
        }
        print_json(&all);
    } else {
        for problem in &found.problems {
            match problem.digest == Digest::default() {
                true => print(&problem.message),
                false => print(format_args!("{}: {}", problem.digest, problem.message)),
            }
        }

        let checked = count(found.checked as usize, "object");
        print(format_args!(
            "checked {checked}: {}",
            count(found.problems.len(), "problem")
        ));
        rebuilt.iter().for_each(rebuild::describe);
    }

    if (found.problems.iter()).any(|it| it.digest != Digest::default()) {
        say("building the projects again restores what is damaged or missing");
    }
    Ok(status(is_well))
}

fn check(app: &App, Args { root, site, .. }: &Args) -> Result<Verification> {
    if let Some(name) = root
        && (site.server.is_none() || Pack::is_pack(name.as_ref()))
    {
        let (cas, node) = site.locate(app, name)?;
        return Ok(cas.verify_node(node)?);
    }

    let site = site.open(app)?;
    let node = root.as_ref().map(|name| site.locate(name)).transpose()?;

    Ok(match &site.remote {
        Some(remote) => remote.verify(node.map(|(_, node)| node))?,
        None => site.cas.verify()?,
    })
}
