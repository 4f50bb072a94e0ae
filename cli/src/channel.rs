//! `alcedo channel`.

use std::process::ExitCode;
use std::time::{Duration, UNIX_EPOCH};

use alcedo_cas::{Cas, Channel, Digest, Root};
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::age::Age;
use crate::app::{App, WrongUsage, find_channel};
use crate::console::{print, print_json};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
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

pub(crate) fn run(app: &App, command: Command) -> Result<ExitCode> {
    let (Command::History { channel: name }
    | Command::Rollback { channel: name, .. }
    | Command::Remove { channel: name }) = &command;

    let cas = app.cas()?;
    let found = find_channel(&cas, name)?.filter(|(channel, _)| !channel.is_internal());
    let (channel, root) = found.with_context(|| {
        format!("{name} is not a channel or a built path; `alcedo ls` lists the channels")
    })?;
    if channel.is_pin() {
        bail!(WrongUsage(format!(
            "{channel} is a pin, which never moves; `alcedo unpin` removes it"
        )));
    }

    match command {
        Command::History { .. } => history(app, &cas, &channel, root)?,
        Command::Rollback { to, .. } => roll_back(app, &cas, &channel, root, to)?,
        Command::Remove { .. } => remove(app, &cas, &channel)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn history(app: &App, cas: &Cas, channel: &Channel, root: Digest) -> Result<()> {
    let history = cas.history(channel)?;
    if app.json {
        print_json(&json!({ "channel": channel.as_str(), "root": root, "history": history }));
        return Ok(());
    }

    let now = UNIX_EPOCH.elapsed().unwrap_or_default();
    print(format_args!("{root}  current"));
    for former in history {
        let age = Age(now.saturating_sub(Duration::from_secs(former.replaced)));
        print(format_args!("{}  replaced {age} ago", former.root));
    }
    Ok(())
}

fn roll_back(
    app: &App,
    cas: &Cas,
    channel: &Channel,
    from: Digest,
    to: Option<String>,
) -> Result<()> {
    let root = match to {
        Some(name) => app.locate(&name)?.1,
        None => match cas.history(channel)?.first() {
            Some(previous) => previous.root,
            None => bail!("{channel} has had no other root"),
        },
    };

    let moved = cas
        .get_node::<Root>(root)
        .and_then(|_| cas.publish(channel, root));
    match moved {
        Err(error) if error.lost_blob().is_some() => bail!(
            "the store does not hold all of root {root}, so {channel} stays where it is; \
             `alcedo gc` removes old roots unless they are pinned"
        ),
        moved => moved?,
    }

    match app.json {
        true => print_json(&json!({ "channel": channel.as_str(), "root": root, "previous": from })),
        false => print(format_args!(
            "moved {channel} from {} to {root}",
            from.short()
        )),
    }
    Ok(())
}

/// Removes a channel or a pin, and says so.
pub(crate) fn remove(app: &App, cas: &Cas, channel: &Channel) -> Result<()> {
    let root = cas.remove_channel(channel)?;
    let root =
        root.with_context(|| format!("there is no {channel}; `alcedo ls` lists what there is"))?;

    match app.json {
        true => print_json(&json!({ "channel": channel.as_str(), "root": root })),
        false => print(format_args!("removed {channel}, which was at {root}")),
    }
    Ok(())
}
