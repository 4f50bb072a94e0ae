//! The names of refs.

use std::fmt;
use std::str::FromStr;

use crate::{Digest, Error};

const MAX_BYTES: usize = 80;

const PINS: &str = "pins/";
const RECORDS: &str = "records/";
const OWN: &str = "alcedo/";
const HISTORIES: &str = "alcedo/history/";

/// The name of a ref: up to 80 ASCII letters, digits and `.`, `_`, `-`, `/`.
///
/// It starts with a letter or a digit. Names under `pins/`, `records/` and `alcedo/` are reserved.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel(String);

impl Channel {
    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The ref of the pin called `name`, which may be given with or without `pins/`.
    pub fn pin(name: &str) -> Result<Self, Error> {
        let name: Self = name.strip_prefix(PINS).unwrap_or(name).parse()?;

        format!("{PINS}{name}").parse()
    }

    /// Whether this is the ref of a pin.
    pub fn is_pin(&self) -> bool {
        self.0.starts_with(PINS)
    }

    /// Whether this ref holds bookkeeping rather than a root.
    pub fn is_internal(&self) -> bool {
        self.0.starts_with(RECORDS) || self.is_the_stores()
    }

    /// The ref in which a builder notes how it built this channel. It has no history, and is
    /// removed with the channel.
    pub fn records(&self) -> Self {
        Self(format!("{RECORDS}{}", Digest::of(self.0.as_bytes())))
    }

    pub(crate) fn history(&self) -> Self {
        Self(format!("{HISTORIES}{}", Digest::of(self.0.as_bytes())))
    }

    pub(crate) fn is_history(&self) -> bool {
        self.0.starts_with(HISTORIES)
    }

    pub(crate) fn is_the_stores(&self) -> bool {
        self.0.starts_with(OWN)
    }

    pub(crate) fn known(name: &'static str) -> Self {
        Self(name.to_owned())
    }
}

impl Default for Channel {
    /// The channel named `default`.
    fn default() -> Self {
        Self::known("default")
    }
}

impl FromStr for Channel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "._-/".contains(c);
        let starts_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());

        if starts_well && name.len() <= MAX_BYTES && name.chars().all(allowed) {
            return Ok(Self(name.to_owned()));
        }

        Err(Error::Invalid(format!(
            "{name:?} is not a channel name: use up to {MAX_BYTES} letters, digits and . _ - /, \
             starting with a letter or digit"
        )))
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
