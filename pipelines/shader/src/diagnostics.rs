//! DXC's messages, taken apart so that they can be given the user's file and line.

use serde::{Deserialize, Serialize};

/// The most errors to show for one entry point. Later ones mostly follow from the first.
const MAX_ERRORS: usize = 4;

/// A place in a numbered file, or in preprocessed text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) file: usize,
    pub(crate) line: u32,
    pub(crate) column: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Message {
    pub(crate) is_error: bool,
    pub(crate) place: Option<Place>,
    pub(crate) text: String,
}

impl Message {
    pub(crate) fn error(text: impl Into<String>) -> Self {
        Self {
            is_error: true,
            place: None,
            text: text.into(),
        }
    }

    pub(crate) fn warning(text: impl Into<String>) -> Self {
        Self {
            is_error: false,
            ..Self::error(text)
        }
    }
}

/// The name under which DXC knows file `number`.
pub(crate) fn file_name(number: usize) -> String {
    format!("/@{number}/@")
}

/// The number of the file in whose folder `name` is, and the rest of the name.
pub(crate) fn split_name(name: &str) -> Option<(usize, &str)> {
    let (number, rest) = name.split_once("/@")?.1.split_once('/')?;

    Some((number.parse().ok()?, rest))
}

/// Reads lines of the form `file:line:column: error: text`. If `failed`, one is an error.
pub(crate) fn parse(output: &str, failed: bool) -> Vec<Message> {
    let mut messages: Vec<Message> = output.lines().filter_map(parse_line).collect();
    messages.dedup();

    if failed {
        messages.retain(|message| message.is_error);
        messages.truncate(MAX_ERRORS);
    }
    if failed && messages.is_empty() {
        let said = output.lines().find(|line| !line.trim().is_empty());
        messages.push(Message::error(
            said.unwrap_or("DXC failed without saying why"),
        ));
    }

    messages
}

fn parse_line(line: &str) -> Option<Message> {
    let (place, rest) = match parse_place(line) {
        Some((place, rest)) => (Some(place), rest.trim_start()),
        None => (None, line),
    };
    let (severity, text) = rest.split_once(": ")?;

    let is_error = match severity {
        "error" | "fatal error" => true,
        "warning" => false,
        _ => return None,
    };
    Some(Message {
        is_error,
        place,
        text: text.trim().to_owned(),
    })
}

fn parse_place(line: &str) -> Option<(Place, &str)> {
    let mut fields = line.splitn(4, ':');

    let place = Place {
        file: split_name(fields.next()?)?.0,
        line: fields.next()?.parse().ok()?,
        column: fields.next()?.parse().ok()?,
    };
    Some((place, fields.next()?))
}
