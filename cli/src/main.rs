//! `alcedo`: builds game assets as they are saved, and shows them.
#![forbid(unsafe_code)]

mod app;
mod build;
mod channel;
mod completions;
mod console;
mod device;
mod devices;
mod diff;
mod doctor;
mod explain;
mod export;
mod gc;
mod help;
mod infer;
mod init;
mod interrupt;
mod ls;
mod npy;
mod observe;
mod outputs;
mod pack;
mod pin;
mod prove;
mod purge;
mod render;
mod serve;
mod shaders;
mod site;
mod trace;
mod verify;
mod view;
mod watch;
mod workshop;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::app::App;

/// Builds game assets as they are saved, and shows them.
#[derive(Parser)]
#[command(name = "alcedo", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    app: App,
}

#[derive(Subcommand)]
enum Command {
    /// Build a folder or one file
    Build(build::Args),
    /// Build, and build again after each save
    Watch(watch::Args),
    /// Build for clients, and tell running engines of each new root
    Serve(serve::Args),
    /// Draw a scene into a file, with no window
    Render(render::Args),
    /// Show a scene in a window, and again after each save
    View(view::Args),
    /// Write what many small cameras see, as tensors of ids, depths and normals
    Observe(observe::Args),
    /// Run an ONNX model on tensors
    Infer(infer::Args),
    /// Let `render` and `view` on other machines use this one's GPU
    Device(device::Args),
    /// Write a built asset as a file that other tools read
    Export(export::Args),
    /// Write a root as one file to ship, or a patch between two roots
    Pack(pack::Args),
    /// List the channels, the assets of a root, or the links of a node
    Ls(ls::Args),
    /// List the assets that differ between two roots
    Diff(diff::Args),
    /// Say why an asset was rebuilt, and what depends on it
    Explain(explain::Args),
    /// Check the store, or one root, against its digests
    Verify(verify::Args),
    /// Prove that a root holds an asset, or check such a proof
    Prove(prove::Args),
    /// List a channel's history, roll it back, or remove it
    Channel(channel::Args),
    /// Keep a root under a name until it is unpinned
    Pin(pin::PinArgs),
    /// Remove a pin
    Unpin(pin::UnpinArgs),
    /// Remove what no channel, pin or recent build needs from the store
    Gc(gc::Args),
    /// Forget an action's result, so that the next build runs it again
    Purge(purge::Args),
    /// Say what this machine lacks, and how to get it
    Doctor(doctor::Args),
    /// Write the renderer's HLSL into a folder, to edit it or to bake materials with it
    Shaders(shaders::Args),
    /// Write an alcedo.toml that explains the options and changes none
    Init(init::Args),
    /// Print a script that makes a shell complete commands and flags
    Completions(completions::Args),
}

fn main() -> ExitCode {
    if std::env::args_os().nth(1) == Some(alcedo_standard::SHADER_WORKER.into()) {
        alcedo_standard::run_shader_worker();
    }

    let matches = help::with_examples(Cli::command()).get_matches();
    let parse = || Cli::from_arg_matches(&matches).unwrap_or_else(|it| it.exit());
    let Cli { command, app } = parse();
    console::start_logging();

    start(&app, command, || parse().command).unwrap_or_else(|error| {
        let message = format!("{error:#}");
        console::say(format_args!("error: {message}"));
        if app.json {
            console::print_json(&serde_json::json!({ "error": message }));
        }

        alcedo_flags::exit_code(&error)
    })
}

/// Runs the command, and `again` if it failed on damage to the store that can be mended.
fn start(app: &App, command: Command, again: impl Fn() -> Command) -> Result<ExitCode> {
    // For these, being stopped is the normal end, which `serve::until_stopped` sees to.
    if !matches!(
        command,
        Command::Watch(_) | Command::Serve(_) | Command::Device(_)
    ) {
        interrupt::tidy_on_stop().context("cannot catch Ctrl-C")?;
    }

    let can_be_repeated = matches!(
        command,
        Command::Build(_)
            | Command::Pack(_)
            | Command::Render(_)
            | Command::Observe(_)
            | Command::Infer(_)
    );
    let outcome = run(app, command);

    match app.damaged_store() {
        // Where one object is corrupt, as after a power cut, others are.
        Some(cas) if outcome.is_err() && can_be_repeated => {
            console::say("the store is damaged; checking all of it, and trying again");
            cas.verify()?;
            run(app, again())
        }
        _ => outcome,
    }
}

fn run(app: &App, command: Command) -> Result<ExitCode> {
    match command {
        Command::Build(args) => build::run(app, args),
        Command::Watch(args) => watch::run(app, args),
        Command::Serve(args) => serve::run(app, args),
        Command::Render(args) => render::run(app, args),
        Command::View(args) => view::run(app, args),
        Command::Observe(args) => observe::run(app, args),
        Command::Infer(args) => infer::run(app, args),
        Command::Device(args) => device::run(app, args),
        Command::Export(args) => export::run(app, args),
        Command::Pack(args) => pack::run(app, args),
        Command::Ls(args) => ls::run(app, args),
        Command::Diff(args) => diff::run(app, args),
        Command::Explain(args) => explain::run(app, args),
        Command::Verify(args) => verify::run(app, args),
        Command::Prove(args) => prove::run(app, args),
        Command::Channel(args) => channel::run(app, args),
        Command::Pin(args) => pin::pin(app, args),
        Command::Unpin(args) => pin::unpin(app, args),
        Command::Gc(args) => gc::run(app, args),
        Command::Purge(args) => purge::run(app, args),
        Command::Shaders(args) => shaders::run(app, args),
        Command::Doctor(args) => doctor::run(app, args),
        Command::Init(args) => init::run(app, args),
        Command::Completions(args) => completions::run(app, args),
    }
}
