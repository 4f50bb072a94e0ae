//! Lengths of time on the command line.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

const UNITS: [(char, u64); 4] = [('d', 24 * 60 * 60), ('h', 60 * 60), ('m', 60), ('s', 1)];

/// A whole number and a unit, such as `30d`, or `0`. It prints in its largest unit, rounded down.
#[derive(Clone, Copy)]
pub(crate) struct Age(pub(crate) Duration);

impl FromStr for Age {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let in_unit = |&(unit, seconds): &(char, u64)| {
            let number: u64 = text.strip_suffix(unit)?.parse().ok()?;
            Some(number.saturating_mul(seconds))
        };

        let seconds = UNITS.iter().find_map(in_unit);
        match seconds.or((text == "0").then_some(0)) {
            Some(seconds) => Ok(Self(Duration::from_secs(seconds))),
            None => Err("expected 0, or a whole number and s, m, h or d, such as 12h or 30d"),
        }
    }
}

impl fmt::Display for Age {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = self.0.as_secs();

        match UNITS.iter().find(|(_, seconds)| total >= *seconds) {
            Some((unit, seconds)) => write!(f, "{}{unit}", total / seconds),
            None => f.write_str("0s"),
        }
    }
}
