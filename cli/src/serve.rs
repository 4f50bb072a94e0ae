//! `alcedo serve`, and what other commands that keep running share with it.

use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use alcedo_cas::Channel;
use alcedo_flags::{AccessFlags, parse_address, stop_requested};
use alcedo_service::Server;
use alcedo_web::Web;
use anyhow::Result;

use crate::app::App;
use crate::console;
use crate::workshop::{Jobs, Workshop};

/// How often the size of the store is looked at.
const TRIM_INTERVAL: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The address to listen on. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7411", value_parser = parse_address)]
    listen: SocketAddr,

    #[command(flatten)]
    jobs: Jobs,

    #[command(flatten)]
    access: AccessFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    let workshop = Workshop::open(app, args.jobs)?;
    let web = Web::new(workshop.engine().clone());
    let server = listen(args.listen, &args.access, web, Channel::default())?;
    server.open();

    if app.json {
        let page = alcedo_web::url(&server);
        console::print_json(&serde_json::json!({ "url": server.url(), "page": page }));
    }
    until_stopped(move || {
        loop {
            std::thread::sleep(TRIM_INTERVAL);
            workshop.trim(None);
        }
    })
}

/// Binds the service with its web page, and says where they are.
pub(crate) fn listen(
    address: SocketAddr,
    access: &AccessFlags,
    web: Web,
    channel: Channel,
) -> Result<Server> {
    let mut options = access.options(address)?;
    options.default_channel = channel;
    let server = web.bind(address, options)?;
    let page = alcedo_web::url(&server);

    console::say(format_args!("listening on {}", server.url()));
    console::say(format_args!("the web page is at {page}"));
    Ok(server)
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
        let stop = stop_requested()?;
        tokio::select! {
            result = ended => result??,
            () = stop => {}
        }

        console::hide_progress();
        Ok(ExitCode::SUCCESS)
    })
}
