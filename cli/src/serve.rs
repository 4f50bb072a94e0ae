//! `alcedo serve`, and what other commands that keep running share with it.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::process::ExitCode;

use alcedo_cas::Channel;
use alcedo_service::Server;
use anyhow::{Context, Result, bail};

use crate::app::{App, WrongUsage};
use crate::console;
use crate::workshop::{Jobs, Workshop};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The address to listen on. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7411", value_parser = parse_address)]
    listen: SocketAddr,

    #[command(flatten)]
    access: Access,

    #[command(flatten)]
    jobs: Jobs,
}

/// Who may connect.
#[derive(clap::Args)]
pub(crate) struct Access {
    /// Allow an address other than loopback, where anyone can read the store and publish to it
    #[arg(long)]
    allow_anonymous: bool,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let workshop = Workshop::open(app, args.jobs)?;
    let server = listen(args.listen, &args.access, &workshop, Channel::default())?;
    server.open();

    if app.json {
        console::print_json(&serde_json::json!({ "url": server.url() }));
    }
    until_stopped(|| {
        loop {
            std::thread::park();
        }
    })
}

/// Binds the service, and says where it is.
pub(crate) fn listen(
    address: SocketAddr,
    access: &Access,
    workshop: &Workshop,
    channel: Channel,
) -> Result<Server> {
    if !address.ip().is_loopback() && !access.allow_anonymous {
        bail!(WrongUsage(format!(
            "anyone who can reach {address} could read the store and publish to it; pass \
             --allow-anonymous if you trust that network"
        )));
    }

    let server = Server::bind(address, workshop.engine().clone(), channel)?;

    console::say(format_args!("listening on {}", server.url()));
    Ok(server)
}

/// Reads `HOST:PORT`, or a port alone for the loopback address.
pub(crate) fn parse_address(text: &str) -> Result<SocketAddr> {
    if let Ok(port) = text.trim_start_matches(':').parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }

    let found = text.trim_start_matches("http://").to_socket_addrs().ok();
    found
        .and_then(|mut all| all.next())
        .context("write it as HOST:PORT")
}

/// Runs `work` until it ends or the user stops the program, which is a success.
pub(crate) fn until_stopped(
    work: impl FnOnce() -> Result<()> + Send + 'static,
) -> Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let (done, ended) = tokio::sync::oneshot::channel();
    let thread = std::thread::Builder::new().stack_size(16 << 20);
    thread.spawn(move || done.send(work()))?;

    runtime.block_on(async {
        tokio::select! {
            result = ended => result??,
            result = tokio::signal::ctrl_c() => result?,
            result = terminated() => result?,
        }

        console::hide_progress();
        Ok(ExitCode::SUCCESS)
    })
}

async fn terminated() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        signal(SignalKind::terminate())?.recv().await;
    }
    #[cfg(not(unix))]
    std::future::pending::<()>().await;

    Ok(())
}
