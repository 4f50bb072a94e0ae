//! `alcedo pin` and `alcedo unpin`.

use std::process::ExitCode;

use alcedo_cas::{Channel, Root};
use anyhow::Result;
use serde_json::json;

use crate::app::App;
use crate::channel;
use crate::console::{print, print_json, say};
use crate::site::{SiteFlags, failures_in};

#[derive(clap::Args)]
pub(crate) struct PinArgs {
    /// A digest, channel or built path
    root: String,

    /// The pin's name. Other commands know it as the channel pins/NAME
    #[arg(value_parser = Channel::pin)]
    name: Channel,

    #[command(flatten)]
    site: SiteFlags,
}

#[derive(clap::Args)]
pub(crate) struct UnpinArgs {
    /// The pin's name
    #[arg(value_parser = Channel::pin)]
    name: Channel,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn pin(app: &App, args: PinArgs) -> Result<ExitCode> {
    let site = args.site.open(app)?;
    let (_, root) = site.locate(&args.root)?;
    if let Some(failures) = failures_in(&site.cas.get_node::<Root>(root)?) {
        say(format_args!("warning: {} {failures}", args.root));
    }

    let pin = match &site.remote {
        Some(remote) => remote.pin(args.name.as_str(), root)?,
        None => site.cas.pin(args.name.as_str(), root)?,
    };

    match app.json {
        true => print_json(&json!({ "channel": pin.as_str(), "root": root })),
        false => print(format_args!("pinned {root} as {pin}")),
    }
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn unpin(app: &App, args: UnpinArgs) -> Result<ExitCode> {
    channel::remove(app, &args.site.open(app)?, &args.name)?;

    Ok(ExitCode::SUCCESS)
}
