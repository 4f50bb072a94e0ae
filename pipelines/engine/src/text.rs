//! Turning bytes into text, and showing a user's text on one line.

use crate::Failure;

/// The size of the largest shader, material, level or configuration file.
const MAX_TEXT_BYTES: u64 = 16 << 20;

/// Decodes UTF-8, or UTF-16 that has a byte-order mark. It drops the mark, and ends lines with `\n`
/// alone. Any other encoding is an error that names the line.
pub fn decode_text(bytes: &[u8]) -> Result<String, Failure> {
    let mut flaw = None;
    let text = decode_text_or_warn(bytes, |message| flaw = Some(message))?;

    flaw.map_or(Ok(text), |message| Err(Failure::new(message)))
}

/// As [`decode_text`], but bytes that mean nothing become U+FFFD, and `warn` is told. Such bytes
/// are mostly in comments.
pub fn decode_text_or_warn(bytes: &[u8], warn: impl FnOnce(String)) -> Result<String, Failure> {
    let (text, flaw) = decode(bytes);
    if text.contains('\0') {
        return Err(Failure::new(format!(
            "this is not a text file, or not one in UTF-8: line {} holds a NUL",
            line_of('\0', &text)
        )));
    }

    if let Some(flaw) = flaw {
        warn(flaw);
    }
    Ok(text)
}

/// The text, and what is wrong with its encoding.
pub(crate) fn decode(bytes: &[u8]) -> (String, Option<String>) {
    let (text, encoding, has_errors) = encoding_rs::UTF_8.decode(bytes);

    // Some tools end a file with NULs, or with the end-of-file mark of DOS.
    let text = text.trim_start_matches('\u{feff}');
    let text = text.trim_end_matches(['\0', '\x1a']);
    let text = match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    };

    let flaw = has_errors.then(|| {
        let line = line_of(char::REPLACEMENT_CHARACTER, &text);
        format!(
            "line {line} is not {}; save the file as UTF-8",
            encoding.name()
        )
    });
    (text, flaw)
}

/// The first line that holds `wanted`, counted from 1.
pub(crate) fn line_of(wanted: char, text: &str) -> usize {
    let before = text.split(wanted).next().unwrap_or_default();

    before.matches('\n').count() + 1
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

/// Spells out line breaks and the characters that control a terminal or the direction of text, so
/// that a file's name can neither start a line of output nor change one.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());

    for c in text.chars() {
        match c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            true => printable.extend(c.escape_default()),
            false => printable.push(c),
        }
    }

    printable
}
