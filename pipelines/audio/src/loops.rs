//! Loop points, as editors write them.

use std::ops::Range;

use crate::wav::{riff_chunks, word};

/// The first loop of a WAV file's `smpl` chunk, whose end is the last frame that is played.
pub(crate) fn of_wav(file: &[u8]) -> Option<Range<u64>> {
    let (_, _, sampler) = riff_chunks(file).find(|(name, ..)| name == b"smpl")?;
    let (count, start, last) = (word(sampler, 28)?, word(sampler, 44)?, word(sampler, 48)?);

    (count > 0).then(|| u64::from(start)..u64::from(last) + 1)
}

/// Whether that loop runs backward, or forward and backward in turn.
pub(crate) fn turns_round(file: &[u8]) -> bool {
    let sampler = riff_chunks(file).find(|(name, ..)| name == b"smpl");

    sampler.is_some_and(|(.., body)| matches!(word(body, 40), Some(1 | 2)))
}

/// A `smpl` chunk with one endless forward loop.
pub(crate) fn sampler_chunk(rate: u32, span: &Range<u64>) -> Vec<u8> {
    const MIDDLE_C: u32 = 60;

    let header = [0, 0, 1_000_000_000 / rate, MIDDLE_C, 0, 0, 0, 1, 0];
    let first_loop = [0, 0, span.start as u32, (span.end - 1) as u32, 0, 0];
    let words = [60].into_iter().chain(header).chain(first_loop);

    b"smpl"
        .iter()
        .copied()
        .chain(words.flat_map(u32::to_le_bytes))
        .collect()
}

/// The loop in `LOOPSTART` and `LOOPLENGTH` or `LOOPEND`.
pub(crate) fn of_tags(
    tags: &[(String, String)],
    frames: u64,
    rate: u32,
) -> Result<Option<Range<u64>>, String> {
    let place = |wanted: &str| {
        let is_wanted = |key: &str| {
            key.replace(['_', '-', ' '], "")
                .eq_ignore_ascii_case(wanted)
        };
        let unreadable = |text| format!("its {wanted} `{text}` is neither a frame nor a time");

        let tag = tags.iter().find(|(key, _)| is_wanted(key));
        tag.map(|(_, text)| frame_of(text.trim(), rate).ok_or_else(|| unreadable(text)))
            .transpose()
    };

    let Some(start) = place("LOOPSTART")? else {
        return Ok(None);
    };
    let end = match place("LOOPLENGTH")? {
        Some(length) => start.saturating_add(length),
        None => place("LOOPEND")?.unwrap_or(frames),
    };
    Ok(Some(start..end))
}

/// A whole number counts frames. Any other is a time, such as `1:02.5`.
fn frame_of(text: &str, rate: u32) -> Option<u64> {
    let add = |sum: f64, part: &str| {
        let part = part.parse::<f64>().ok().filter(|part| *part >= 0.0)?;
        Some(60.0 * sum + part)
    };
    let of_time = || Some((text.split(':').try_fold(0.0, add)? * f64::from(rate)).round() as u64);

    text.parse().ok().or_else(of_time)
}
