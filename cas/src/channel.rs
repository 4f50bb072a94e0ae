//! The names of refs.

use std::fmt;
use std::str::FromStr;

use crate::Error;

const MAX_BYTES: usize = 80;

/// The name of a ref: up to 80 ASCII letters, digits and `.`, `_`, `-`, `/`.
///
/// It starts with a letter or a digit.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel(String);

impl Channel {
    /// The name as text.
    pub fn as_str(&self) -> &str {
        &self.0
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
