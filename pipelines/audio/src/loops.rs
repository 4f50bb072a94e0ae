//! Loop points, as editors write them.

use std::ops::Range;

/// The chunks of a RIFF file, each with the size that it claims and the bytes that it has.
pub(crate) fn riff_chunks(file: &[u8]) -> impl Iterator<Item = (&[u8], u32, &[u8])> {
    let mut rest = file
        .strip_prefix(b"RIFF")
        .and_then(|it| it.get(8..))
        .unwrap_or_default();

    std::iter::from_fn(move || {
        let (name, size) = (rest.get(..4)?, word(rest, 4)?);
        let body = &rest[8..];

        rest = body
            .get((size as usize).next_multiple_of(2)..)
            .unwrap_or_default();
        Some((name, size, body.get(..size as usize).unwrap_or(body)))
    })
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The first loop of a WAV file's `smpl` chunk, whose end is the last frame that is played.
pub(crate) fn of_wav(file: &[u8]) -> Option<Range<u64>> {
    let (_, _, sampler) = riff_chunks(file).find(|(name, ..)| name == b"smpl")?;
    let (count, start, last) = (word(sampler, 28)?, word(sampler, 44)?, word(sampler, 48)?);

    (count > 0).then(|| u64::from(start)..u64::from(last) + 1)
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

/// The loop in `LOOPSTART` and `LOOPLENGTH` or `LOOPEND`, which count frames.
pub(crate) fn of_tags(tags: &[(String, String)], frames: u64) -> Option<Range<u64>> {
    let number = |wanted: &str| {
        let is_wanted = |key: &str| {
            key.replace(['_', '-', ' '], "")
                .eq_ignore_ascii_case(wanted)
        };
        let (_, value) = tags.iter().find(|(key, _)| is_wanted(key))?;

        value.trim().parse::<u64>().ok()
    };

    let start = number("LOOPSTART")?;
    let by_length = number("LOOPLENGTH").map(|length| start.saturating_add(length));
    Some(start..by_length.or_else(|| number("LOOPEND")).unwrap_or(frames))
}
