//! Just enough of HLSL's lexical rules to find directives and entry points.

/// Replaces each comment with spaces, keeping every line and column where it is.
pub(crate) fn blank_comments(text: &str) -> String {
    let mut blanked = String::with_capacity(text.len());
    let mut rest = text;

    while let Some(start) = rest.find(['/', '"']) {
        blanked.push_str(&rest[..start]);
        rest = &rest[start..];

        let comment = comment_length(rest);
        let (token, after) = rest.split_at(comment.unwrap_or_else(|| token_length(rest)));
        match comment {
            Some(_) => blanked.extend(token.bytes().map(|it| if it == b'\n' { '\n' } else { ' ' })),
            None => blanked.push_str(token),
        }
        rest = after;
    }

    blanked + rest
}

fn comment_length(text: &str) -> Option<usize> {
    if let Some(body) = text.strip_prefix("/*") {
        return Some(body.find("*/").map_or(text.len(), |end| end + 4));
    }

    let mut ends = text.strip_prefix("//")?.match_indices('\n');
    let end = ends.find(|(at, _)| !text[..at + 2].ends_with('\\'));
    Some(end.map_or(text.len(), |(at, _)| at + 2))
}

/// The words, numbers, strings and single marks of text that has no comments.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;

    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let token;
        (token, rest) = rest.split_at(token_length(rest));

        (!token.is_empty()).then_some(token)
    })
}

/// The [`tokens`] of preprocessed text, without those of its `#pragma` lines.
pub(crate) fn code_tokens(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter(|line| !line.starts_with('#'));

    code.flat_map(tokens)
}

pub(crate) fn mentions(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| text.contains(word)) && tokens(text).any(|it| words.contains(&it))
}

/// Where one of the [`tokens`] of `text` starts.
pub(crate) fn offset_in(text: &str, token: &str) -> usize {
    token.as_ptr().addr() - text.as_ptr().addr()
}

fn token_length(text: &str) -> usize {
    match text.chars().next() {
        None => 0,
        Some('"') => {
            let close = text[1..]
                .find(['"', '\n'])
                .filter(|at| text.as_bytes()[at + 1] == b'"');
            close.map_or(1, |at| at + 2)
        }
        Some(first) if is_word(first) => text.find(|c| !is_word(c)).unwrap_or(text.len()),
        Some(mark) => mark.len_utf8(),
    }
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_word)
}
