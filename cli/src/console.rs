//! Results on standard output; messages and progress on standard error.

use std::fmt::{self, Debug, Display};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::LazyLock;

use alcedo_engine::{Progress, printable};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use tracing::Level;
use tracing::field::Field;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::{Writer, debug_fn};
use tracing_subscriber::prelude::*;

/// It draws nothing unless standard error is a terminal.
static BAR: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}");

    ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
});

pub(crate) fn start_logging() {
    let no_color = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal() && !no_color)
        .fmt_fields(debug_fn(write_field).delimited(" "))
        .with_target(false)
        .without_time();
    let ours = Targets::new().with_target("alcedo", Level::INFO);

    tracing_subscriber::registry()
        .with(lines)
        .with(ours.with_default(Level::ERROR))
        .init();
}

fn write_field(line: &mut Writer<'_>, field: &Field, value: &dyn Debug) -> fmt::Result {
    let value = printable(&format!("{value:?}"));

    match field.name() {
        "message" => write!(line, "{value}"),
        name => write!(line, "{name}={value}"),
    }
}

/// Prints one line of the result.
pub(crate) fn print(line: impl Display) {
    print_verbatim(&printable(&line.to_string()));
}

/// Prints the result as one line of JSON.
pub(crate) fn print_json(value: &impl Serialize) {
    match serde_json::to_string(value) {
        Ok(line) => print_verbatim(&line),
        Err(error) => say(format_args!("error: cannot write JSON: {error}")),
    }
}

/// Tells the user something that is no part of the result. Its later lines, as of a compiler's
/// error, are marked, so that none can pass for a message of its own.
pub(crate) fn say(message: impl Display) {
    let lines = Vec::from_iter(message.to_string().split('\n').map(printable));
    let line = lines.join("\n  | ") + "\n";

    let _ = BAR.suspend(|| io::stderr().write_all(line.as_bytes()));
}

pub(crate) fn show_progress(progress: &Progress) {
    if BAR.is_hidden() {
        return;
    }

    if BAR.is_finished() {
        BAR.reset();
    }
    BAR.update(|state| {
        state.set_len(progress.total);
        state.set_pos(progress.done);
    });
    BAR.set_message(printable(progress.source.as_str()));
}

pub(crate) fn hide_progress() {
    BAR.finish_and_clear();
}

/// Runs `last` with the progress bar erased, while no other thread can draw it.
#[cfg(unix)]
pub(crate) fn with_terminal_cleared(last: impl FnOnce()) {
    // A thread that waits on a full pipe holds the bar's lock.
    match io::stderr().is_terminal() {
        true => BAR.suspend(last),
        false => last(),
    }
}

/// "1 asset", "2 assets".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub(crate) fn size(bytes: u64) -> impl Display {
    indicatif::HumanBytes(bytes)
}

/// Prints text that is the program's own, or is escaped already.
pub(crate) fn print_verbatim(line: &str) {
    match writeln!(io::stdout(), "{line}") {
        Ok(()) => {}
        // The reader has all that it wants, as `head` soon does.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => std::process::exit(0),
        Err(error) => {
            say(format_args!("error: cannot write the result: {error}"));
            std::process::exit(1);
        }
    }
}
