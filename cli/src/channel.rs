//! `alcedo channel`.

use std::process::ExitCode;
use std::time::{Duration, UNIX_EPOCH};

use alcedo_cas::{Channel, Digest, Error};
use alcedo_flags::{Age, WrongUsage};
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::app::App;
use crate::console::{print, print_json};
use crate::site::{Site, SiteFlags};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    site: SiteFlags,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the roots that a channel has had, the latest first
    History {
        /// A channel or a built path
        channel: String,
    },
    /// Move a channel back to its previous root
    Rollback {
        /// A channel or a built path
        channel: String,

        /// Move it to this digest, channel or pin instead
        #[arg(long, value_name = "ROOT")]
        to: Option<String>,
    },
    /// Remove a channel and its history, so that `alcedo gc` can take its roots
    Remove {
        /// A channel or a built path
        channel: String,
    },
}

pub(crate) fn run(app: &App, Args { command, site }: Args) -> Result<ExitCode> {
    let (Command::History { channel: name }
    | Command::Rollback { channel: name, .. }
    | Command::Remove { channel: name }) = &command;

    let site = site.open(app)?;

    // Rolling a channel back or removing it is how its damaged ref is mended.
    let found = match site.find_channel(name) {
        Ok(found) => found.map(|(channel, root)| (channel, Some(root))),
        Err(error) => match error.downcast_ref() {
            Some(Error::DamagedRef(channel)) => Some((channel.clone(), None)),
            _ => return Err(error),
        },
    };
    let found = found.filter(|(channel, _)| !channel.is_internal());
    let (channel, root) = found.with_context(|| {
        format!("{name} is not a channel or a built path; `alcedo ls` lists the channels")
    })?;
    if channel.is_pin() {
        bail!(WrongUsage(format!(
            "{channel} is a pin, which never moves; `alcedo unpin` removes it"
        )));
    }

    match command {
        Command::History { .. } => history(app, &site, &channel, root)?,
        Command::Rollback { to, .. } => roll_back(app, &site, &channel, root, to)?,
        Command::Remove { .. } => remove(app, &site, &channel)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn history(app: &App, site: &Site, channel: &Channel, root: Option<Digest>) -> Result<()> {
    let history = site.former_roots(channel)?;
    if app.json {
        print_json(&json!({ "channel": channel.as_str(), "root": root, "history": history }));
        return Ok(());
    }

    let now = UNIX_EPOCH.elapsed().unwrap_or_default();
    print(format_args!("{}  current", describe(root)));
    for former in history {
        let age = Age(Duration::from_secs(
            now.as_secs().saturating_sub(former.replaced),
        ));
        print(format_args!("{}  replaced {age} ago", former.root));
    }
    Ok(())
}

fn roll_back(
    app: &App,
    site: &Site,
    channel: &Channel,
    from: Option<Digest>,
    to: Option<String>,
) -> Result<()> {
    let to = to
        .map(|name| site.locate(&name))
        .transpose()?
        .map(|it| it.1);
    let root = match &site.remote {
        Some(remote) => remote.roll_back(channel, to)?,
        None => site.cas.roll_back(channel, to)?,
    };

    match app.json {
        true => print_json(&json!({ "channel": channel.as_str(), "root": root, "previous": from })),
        false => print(format_args!(
            "moved {channel} from {} to {root}",
            from.map_or(describe(None), |root| root.short().to_string())
        )),
    }
    Ok(())
}

/// Removes a channel or a pin, and says so.
pub(crate) fn remove(app: &App, site: &Site, channel: &Channel) -> Result<()> {
    let is_damaged = matches!(site.cas.refs().get(channel), Err(Error::DamagedRef(_)));
    let root = match &site.remote {
        Some(remote) => remote.remove_channel(channel)?,
        None => site.cas.remove_channel(channel)?,
    };
    if root.is_none() && !is_damaged {
        bail!("there is no {channel}; `alcedo ls` lists what there is");
    }

    match app.json {
        true => print_json(&json!({ "channel": channel.as_str(), "root": root })),
        false => print(format_args!(
            "removed {channel}, which was at {}",
            describe(root)
        )),
    }
    Ok(())
}

/// Only a damaged ref has no root.
fn describe(root: Option<Digest>) -> String {
    root.map_or("an unknown root".to_owned(), |root| root.to_string())
}
