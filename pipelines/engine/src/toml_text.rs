//! Parsing TOML in bounded memory, with errors that say what was meant.

use serde::de::DeserializeOwned;
use toml_parser::Source;
use toml_parser::parser::{Event, EventKind, RecursionGuard, parse_document};

use crate::Failure;
use crate::text::check_text_size;

/// A parsed table takes over a kilobyte, though its text may take two bytes.
const MAX_TABLES: usize = 1 << 18;
const MAX_VALUES: usize = 1 << 21;
const MAX_TOKENS: usize = 1 << 23;

/// Deeper than `toml` itself goes.
const MAX_DEPTH: u32 = 128;

/// Parses TOML. An error has its line and, for a misspelt key or value, the nearest valid one.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, Failure> {
    check_toml_size(text)?;

    toml::from_str(text).map_err(|error| toml_failure(text, &error))
}

/// Counts what parsing would build, without building it.
pub(crate) fn check_toml_size(text: &str) -> Result<(), Failure> {
    check_text_size(text.len() as u64)?;
    if text.len() <= MAX_TABLES {
        return Ok(());
    }

    let tokens = Vec::from_iter(Source::new(text).lex().take(MAX_TOKENS + 1));
    let (mut tables, mut values) = (0, 0);
    let mut count = |event: Event| match event.kind() {
        EventKind::StdTableOpen
        | EventKind::ArrayTableOpen
        | EventKind::InlineTableOpen
        | EventKind::KeySep => tables += 1,
        EventKind::Scalar | EventKind::ArrayOpen => values += 1,
        _ => {}
    };
    let mut counter = RecursionGuard::new(&mut count, MAX_DEPTH);
    parse_document(&tokens, &mut counter, &mut ());

    for (count, limit, what) in [
        (tables, MAX_TABLES, "tables"),
        (values, MAX_VALUES, "values"),
        (tokens.len(), MAX_TOKENS, "words and signs"),
    ] {
        if count > limit {
            return Err(Failure::new(format!(
                "it is over the limit of {limit} {what} for one TOML file"
            )));
        }
    }
    Ok(())
}

pub(crate) fn toml_failure(text: &str, error: &toml::de::Error) -> Failure {
    let message = error.message().trim();
    let failure = reworded(message).unwrap_or_else(|| Failure::new(message));

    match error.span() {
        Some(span) => failure.at_offset(text, span.start),
        None => failure,
    }
}

/// Reads serde's "unknown field `a`, expected one of `b`, `c`", which has no structured form.
fn reworded(message: &str) -> Option<Failure> {
    let (what, rest) = match message.strip_prefix("unknown field `") {
        Some(rest) => ("key", rest),
        None => ("value", message.strip_prefix("unknown variant `")?),
    };
    let (found, expected) = rest.rsplit_once("`, expected ")?;
    let valid: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();

    Some(unknown(what, found, &valid))
}

pub(crate) fn unknown(what: &str, found: &str, valid: &[&str]) -> Failure {
    Failure::new(match nearest(found, valid.iter().copied()) {
        Some(nearest) => format!(
            "unknown {what} `{found}`; did you mean `{nearest}`? (valid: {})",
            valid.join(", ")
        ),
        None => format!("unknown {what} `{found}`"),
    })
}

/// The candidate that `word` is most likely a misspelling of.
fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = String::from_iter(word.chars().take(256)).to_lowercase();
    let distance = |candidate: &&str| strsim::osa_distance(&word, &candidate.to_lowercase());

    candidates.into_iter().min_by_key(distance)
}
