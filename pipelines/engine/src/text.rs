//! Reading text files however they were saved.

use serde::de::DeserializeOwned;

use crate::Failure;

/// The size of the largest shader, material, level or configuration file.
const MAX_TEXT_BYTES: u64 = 16 << 20;

/// Decodes UTF-8, UTF-16, UTF-32 or else Latin-1, drops any byte-order mark, and ends lines with
/// `\n` alone.
pub fn decode_text(bytes: &[u8]) -> Result<String, Failure> {
    decode_and_warn(bytes, |_| {})
}

/// As [`decode_text`], telling `warn` if the encoding had to be guessed.
pub(crate) fn decode_and_warn(bytes: &[u8], warn: impl FnOnce(String)) -> Result<String, Failure> {
    let mut guessed_line = None;
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            let mut text = String::with_capacity(bytes.len());

            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                if !chunk.invalid().is_empty() {
                    guessed_line.get_or_insert_with(|| text.matches('\n').count() + 1);
                    text.extend(chunk.invalid().iter().copied().map(char::from));
                }
            }
            text
        }
    };

    // Some tools end a file with NULs, or with the end-of-file mark of DOS.
    let body = text.trim_start_matches('\u{feff}');
    let body = body.trim_end_matches(['\0', '\x1a']);
    if body.contains('\0') {
        return Err(Failure::new("this is not a text file"));
    }
    if let Some(line) = guessed_line {
        warn(format!(
            "line {line} is not UTF-8, and was read as Latin-1; save the file as UTF-8"
        ));
    }

    Ok(if body.contains('\r') {
        body.replace("\r\n", "\n").replace('\r', "\n")
    } else if body.len() < text.len() {
        body.to_owned()
    } else {
        text
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Failure> {
    let (units, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();

    let text = text.ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| Failure::new("the text starts as UTF-16 but is cut short or damaged"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Failure> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|&one| char::from_u32(unit(one))).collect();

    let text = text.filter(|_| rest.is_empty());
    text.ok_or_else(|| Failure::new("the text starts as UTF-32 but is cut short or damaged"))
}

/// Parses TOML. An error has its line and, for a misspelt key or value, the nearest valid one.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, Failure> {
    check_text_size(text.len() as u64)?;

    toml::from_str(text).map_err(|error| toml_failure(text, &error))
}

pub(crate) fn check_text_size(bytes: u64) -> Result<(), Failure> {
    if bytes <= MAX_TEXT_BYTES {
        return Ok(());
    }

    Err(Failure::new(format!(
        "the text is over the limit of {} MiB",
        MAX_TEXT_BYTES >> 20
    )))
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
