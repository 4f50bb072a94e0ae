//! `alcedo watch`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use alcedo_engine::Folder;
use alcedo_flags::{AccessFlags, parse_address};
use alcedo_web::Web;
use anyhow::Result;

use crate::app::App;
use crate::serve::{listen, until_stopped};
use crate::workshop::{WatchFlags, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder or one file. Nothing is written into it
    path: PathBuf,

    #[command(flatten)]
    flags: WatchFlags,

    /// Also serve the roots to running engines, and the web page, at this address, such as 127.0.0.1:7411
    #[arg(long, value_name = "ADDR", value_parser = parse_address, conflicts_with = "no_download")]
    listen: Option<SocketAddr>,

    #[command(flatten)]
    access: AccessFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let workshop = Workshop::for_watching(app, args.flags.build.jobs)?;
    let watch = workshop.watch(&args.path, &args.flags)?;

    let server = args.listen.map(|address| {
        let named = args.flags.build.channel.clone();
        let built = named.map_or_else(|| Folder::channel_of(&args.path), Ok)?;
        let web = Web::new(workshop.engine().clone()).with_default_built_as(built);

        listen(address, &args.access, web, watch.channel())
    });
    let server = server.transpose()?.map(Arc::new);

    let (json, gate) = (app.json, server.clone());
    until_stopped(move || {
        watch.run(|outcome| {
            // Until now the channel held the last run's root, which no engine should be shown.
            gate.iter().for_each(|server| server.open());
            outcome.print(json);
        })
    })
}
